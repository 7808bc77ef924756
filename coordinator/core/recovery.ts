/** What a job does about a failure: start again, after how long and from where, or give up. */
import type { Cause } from '../../shared/api/status.js';
import type { Failure } from '../../shared/errors.js';
import type { Plan } from '../../shared/job/plan.js';
import { STATE_DAMAGED } from '../../shared/storage/stored-object.js';
import { hasUnsavedWork, type JobRecord } from './job-record.js';

/** With waits that double from the first, a job holds out for half a minute. */
export const TRIES_MAX = 8;
const BACK_OFF_FIRST_MS = 250;
/** A run this long that still commits checkpoints has got over its earlier failures. */
export const HEALTHY_AFTER_MS = 60_000;

/** A broken link often means a dead worker, which we would rather hear of before placing anything. */
const LINK_BACK_OFF_FIRST_MS = 50;
const LINK_BACK_OFF_MAX_MS = 5000;
const LINK_LOSSES_PER_HALVING = 5;

export const PEER_LOST = 'PEER_LOST';
export const WORKER_LOST = 'WORKER_LOST';
export const COORDINATOR_RESTARTED = 'COORDINATOR_RESTARTED';

export type Recovery = { error: Cause } | { delayMs: number; changes: Partial<JobRecord> };

/** `linkLosses` counts broken links between workers since the last checkpoint. */
export function recover(failure: Failure, record: JobRecord, plan: Plan, linkLosses: number): Recovery {
  const giveUp = (why = ''): Recovery => ({
    error: { code: failure.code, message: why ? `${asSentence(failure.message)} ${why}` : failure.message },
  });
  if (failure.code === STATE_DAMAGED) {
    const obstacle = obstacleToFallingBack(record, plan);
    return obstacle ? giveUp(obstacle) : { delayMs: 0, changes: { checkpoints: record.checkpoints.slice(1) } };
  }
  if (failure.fatal) return giveUp();
  if (plan.checkpointIntervalMs === null && hasUnsavedWork(record)) {
    return giveUp('Checkpoints are off, so the job cannot go on from where it was.');
  }
  switch (failure.code) {
    case WORKER_LOST:
    case COORDINATOR_RESTARTED:
      return { delayMs: 0, changes: {} };
    case PEER_LOST:
      return { delayMs: Math.min(LINK_BACK_OFF_FIRST_MS * 2 ** linkLosses, LINK_BACK_OFF_MAX_MS), changes: {} };
    default:
      if (record.failures + 1 >= TRIES_MAX) return giveUp(`The job gave up after ${TRIES_MAX} tries.`);
      return { delayMs: BACK_OFF_FIRST_MS * 2 ** record.failures, changes: { failures: record.failures + 1 } };
  }
}

/** A failed job's record as if its failure had been one more restart, with all its tries left. */
export function retried(record: JobRecord): JobRecord {
  const attempt = record.attempt + 1;
  return {
    ...record,
    state: 'restarting',
    attempt,
    deployed: false,
    failures: 0,
    error: null,
    endedAt: null,
    reports: [],
  };
}

/** Workers that reach us but not each other can still run a job, if it uses few enough of them. */
export function workersToUse(available: number, linkLosses: number): number {
  return Math.max(1, Math.ceil(available / 2 ** Math.floor(linkLosses / LINK_LOSSES_PER_HALVING)));
}

/** The `http` source is no obstacle: it trims its log one checkpoint behind. */
function obstacleToFallingBack({ checkpoints: [newest, older] }: JobRecord, plan: Plan): string | undefined {
  const advice = 'Start the job again from a savepoint, or from the beginning.';
  if (!newest || !older || plan.checkpointIntervalMs === null) return `There is no older checkpoint. ${advice}`;
  if (!newest.subtasks.some((subtask) => subtask.hasTransactions)) return undefined;
  return `Going back to checkpoint ${older.id} would repeat rows that checkpoint ${newest.id} committed. ${advice}`;
}

function asSentence(text: string): string {
  return /[.!?]$/.test(text) ? text : `${text}.`;
}
