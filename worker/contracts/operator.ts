/**
 * Operators compute; the runtime owns channels, barriers, credit and counts.
 * An operator is a generator of effects, so the runtime can pause it between two batches when its readers are slow.
 */
import type { Batch } from '../../shared/batch/batch.js';
import type { Rejection } from '../../shared/batch/rejection.js';
import type { StateReport } from '../../shared/protocol/report.js';
import type { Bounds } from '../../shared/time/windows.js';

export interface IdleMark {
  idle: boolean;
  /** It woke for a new partition, which holds time back at once: a receiver does not wait for it to catch up. */
  holds?: boolean;
}

export type Effect =
  /** `fired` is for a trace: a window's firings, a row each, where `out` holds what a function made of them. */
  | { out: Batch; fired?: Batch }
  | { late: Batch }
  | { rejected: readonly Rejection[] }
  /** Only from what makes watermarks: its output stops holding others back, or starts again. */
  | IdleMark
  /** Holds the whole subtask until the promise settles. No other call reaches the operator meanwhile. */
  | { wait: Promise<unknown> };

export interface Operator {
  /**
   * Must pass the batch's watermarks on to `out`, each after the results that it caused.
   * The batch may have no records, and then no columns or times either.
   */
  process(batch: Batch): Iterable<Effect>;
}

/** By key group, its state in a form that no later call changes. Groups without state are left out. */
export type KeyGroupStates = Map<number, Uint8Array>;

export interface KeyedOperator extends Operator {
  /** Called only between two batches. */
  snapshot(): KeyGroupStates;
  /** Cheap: it is called many times a second, also while `process` is paused. */
  inspect(): StateReport;
  /** For a trace: the session that the last batch's last record is in, after any merging. */
  lastSession?(): Bounds | undefined;
}

/**
 * Pre-aggregates on the sending side of a keyed edge. Its batches of partial aggregates have `weights`,
 * and are routed like any other.
 */
export interface Combiner {
  /**
   * Returns what must be sent now, in order: records that travel whole, partial aggregates, and the watermarks.
   * No receiver's watermark is above both `floor` and the last watermark that this stream has carried.
   */
  add(batch: Batch, floor: number): Iterable<Batch>;
  /** Everything that it still holds. */
  flush(): Iterable<Batch>;
}

/** All that the runtime needs of a step that keeps state by key. */
export interface KeyedStep {
  /** Each row's key group. The array may be reused by the next call. */
  keyGroupsOf(batch: Batch): Uint16Array;
  /** Undefined if partial aggregates would change a result. */
  createCombiner(): Combiner | undefined;
  /** `watermark` is the last that the operator passed on before `states` were saved; `NO_WATERMARK` for a new one. */
  createOperator(states: KeyGroupStates, watermark: number): KeyedOperator;
}
