/** Whether a job can take over the state that another saved, and which of that state it gets. */
import { isDeepStrictEqual } from 'node:util';
import { type Path, Problems } from '../../shared/job/job-error.js';
import type { Plan, PlanNode, SourceNode } from '../../shared/job/plan.js';
import { upstreamOf } from '../../shared/job/upstream.js';
import type { SubtaskSnapshot } from '../../shared/storage/snapshot.js';
import { FINAL_WATERMARK } from '../../shared/time/watermark.js';

const FIX = 'Undo the change, or start the job without the savepoint.';

/** Throws a JobError that names each node whose state would be lost or misread. */
export function inheritState(saved: Plan, plan: Plan, subtasks: readonly SubtaskSnapshot[]): SubtaskSnapshot[] {
  const problems = new Problems();
  const report = problems.at();
  const inherited = new Set<string>();
  for (const before of saved.nodes) {
    const after = plan.nodes.find(({ id }) => id === before.id);
    if (after && kindOf(after) === kindOf(before)) inherited.add(before.id);
    const shape = stateShape(before);
    const newSource = inherited.has(before.id) ? sourceAfterEnd(saved, plan, subtasks, before.id) : undefined;
    if (!shape) {
      // All it would inherit is the final watermark, behind which the new source could hold nothing back.
      if (newSource) inherited.delete(before.id);
      continue;
    }

    const state = `The savepoint holds the state of ${before.id}`;
    if (!after) {
      report(pathOf(before), `${state}, a ${kindOf(before)} that this job lacks. ${FIX}`);
    } else if (!inherited.has(before.id)) {
      report([...pathOf(after), 'type'], `${state} as a ${kindOf(before)}, not a ${kindOf(after)}. ${FIX}`);
    } else {
      for (const [option, value] of Object.entries(stateShape(after)!)) {
        if (isDeepStrictEqual(value, shape[option])) continue;
        report([...pathOf(after), option], `${state}, which cannot follow a change of its ${option}. ${FIX}`);
      }
      const rival = rivalOf(before, after, saved, plan);
      if (rival) {
        const reason = `which may now be ${rival.id}, as made-up ids follow the order of the code`;
        report(pathOf(rival), `${state}, ${reason}. Give the node that you added an id with .named().`);
      }
      if (newSource) {
        const reason = `after its input had ended, so every record of ${newSource} would be late`;
        report([...pathOf(after), 'input'], `${state} ${reason}. ${FIX}`);
      }
      if (before.type === 'source' && after.type === 'source') {
        for (const option of formatConflicts(before, after)) {
          const reason = `which cannot follow a change of its format's ${option}`;
          report([...pathOf(after), 'format', option], `${state}, ${reason}. ${FIX}`);
        }
      }
      if (before.type !== 'source' && saved.maxParallelism !== plan.maxParallelism) {
        report(
          ['maxParallelism'],
          `${state} in ${saved.maxParallelism} key groups, not ${plan.maxParallelism}. ${FIX}`,
        );
      }
      if (before.type === 'window' && after.type === 'window' && after.allowedLatenessMs > before.allowedLatenessMs) {
        const reason = 'without the windows that have expired, so a longer lateness would fire them with too little';
        report([...pathOf(after), 'allowedLateness'], `${state} ${reason}. ${FIX}`);
      }
    }
  }
  problems.throwIfAny();
  return subtasks.filter(({ node }) => inherited.has(node));
}

/** A generator's partitions default to its parallelism, and must stay as they were if that changes. */
export function withPartitionsOf(saved: Plan, document: unknown): unknown {
  const copy = structuredClone(document) as { sources: Record<string, { type: string; partitions?: number }> };
  for (const node of saved.nodes) {
    if (node.type !== 'source' || node.connector.type !== 'generator') continue;
    const source = copy.sources[node.id];
    if (source?.type === 'generator') source.partitions ??= node.connector.partitions;
  }
  return copy;
}

/** By option, what gives a node's state its meaning. Undefined if the job loses nothing when the node goes. */
function stateShape(node: PlanNode): Record<string, unknown> | undefined {
  switch (node.type) {
    case 'source':
      // Only a followed file is known again after a rotation, and only one that is not followed ever ends.
      if (node.connector.type === 'file') return { follow: node.connector.follow };
      return 'partitions' in node.connector ? { partitions: node.connector.partitions } : {};
    case 'window':
      return { key: node.key, window: node.window, aggregates: node.aggregates, function: node.function };
    case 'process':
      return {};
    case 'function':
    case 'filter':
    case 'map':
    case 'watermark':
    case 'sink':
      return undefined;
  }
}

/** An added node that could be `before` under a shifted id: both are unnamed, and its state would fit. */
function rivalOf(before: PlanNode, after: PlanNode, saved: Plan, plan: Plan): PlanNode | undefined {
  const stem = before.type === 'source' ? before.connector.type : before.type;
  const isMadeUp = ({ id }: PlanNode): boolean => id.replace(/-\d+$/, '') === stem;
  if (!plan.code || !isMadeUp(before)) return undefined;
  // Only a source's options say which one it is.
  if (before.type === 'source' && after.type === 'source' && isDeepStrictEqual(before.connector, after.connector)) {
    return undefined;
  }
  const added = plan.nodes.filter((node) => isMadeUp(node) && !saved.nodes.some(({ id }) => id === node.id));
  return added.find((node) => isDeepStrictEqual(stateShape(node), stateShape(before)));
}

/** A source that has not ended, and now feeds a node whose time had. */
function sourceAfterEnd(saved: Plan, plan: Plan, subtasks: readonly SubtaskSnapshot[], id: string): string | undefined {
  const hadEnded = (nodeId: string): boolean => {
    const own = subtasks.filter(({ node }) => node === nodeId);
    return own.length > 0 && own.every(({ watermark }) => watermark === FINAL_WATERMARK);
  };
  if (!hadEnded(id)) return undefined;
  const [before, after] = [upstreamOf(saved, id), upstreamOf(plan, id)];
  const added = plan.nodes.filter((node) => node.type === 'source' && after.has(node.id) && !before.has(node.id));
  return added.find((source) => !hadEnded(source.id))?.id;
}

/** A saved position holds a place within a file, and the header and delimiter of CSV. */
function formatConflicts({ connector, format: before }: SourceNode, { format: after }: SourceNode): string[] {
  if (connector.type !== 'file' && connector.type !== 'http') return [];
  const isFile = connector.type === 'file';
  if (before && after && before.type !== after.type) return isFile ? ['type'] : [];
  const [old, now] = [before, after].map((format) => (format?.type === 'csv' ? format : undefined));
  // A file's format may be left to its extension, whereas posts are then JSON.
  if (!isFile && !(old && now)) return [];
  const conflicts = {
    encoding: isFile && before?.encoding !== after?.encoding,
    delimiter: now?.delimiter !== undefined && now.delimiter !== old?.delimiter,
    columns: (old?.columns === undefined) !== (now?.columns === undefined),
  };
  return Object.entries(conflicts).flatMap(([option, differs]) => (differs ? [option] : []));
}

function kindOf(node: PlanNode): string {
  return 'connector' in node ? `${node.connector.type} ${node.type}` : `${node.type} step`;
}

function pathOf(node: PlanNode): Path {
  return ['connector' in node ? `${node.type}s` : 'steps', node.id];
}
