import type { SubtaskReport } from '../../shared/protocol/report.js';
import type { Effect, HoldsResources, IdleMark, KeyGroupStates, Operator } from '../contracts/operator.js';
import type { NodeProgress } from '../time/progress.js';

/** What a subtask puts in a checkpoint. Stored, so a change needs a new format version. */
export interface SavedState {
  /**
   * Moves by key group when the job is rescaled. The bytes are written later, and must never change.
   * `unchanged` stands for what this subtask last saved in this attempt, which is then not written again.
   */
  groups?: KeyGroupStates | 'unchanged';
  /** Of a step whose output's watermark runs behind its input's. */
  inputWatermark?: number;
  /** Plain data, which each kind of node shares out in its own way. */
  data?: unknown;
  /** Of a node that makes watermarks. It is handed on as the counts are, so that advice compares like with like. */
  disorder?: number[];
  /** A keyed step's own counts. */
  tallies?: number[];
  /** Those of the node's `watchedFields` that a record has had. */
  seenFields?: string[];
  /** What a wrong result was warned of stays wrong after a restart. */
  warnings?: string[];
  hasTransactions?: boolean;
  endedPartitions?: number[];
}

/**
 * What one subtask does, which differs from one kind of node to the next. It is made of roles. A task has a role
 * whole or not at all, and whoever calls one need not know what kind of task is behind it.
 */
export interface Task {
  /** A source has none. */
  readonly input?: TakesInput;
  readonly state?: KeepsState;
  readonly clock?: WatchesClock;
  readonly timers?: HasWallTimers;
  readonly time?: MakesWatermarks;
  readonly connector?: RunsConnector;
  readonly resources?: HoldsResources | undefined;
}

export interface TakesInput extends Pick<Operator, 'process'> {
  /** All inputs went idle, or one woke. */
  onIdle(mark: IdleMark): Iterable<Effect>;
  /** The input has nothing more for now. */
  onPause(): Iterable<Effect>;
}

export interface KeepsState {
  /** Before the opening barrier. */
  open(): Iterable<Effect>;
  save(checkpointId: number): SavedState | Promise<SavedState>;
  describe(): Partial<SubtaskReport>;
  /** What its keyed state counts for against the slot's limits. */
  readonly countedBytes?: number;
}

export interface WatchesClock {
  /** Ten times a second, between two batches; but only once a second in a quiet slot, unless it `needsEveryTick`. */
  onTick(): Iterable<Effect>;
  readonly needsEveryTick: boolean;
}

/** Its chain wakes when the first is due, however quiet the slot is. */
export interface HasWallTimers {
  /** In epoch milliseconds. `Infinity` if there is none. */
  readonly nextWallTimer: number;
  /** Between two batches. It leaves none that is due. */
  runWallTimers(): Iterable<Effect>;
}

export interface MakesWatermarks {
  progress(): NodeProgress;
}

export interface RunsConnector {
  /** Before the slot says that it is ready, so that a job which cannot work never shows as running. */
  deploy(): Promise<void>;
  /** The checkpoint is complete. This alone may run beside the task's other calls. */
  commit(checkpointId: number): Promise<void> | void;
}

/** For an operator that holds nothing back, and is idle exactly when its input is. */
export function inputOf(operator: Operator): TakesInput {
  return { process: (batch, side) => operator.process(batch, side), onIdle: (mark) => [mark], onPause: () => [] };
}

export function statelessTask(operator: Operator): Task {
  return { input: inputOf(operator), resources: operator.resources };
}
