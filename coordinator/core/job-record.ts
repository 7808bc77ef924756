/** All that is known of a job across restarts. These shapes are stored, so a change needs a new format version. */
import type { Cause, CheckpointStatus, JobState, JobStatus } from '../../shared/api/status.js';
import type { RestorePoint, StopMode } from '../../shared/protocol/control.js';
import type { SubtaskReport } from '../../shared/protocol/report.js';
import type { SubtaskSnapshot } from '../../shared/storage/snapshot.js';

/** What never changes. */
export interface JobDefinition {
  id: string;
  /** As JSON text, which keeps any field name as it is. */
  document: string;
  submittedAt: number;
  origin: { savepoint: string; subtasks: SubtaskSnapshot[] } | null;
  /** What only its admission could tell. */
  warnings?: string[];
}

/** Why a checkpoint is taken: for its attempt to go on, for a new one to take over, or to end the job in one of three ways. */
export type CheckpointPurpose = 'continue' | 'move' | StopMode | 'finish';

export interface Checkpoint extends CheckpointStatus {
  attempt: number;
  purpose: CheckpointPurpose;
  subtasks: SubtaskSnapshot[];
}

export type SavepointSummary = JobStatus['savepoints'][number];

/** By node, the number of the last segment of its log. */
export type LogEnds = readonly (readonly [node: string, segment: number])[];

/** Never changed once made, as one may be on its way to storage. */
export interface JobRecord {
  readonly state: JobState;
  readonly attempt: number;
  /** Workers may have heard of this attempt, so its number cannot be used again. */
  readonly deployed: boolean;
  /** How many workers ran it last. */
  readonly workerCount: number | null;
  /** Set by a rescale. */
  readonly parallelism: number | null;
  /** A stop was asked for. */
  readonly stop: StopMode | null;
  /** Newest first: the one to restore, and one to fall back on. */
  readonly checkpoints: readonly Checkpoint[];
  /** The newest checkpoint's transactions are known to be committed. */
  readonly committed: boolean;
  readonly lastCheckpointId: number;
  readonly checkpointsCompleted: number;
  readonly checkpointsFailed: number;
  /** Tries used up since it last ran well. */
  readonly failures: number;
  readonly restarts: JobStatus['restarts'];
  readonly savepoints: SavepointSummary[];
  readonly startedAt: number | null;
  readonly endedAt: number | null;
  readonly error: Cause | null;
  /** Its subtasks' last words, once it has ended. */
  readonly reports: readonly SubtaskReport[];
  /** Filled in as the record is stored, so that a log which has lost its end is noticed. A record may lack it. */
  readonly logEnds?: LogEnds;
  /** Its files are being removed. */
  readonly deleted: boolean;
}

export const NEW_JOB: JobRecord = {
  state: 'pending',
  attempt: 1,
  deployed: false,
  workerCount: null,
  parallelism: null,
  stop: null,
  checkpoints: [],
  committed: false,
  lastCheckpointId: 0,
  checkpointsCompleted: 0,
  checkpointsFailed: 0,
  failures: 0,
  restarts: [],
  savepoints: [],
  startedAt: null,
  endedAt: null,
  error: null,
  reports: [],
  deleted: false,
};

const NEXT_STATES: Record<JobState, readonly JobState[]> = {
  pending: ['running', 'restarting', 'cancelled', 'failed'],
  running: ['restarting', 'finished', 'stopped', 'cancelled', 'failed'],
  restarting: ['running', 'finished', 'stopped', 'cancelled', 'failed'],
  finished: [],
  stopped: [],
  cancelled: [],
  failed: [],
};

export function mayBecome(from: JobState, to: JobState): boolean {
  return from === to || NEXT_STATES[from].includes(to);
}

export function restorePointOf({ origin }: JobDefinition, { checkpoints: [newest] }: JobRecord): RestorePoint | null {
  if (newest) return { subtasks: newest.subtasks, foreign: false };
  return origin && { subtasks: origin.subtasks, foreign: true };
}

/** Nothing is read after it, so all that is left of the job is to commit it. */
export function isLast(checkpoint: Checkpoint): boolean {
  return checkpoint.purpose !== 'continue' && checkpoint.purpose !== 'move';
}

/** The checkpoints whose files must stay. What a cancelled or failed job had committed can still be saved. */
export function checkpointsToKeep({ state, checkpoints }: JobRecord): readonly Checkpoint[] {
  return state === 'finished' || state === 'stopped' ? [] : checkpoints;
}

/** Records may have flowed that no checkpoint covers. */
export function hasUnsavedWork({ state, attempt, checkpoints: [newest] }: JobRecord): boolean {
  return state === 'running' && !(newest?.attempt === attempt && newest.purpose !== 'continue');
}
