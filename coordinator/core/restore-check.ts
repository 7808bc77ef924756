/** Whether a job can take over the state that another saved, and which of that state it gets. */
import { isDeepStrictEqual } from 'node:util';
import { sourceKind } from '../../shared/job/connectors/specs.js';
import { type Path, Problems } from '../../shared/job/job-error.js';
import type { Mapping } from '../../shared/job/mapping.js';
import { isStep, type Plan, type PlanNode, type SourceNode } from '../../shared/job/plan.js';
import { upstreamOf } from '../../shared/job/plan-graph.js';
import type { StateConflict } from '../../shared/job/state-conflict.js';
import { stepKind } from '../../shared/job/steps/kinds.js';
import type { SubtaskSnapshot } from '../../shared/storage/snapshot.js';
import { FINAL_WATERMARK } from '../../shared/time/watermark.js';
import { loadedTables } from './table-check.js';
import { brokenUpdates } from './updates-check.js';

const FIX = 'Undo the change, or start the job without the savepoint.';

/** Throws a JobError that names each node whose state would be lost or misread. */
export function inheritState(
  saved: Plan,
  plan: Plan,
  subtasks: readonly SubtaskSnapshot[],
  warn: (sentence: string) => void,
): SubtaskSnapshot[] {
  const problems = new Problems();
  const report = problems.at();
  const inherited = new Set<string>();
  const afresh = tablesToReload(saved, plan, subtasks, warn);
  for (const before of saved.nodes.filter(({ id }) => !afresh.has(id))) {
    const after = plan.nodes.find(({ id }) => id === before.id);
    if (after && kindOf(after) === kindOf(before)) inherited.add(before.id);
    const newSource = inherited.has(before.id) ? sourceAfterEnd(saved, plan, subtasks, before.id) : undefined;
    if (!hasState(before)) {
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
      for (const { path, reason, isDoubt } of conflictsOf(before, after)) {
        if (isDoubt) warn(`${state}, ${reason}.`);
        else report([...pathOf(after), ...path], `${state}, ${reason}. ${FIX}`);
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
      if (before.type !== 'source' && saved.maxParallelism !== plan.maxParallelism) {
        report(
          ['maxParallelism'],
          `${state} in ${saved.maxParallelism} key groups, not ${plan.maxParallelism}. ${FIX}`,
        );
      }
    }
  }
  problems.throwIfAny();
  for (const { node, reason, isDoubt } of brokenUpdates(saved, plan, inherited)) {
    if (isDoubt) warn(`${node.id} ${reason}.`);
    else report([...pathOf(node), 'input'], `${node.id} ${reason}. ${FIX}`);
  }
  problems.throwIfAny();
  return subtasks.filter(({ node }) => inherited.has(node));
}

/** Gives each source the options that its saved positions depend on, where the document leaves them to a default. */
export function withPinnedOptions(saved: Plan, document: unknown): unknown {
  const copy = structuredClone(document) as { sources: Record<string, Mapping> };
  for (const node of saved.nodes) {
    const source = copy.sources[node.id];
    if (node.type !== 'source' || !source || source.type !== node.connector.type) continue;
    for (const [option, value] of Object.entries(sourceKind(node.connector).state.pinned(node.connector)))
      source[option] ??= value;
  }
  return copy;
}

/** The joins whose table is to be read anew, and the nodes that it comes through. It warns of the other tables. */
function tablesToReload(
  saved: Plan,
  plan: Plan,
  subtasks: readonly SubtaskSnapshot[],
  warn: (sentence: string) => void,
): Set<string> {
  const tables = loadedTables(saved, plan, (id) => hadEnded(subtasks, id));
  const reloaded = tables.filter(({ isPrivate, hasChanged }) => isPrivate && hasChanged);
  for (const { join, isPrivate } of tables.filter((table) => !reloaded.includes(table))) {
    const fix = isPrivate
      ? "To read it anew, change its source's options or id."
      : 'It cannot be, as other steps read its source too.';
    warn(`The savepoint holds the table of ${join} as it was then, and it is not read again. ${fix}`);
  }
  return new Set(reloaded.flatMap(({ join, feeders }) => [join, ...feeders]));
}

function hadEnded(subtasks: readonly SubtaskSnapshot[], id: string): boolean {
  const own = subtasks.filter(({ node }) => node === id);
  return own.length > 0 && own.every(({ watermark }) => watermark === FINAL_WATERMARK);
}

/** Whether the job loses something when the node goes. */
function hasState(node: PlanNode): boolean {
  return isStep(node) ? stepKind(node).state !== null : node.type === 'source';
}

/** Both have state, and are of one kind. */
function conflictsOf(before: PlanNode, after: PlanNode): StateConflict[] {
  if (isStep(before)) return stepKind(before).state!.conflicts(before, after);
  return sourceKind((before as SourceNode).connector).state.conflicts(before, after as SourceNode);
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
  return added.find(
    (node) => kindOf(node) === kindOf(before) && conflictsOf(before, node).every(({ isDoubt }) => isDoubt),
  );
}

/** A source that has not ended, and now feeds a node whose time had. */
function sourceAfterEnd(saved: Plan, plan: Plan, subtasks: readonly SubtaskSnapshot[], id: string): string | undefined {
  if (!hadEnded(subtasks, id)) return undefined;
  const [before, after] = [upstreamOf(saved, id), upstreamOf(plan, id)];
  const added = plan.nodes.filter((node) => node.type === 'source' && after.has(node.id) && !before.has(node.id));
  return added.find((source) => !hadEnded(subtasks, source.id))?.id;
}

function kindOf(node: PlanNode): string {
  return 'connector' in node ? `${node.connector.type} ${node.type}` : `${node.type} step`;
}

function pathOf(node: PlanNode): Path {
  return ['connector' in node ? `${node.type}s` : 'steps', node.id];
}
