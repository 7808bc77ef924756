/**
 * The coordinator's series, read from the same statuses that the API shows. Workers repeat none of them.
 * No label holds a key or a partition, as there may be any number of those.
 */
import { hasEnded } from '../../shared/api/job-state.js';
import type { JobState, JobStatus, SubtaskStatus } from '../../shared/api/status.js';
import type { WorkerStatus } from '../../shared/api/workers.js';
import { SIDES } from '../../shared/job/steps/join/spec.js';
import type { Labels, Metric, Sample } from '../../shared/metrics.js';
import { holdsMinimum } from '../../shared/time/minimum.js';
import { FINAL_WATERMARK } from '../../shared/time/watermark.js';

export interface ClusterState {
  jobs: readonly JobStatus[];
  workers: readonly WorkerStatus[];
  nowMs: number;
}

type Value = Sample[1];
type Input = SubtaskStatus['inputs'][number];
type Read = Metric<ClusterState>['read'];

const JOB_STATES: JobState[] = ['pending', 'running', 'restarting', 'finished', 'stopped', 'cancelled', 'failed'];

/** Prometheus keeps the label `job` for itself. */
function liveJobs({ jobs }: ClusterState): [Labels, JobStatus][] {
  return jobs.filter((job) => !hasEnded(job.state)).map((job) => [{ job_id: job.id, job_name: job.name }, job]);
}

function perJob(read: (job: JobStatus) => Value): Read {
  return (state) => liveJobs(state).map(([labels, job]) => [labels, read(job)]);
}

function eachSubtask(read: (subtask: SubtaskStatus, job: JobStatus, nowMs: number) => Sample[]): Read {
  return (state) =>
    liveJobs(state).flatMap(([ofJob, job]) =>
      Object.entries(job.nodes).flatMap(([node, { type, subtasks }]) =>
        subtasks.flatMap((subtask) =>
          read(subtask, job, state.nowMs).map(([labels, value]): Sample => [
            { ...ofJob, node, node_type: type, subtask: subtask.index, ...labels },
            value,
          ]),
        ),
      ),
    );
}

function perSubtask(read: (subtask: SubtaskStatus, nowMs: number) => Value): Read {
  return eachSubtask((subtask, _, nowMs) => [[{}, read(subtask, nowMs)]]);
}

/** A restart takes counts back to a checkpoint's. In one series, Prometheus would count all of that as new records. */
function perAttempt(read: (subtask: SubtaskStatus) => Value): Read {
  return eachSubtask((subtask, job) => [[{ attempt: job.attempt }, read(subtask)]]);
}

function perJoinSide(count: 'matched' | 'unmatched'): Read {
  return eachSubtask(({ keyedState }, { attempt }) =>
    (keyedState?.join ?? []).map((counts, side) => [{ attempt, side: SIDES[side]! }, counts[count]]),
  );
}

function perInput(read: (input: Input, subtask: SubtaskStatus, nowMs: number) => Value): Read {
  return eachSubtask((subtask, _, nowMs) =>
    subtask.inputs.map((input) => [{ input: input.from }, read(input, subtask, nowMs)]),
  );
}

function seconds(ms: Value): Value {
  return typeof ms === 'number' && ms !== FINAL_WATERMARK ? ms / 1000 : undefined;
}

function lagSeconds(watermark: number | null, nowMs: number): Value {
  return watermark === null || watermark === FINAL_WATERMARK ? undefined : (nowMs - watermark) / 1000;
}

function metric(name: string, help: string, read: Read): Metric<ClusterState> {
  return { name: `strandline_${name}`, help, read };
}

