/** Follows the minimum upstream, from subtasks that need a watermark to the places where watermarks are made. */
import type { Blocker } from '../../shared/api/explanation.js';
import { isStep } from '../../shared/job/plan.js';
import type { WatermarkSpec } from '../../shared/job/specs.js';
import { stepKind, type StepNode } from '../../shared/job/steps/kinds.js';
import { makesWatermarks } from '../../shared/job/watermark-makers.js';
import type { InputReport, InputState, PartitionReport, SubtaskReport } from '../../shared/protocol/report.js';
import { countingInputs, levelOf } from '../../shared/time/minimum.js';
import { FINAL_WATERMARK } from '../../shared/time/watermark.js';
import { type JobGraph, nameOf } from './job-graph.js';

/** A blocker, with what it takes to put it into words. */
export interface Holdup extends Blocker {
  report: SubtaskReport;
  /** Absent where the subtask makes no watermark of its own. */
  spec: WatermarkSpec | undefined;
  state: InputState;
  paused: PartitionReport['paused'];
  hasBacklog: boolean;
  lastRecordAt: number | null;
  /** Set if it used to keep records, and has only rejected them of late. */
  rejectedLatest?: number | undefined;
  /** It feeds a table that must be read to its end. */
  isTable?: boolean | undefined;
}

/** So many in a row are no longer a few bad lines: the data has changed. */
const REJECTED_IN_A_ROW_MIN = 20;

/** Stands for "any watermark at all", for a step that has nothing open yet. */
export const ANY_WATERMARK = -Number.MAX_VALUE;

/** The way by which the minimum was followed: through which side of the first join on it. */
type Way = Pick<Holdup, 'join' | 'isTable'>;

/** The channels of a join's table, while that is being read and holds everything back. */
export function loadingInputs(graph: JobGraph, report: SubtaskReport): InputReport[] {
  const table = graph.node(report.node).inputs.find(({ loadsFirst }) => loadsFirst);
  return report.inputs.filter(({ side, state }) => table && side === table.side && state === 'active');
}

/** What keeps the subtasks' watermarks below `needed`, worst first. */
export function findHoldups(graph: JobGraph, waiting: readonly SubtaskReport[], needed: number): Holdup[] {
  const holdups: Holdup[] = [];
  const visited = new Set<string>();
  const feeds = new Map<string, Feed>();
  const feedOf = (id: string): Feed => feeds.get(id) ?? feeds.set(id, findFeed(graph, id)).get(id)!;

  function follow(report: SubtaskReport, needed: number, way: Way): void {
    if (visited.has(nameOf(report))) return;
    visited.add(nameOf(report));
    const node = graph.node(report.node);
    const found = (holdup: Holdup): void => void holdups.push({ ...holdup, ...way });

    if (levelOf(report) >= needed) {
      // The watermark has left here and not arrived. That is only worth a word if it sits in a full channel.
      if (report.backpressured) found(subtaskHoldup(report, feedOf(node.id), undefined, needed));
    } else if (node.type === 'source') {
      for (const partition of holdingBack(report.partitions ?? [], report, needed))
        found(partitionHoldup(report, partition, node.watermark, needed));
    } else if (makesWatermarks(node)) {
      found(subtaskHoldup(report, feedOf(node.id), node.watermark, needed));
    } else if (isStep(node)) {
      followInputs(report, node, needed, way);
    }
  }

  function followInputs(report: SubtaskReport, node: StepNode, needed: number, way: Way): void {
    const kind = stepKind(node);
    const loading = loadingInputs(graph, report);
    const isTable = way.isTable ?? (loading.length > 0 || undefined);
    const neededOfInputs = isTable ? FINAL_WATERMARK : needed + kind.lagMs(node);
    const timed = report.inputs.filter(({ side = 0 }) => kind.input(node, side).isTimed);
    for (const input of loading.length > 0 ? loading : holdingBack(timed, report, neededOfInputs)) {
      const sender = graph.subtask(input.from);
      const join =
        way.join ?? (input.side === undefined ? undefined : { node: node.id, side: kind.sides[input.side]! });
      if (sender) follow(sender, neededOfInputs, { join, isTable });
    }
  }

  for (const report of waiting) follow(report, needed, {});
  return holdups.sort(
    (a, b) => compare(levelOf(a), levelOf(b)) || REASONS.indexOf(a.reason) - REASONS.indexOf(b.reason),
  );
}

