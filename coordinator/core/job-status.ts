/** Puts a job's status together from its durable record and its subtasks' reports. */
import type { CheckpointStatus, JobStatus, NodeStatus, SubtaskStatus } from '../../shared/api/status.js';
import { servedLogOf } from '../../shared/job/connectors/logs.js';
import type { PlanNode } from '../../shared/job/plan.js';
import type { StateReport, SubtaskReport } from '../../shared/protocol/report.js';
import { addTallies } from '../../shared/tallies.js';
import { JobGraph } from '../explain/job-graph.js';
import { joinAdvice } from '../explain/join-advice.js';
import { latenessAdvice } from '../explain/lateness.js';
import { runtimeWarnings } from '../explain/warnings.js';
import type { JobMachine } from './job-machine.js';
import type { Checkpoint, JobDefinition, JobRecord } from './job-record.js';
import type { Placement } from './placement.js';
import { lowestWatermark, type Progress, sumCounts } from './progress.js';

const SAMPLES_MAX = 20;

export function jobStatus({ definition, progress, waitingFor }: JobMachine, record: JobRecord): JobStatus {
  const { state, error, checkpoints } = record;
  return {
    id: definition.id,
    name: progress.plan.name,
    state,
    ...(error && { error }),
    ...((state === 'pending' || state === 'restarting') && { waitingFor }),
    warnings: jobWarnings(definition, progress),
    attempt: record.attempt,
    guarantee: progress.plan.guarantee,
    submittedAt: definition.submittedAt,
    startedAt: record.startedAt,
    endedAt: record.endedAt,
    restoredFrom: definition.origin?.savepoint ?? null,
    lastCheckpoint: checkpoints[0] ? checkpointStatus(checkpoints[0]) : null,
    checkpoints: {
      intervalMs: progress.plan.checkpointIntervalMs,
      completed: record.checkpointsCompleted,
      failed: record.checkpointsFailed,
    },
    restarts: record.restarts,
    savepoints: record.savepoints,
    nodes: nodeStatuses(progress),
  };
}

export function jobWarnings({ warnings = [] }: Pick<JobDefinition, 'warnings'>, progress: Progress): string[] {
  const graph = new JobGraph(progress.plan, progress.reports);
  const running = runtimeWarnings(graph, (node) => progress.latestCountsOf(node));
  return [...new Set([...progress.plan.warnings, ...warnings, ...running])];
}

export function nodeStatuses(progress: Progress): JobStatus['nodes'] {
  const graph = new JobGraph(progress.plan, progress.reports);
  return Object.fromEntries(
    progress.plan.nodes.map((node) => [
      node.id,
      {
        ...nodeStatus(node, progress.reportsOf(node.id), progress.placement),
        latenessAdvice: latenessAdvice(graph, node),
        joinAdvice: joinAdvice(graph, node),
      },
    ]),
  );
}

function checkpointStatus({ id, completedAt, durationMs, bytes }: Checkpoint): CheckpointStatus {
  return { id, completedAt, durationMs, bytes };
}

function nodeStatus(node: PlanNode, reports: readonly SubtaskReport[], placement: Placement): NodeStatus {
  const histograms = reports.flatMap(({ disorder }) => (disorder ? [disorder] : []));
  const states = reports.flatMap(({ keyedState }) => keyedState ?? []);
  return {
    type: node.type,
    ...('connector' in node && { connector: node.connector.type }),
    ...(node.type === 'sink' && {
      updating: node.changelog.mode === 'retract',
      served: servedLogOf(node) !== undefined,
    }),
    parallelism: node.parallelism,
    inputs: node.inputs.map(({ from, port, routing }) => ({ from, port, routing })),
    ...sumCounts(reports),
    watermark: lowestWatermark(reports.filter((report) => !lacksPartitions(report) || report.watermark !== null)),
    lateSamples: reports.flatMap((report) => report.lateSamples).slice(0, SAMPLES_MAX),
    rejectedSamples: reports.flatMap((report) => report.rejectedSamples).slice(0, SAMPLES_MAX),
    disorder: histograms.length === 0 ? undefined : addTallies(histograms),
    keyedState: sumStates(states),
    join: sumJoins(states),
    subtasks: reports.map((report) => subtaskStatus(report, placement[report.index]?.worker ?? null)),
  };
}

/** Such a source subtask holds nothing back, though it may never have a watermark. */
function lacksPartitions({ partitionCounts }: SubtaskReport): boolean {
  return partitionCounts !== undefined && Object.values(partitionCounts).every((count) => count === 0);
}

function subtaskStatus(report: SubtaskReport, worker: string | null): SubtaskStatus {
  return {
    index: report.index,
    worker,
    ...sumCounts([report]),
    watermark: report.watermark,
    state: report.state,
    inputs: report.inputs,
    backpressured: report.backpressured,
    backpressuredMs: report.backpressuredMs,
    partitions: report.partitions,
    partitionCounts: report.partitionCounts,
    highestTime: report.highestTime,
    keyedState: report.keyedState,
  };
}

function sumStates(states: readonly StateReport[]): NodeStatus['keyedState'] {
  if (states.length === 0) return undefined;
  const sum = (part: 'keys' | 'rows' | 'bytes'): number | undefined =>
    states.some((state) => state[part] === undefined)
      ? undefined
      : states.reduce((total, state) => total + state[part]!, 0);
  return { keys: sum('keys'), rows: sum('rows'), bytes: sum('bytes')! };
}

function sumJoins(states: readonly StateReport[]): NodeStatus['join'] {
  const joins = states.flatMap(({ join }) => (join ? [join] : []));
  if (joins.length === 0) return undefined;
  const [left, right] = ([0, 1] as const).map((side) => {
    const sum = (part: 'arrived' | 'matched' | 'unmatched'): number =>
      joins.reduce((total, join) => total + join[side][part], 0);
    return { arrived: sum('arrived'), matched: sum('matched'), unmatched: sum('unmatched') };
  });
  return { left: left!, right: right! };
}
