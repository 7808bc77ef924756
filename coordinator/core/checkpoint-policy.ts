/** Whether an attempt that is free to checkpoint should, and to what purpose. */
import type { Cause } from '../../shared/api/status.js';
import type { Plan } from '../../shared/job/plan.js';
import type { StopMode } from '../../shared/protocol/control.js';
import type { Attempt } from './attempt.js';
import type { CheckpointPurpose, JobRecord } from './job-record.js';
import type { WorkerPool } from './placement.js';

interface Wishes {
  stop: StopMode | null;
  move: boolean;
  savepoint: boolean;
}

/** What sources are told to do at the barrier. */
export const STOP_MODES: Record<CheckpointPurpose, StopMode | null> = {
  continue: null,
  finish: null,
  move: 'suspend',
  suspend: 'suspend',
  drain: 'drain',
};

export function nextCheckpoint(attempt: Attempt, { stop, move, savepoint }: Wishes): CheckpointPurpose | undefined {
  if (stop) return stop;
  if (attempt.inputHasEnded) return 'finish';
  if (move) return 'move';
  return attempt.checkpointDue || savepoint ? 'continue' : undefined;
}

/** Why a healthy attempt must make way for another. `plan` is the one that the job should run. */
export function reasonToMove(attempt: Attempt, plan: Plan, record: JobRecord, pool: WorkerPool): Cause | undefined {
  if (attempt.plan !== plan) return { code: 'RESCALED', message: `Rescaled to parallelism ${record.parallelism}.` };
  const leaving = attempt.workers.find((worker) => pool.isLeaving(worker));
  return leaving === undefined ? undefined : { code: 'WORKER_LEFT', message: `Worker ${leaving} left.` };
}