/** Among equal watermarks, the reason that a user can do most about comes first. */
const REASONS: Blocker['reason'][] = ['all-rejected', 'backpressure', 'no-records', 'behind', 'paused'];

function compare(a: number, b: number): number {
  return a === b ? 0 : Math.sign(a - b);
}

/** The inputs that keep a subtask below `needed`. If all are idle, a record on any of them would move time on. */
function holdingBack<T extends InputReport | PartitionReport>(
  inputs: T[],
  subtask: SubtaskReport,
  needed: number,
): T[] {
  const counting = countingInputs({ watermark: subtask.watermark, inputs });
  const candidates = counting.length > 0 ? counting : inputs.filter((input) => input.state === 'idle');
  return candidates.filter((input) => levelOf(input) < needed);
}

function partitionHoldup(
  report: SubtaskReport,
  partition: PartitionReport,
  spec: WatermarkSpec | undefined,
  needed: number,
): Holdup {
  const { id, watermark, state, paused, hasBacklog, lastRecordAt } = partition;
  const { rejectedInARow } = partition;
  const rejectedLatest =
    rejectedInARow >= REJECTED_IN_A_ROW_MIN && rejectedInARow < partition.in ? rejectedInARow : undefined;
  const reason = rejectedLatest
    ? 'all-rejected'
    : reasonOf(partition, report.backpressured, paused !== null, hasBacklog);
  const where = { node: report.node, subtask: report.index, partition: id };
  const needsTimestamp = timestampFor(spec, needed);
  return {
    ...where,
    reason,
    watermark,
    needsTimestamp,
    report,
    spec,
    state,
    paused,
    hasBacklog,
    lastRecordAt,
    rejectedLatest,
  };
}

type Feed = Pick<Holdup, 'hasBacklog' | 'lastRecordAt'>;

/** A step has no partitions, so whether records still come is asked of the sources that feed it. */
function findFeed(graph: JobGraph, id: string): Feed {
  const feeding = graph.upstreamOf(id).flatMap((node) => graph.subtasksOf(node.id));
  const partitions = feeding.flatMap((subtask) => subtask.partitions ?? []);
  const arrivals = partitions.flatMap((partition) => partition.lastRecordAt ?? []);
  return {
    hasBacklog: partitions.some((partition) => partition.hasBacklog),
    lastRecordAt: arrivals.length > 0 ? arrivals.reduce((a, b) => Math.max(a, b)) : null,
  };
}

function subtaskHoldup(report: SubtaskReport, feed: Feed, spec: WatermarkSpec | undefined, needed: number): Holdup {
  return {
    node: report.node,
    subtask: report.index,
    partition: null,
    reason: spec ? reasonOf(report, report.backpressured, false, false) : 'backpressure',
    watermark: report.watermark,
    needsTimestamp: timestampFor(spec, needed),
    report,
    spec,
    state: report.state,
    paused: null,
    ...feed,
  };
}

function reasonOf(
  read: PartitionReport | SubtaskReport,
  backpressured: boolean,
  paused: boolean,
  hasBacklog: boolean,
): Blocker['reason'] {
  // After a restore a partition has its watermark, though it may have read nothing since.
  const hasNoTime = read.watermark === null;
  if (hasNoTime && read.in > 0 && read.rejected === read.in) return 'all-rejected';
  if (backpressured) return 'backpressure';
  if (paused) return 'paused';
  return hasNoTime && read.in === 0 && !hasBacklog ? 'no-records' : 'behind';
}

/** The generator's rule, run backwards. */
function timestampFor(spec: WatermarkSpec | undefined, watermark: number): number | null {
  if (watermark === ANY_WATERMARK || watermark === FINAL_WATERMARK) return null;
  switch (spec?.type) {
    case 'bounded':
      return watermark + spec.delayMs + 1;
    case 'monotonic':
      return watermark + 1;
    case 'legacy':
    case 'punctuated':
      return watermark + spec.delayMs;
    default:
      return null;
  }
}
