/** What goes into a job's state machine, and what comes out. */
import type { TraceFilter } from '../../shared/api/trace.js';
import type { Failure } from '../../shared/errors.js';
import type { Plan } from '../../shared/job/plan.js';
import type { SlotMessage, StopMode, ToWorker } from '../../shared/protocol/control.js';
import type { Checkpoint, JobRecord, SavepointSummary } from './job-record.js';

export interface Instant {
  epochMs: number;
  monotonicMs: number;
}

export type JobRequest =
  | { type: 'cancel' }
  | { type: 'delete' }
  | { type: 'savepoint' }
  | { type: 'stop'; mode: StopMode }
  | { type: 'rescale'; parallelism: number; plan: Plan };

/** `savepoint` is set for the requests that make one. */
export type Answer = { savepoint: string | null } | { failure: Failure };

export type JobEvent =
  /** It was submitted, or found in storage. */
  | { type: 'opened' }
  | { type: 'workers-changed' }
  | { type: 'worker-lost'; worker: string; reason: string }
  | { type: 'slot'; worker: string; message: SlotMessage }
  | { type: 'timer'; timerId: number }
  | { type: 'checkpoint-wanted' }
  | { type: 'trace'; filter: TraceFilter | null }
  | { type: 'request'; requestId: number; request: JobRequest }
  | { type: 'saved'; requestIds: number[]; result: { savepoint: SavepointSummary } | { failure: Failure } };

/**
 * A job's commands are carried out strictly in order, and `store` is done only when the record is durable.
 * So whatever follows a `store` may rely on it, and nothing is announced that a crash could take back.
 */
export type JobCommand =
  | { type: 'store'; record: JobRecord }
  | { type: 'send'; worker: string; message: ToWorker }
  /** Replaces the job's one timer. */
  | { type: 'set-timer'; timerId: number; delayMs: number }
  | { type: 'answer'; requestId: number; answer: Answer }
  /** Copies a checkpoint to a new savepoint. The event `saved` follows. */
  | { type: 'save'; checkpoint: Checkpoint; requestIds: number[] }
  /** Removes the files that this record, which is durable by then, no longer reaches. */
  | { type: 'sweep'; record: JobRecord }
  | { type: 'erase' };
