import type { Batch } from '../../shared/batch/batch.js';
import type { SubtaskReport } from '../../shared/protocol/report.js';
import type { Bounds } from '../../shared/time/windows.js';
import type { Effect, IdleMark, KeyGroupStates } from '../contracts/operator.js';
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
  /** Plain data, which each kind of node deals out in its own way. */
  data?: unknown;
  /** Of a node that makes watermarks. It is handed on as the counts are, so that advice compares like with like. */
  disorder?: number[];
  hasTransactions?: boolean;
  endedPartitions?: number[];
}

/** What makes one kind of node different from another. A stateless `Operator` is the simplest. */
export interface Behaviour {
  /** Before the opening barrier. */
  open?(): Iterable<Effect>;
  /** Absent for a source, which has no input. */
  process?(batch: Batch): Iterable<Effect>;
  /** All inputs went idle, or one woke. By default that is passed on. */
  onIdle?(mark: IdleMark): Iterable<Effect>;
  /** The input has nothing more for now. */
  onPause?(): Iterable<Effect>;
  /** Ten times a second, between two batches. */
  onTick?(): Iterable<Effect>;
  save?(checkpointId: number): SavedState | Promise<SavedState>;
  /** The checkpoint is complete. This alone may run beside the other calls. */
  commit?(checkpointId: number): Promise<void> | void;
  progress?(): NodeProgress;
  lastSession?(): Bounds | undefined;
  describe?(): Partial<SubtaskReport>;
  close?(): Promise<void>;
}