export const clusterMetrics: Metric<ClusterState>[] = [
  metric('workers', 'Live workers.', ({ workers }) => [[{}, workers.length]]),
  metric('jobs', 'Jobs in each state.', ({ jobs }) =>
    JOB_STATES.map((state) => [{ state }, jobs.filter((job) => job.state === state).length]),
  ),
  metric(
    'job_running',
    '1 while the job runs, 0 while it is pending or restarting.',
    perJob((job) => Number(job.state === 'running')),
  ),
  metric(
    'job_warnings',
    "Warnings in the job's status.",
    perJob((job) => job.warnings.length),
  ),
  metric(
    'job_restarts_total',
    'Times that the job started again, rescales included.',
    perJob((job) => Math.max(0, job.attempt - 1)),
  ),

  metric(
    'records_in_total',
    'Records that a subtask received or read.',
    perAttempt((subtask) => subtask.in),
  ),
  metric(
    'records_out_total',
    'Records that a subtask passed on.',
    perAttempt((subtask) => subtask.out),
  ),
  metric(
    'records_late_total',
    'Records that came too late for a subtask.',
    perAttempt((subtask) => subtask.late),
  ),
  metric(
    'records_rejected_total',
    'Records that a subtask rejected.',
    perAttempt((subtask) => subtask.rejected),
  ),
  metric(
    'backpressure_seconds_total',
    'Time that a subtask waited for a slower reader or sink.',
    perAttempt((subtask) => seconds(subtask.backpressuredMs)),
  ),

  metric(
    'watermark_timestamp_seconds',
    "A subtask's watermark. Absent before the first, and once its input has ended.",
    perSubtask((subtask) => seconds(subtask.watermark)),
  ),
  metric(
    'watermark_lag_seconds',
    "How far a subtask's watermark is behind the clock.",
    perSubtask((subtask, nowMs) => lagSeconds(subtask.watermark, nowMs)),
  ),
  metric(
    'input_watermark_timestamp_seconds',
    "An input channel's watermark. Absent before the first, and once the channel has ended.",
    perInput((input) => seconds(input.watermark)),
  ),
  metric(
    'input_watermark_lag_seconds',
    "How far an input channel's watermark is behind the clock.",
    perInput((input, _, nowMs) => lagSeconds(input.watermark, nowMs)),
  ),
  metric(
    'input_holds_minimum',
    "1 for an input channel that holds a subtask's watermark back, also if it has no watermark yet.",
    eachSubtask((subtask) => holdsMinimum(subtask).map((input) => [{ input: input.from }, 1])),
  ),
  metric(
    'partitions',
    "A source subtask's partitions that are active, idle or ended.",
    eachSubtask((subtask) => Object.entries(subtask.partitionCounts ?? {}).map(([state, n]) => [{ state }, n])),
  ),

  metric(
    'open_windows',
    'Windows that hold state.',
    perSubtask((subtask) => subtask.keyedState?.openWindows),
  ),
  metric(
    'state_keys',
    'Keys that have state.',
    perSubtask((subtask) => subtask.keyedState?.keys),
  ),
  metric(
    'state_rows',
    'Records that a subtask keeps, and accumulators or states that stand for records.',
    perSubtask((subtask) => subtask.keyedState?.rows),
  ),
  metric(
    'state_bytes',
    "Memory that a subtask's keyed state takes.",
    perSubtask((subtask) => subtask.keyedState?.bytes),
  ),

  metric('join_matched_total', 'Records of one side of a join that found at least one match.', perJoinSide('matched')),
  metric(
    'join_unmatched_total',
    'Records of one side of a join that found none, and now never will.',
    perJoinSide('unmatched'),
  ),

  metric(
    'checkpoints_completed_total',
    'Checkpoints that completed.',
    perJob((job) => job.checkpoints.completed),
  ),
  metric(
    'checkpoints_failed_total',
    'Checkpoints that did not complete.',
    perJob((job) => job.checkpoints.failed),
  ),
  metric(
    'checkpoint_duration_seconds',
    'How long the last checkpoint took.',
    perJob((job) => seconds(job.lastCheckpoint?.durationMs)),
  ),
  metric(
    'checkpoint_size_bytes',
    'The size of the last checkpoint.',
    perJob((job) => job.lastCheckpoint?.bytes),
  ),
  metric(
    'checkpoint_timestamp_seconds',
    'When the last checkpoint completed.',
    perJob((job) => seconds(job.lastCheckpoint?.completedAt)),
  ),
];
