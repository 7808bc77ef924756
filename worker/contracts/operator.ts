/**
 * Operators compute; the runtime owns channels, barriers, credit and counts.
 * An operator is a generator of effects, so the runtime can pause it between two batches when its readers are slow.
 */
import type { TraceRow } from '../../shared/api/trace.js';
import type { Batch } from '../../shared/batch/batch.js';
import type { Rejection } from '../../shared/batch/rejected-record.js';
import type { Bounds } from '../../shared/time/grid.js';

export interface IdleMark {
  idle: boolean;
  /** It woke for a new partition, which holds time back at once: a receiver does not wait for it to catch up. */
  holds?: boolean;
}

export type Effect =
  | { out: Batch }
  | { late: Batch }
  | { rejected: readonly Rejection[] }
  /** Only from what makes watermarks: its output stops holding others back, or starts again. */
  | IdleMark
  /** Holds the whole subtask until the promise settles. No other call reaches the operator meanwhile. */
  | { wait: Promise<unknown> }
  // These two come only while the job is traced.
  | { fate: Fate }
  | { firings: TracedFirings };

export interface Operator {
  /**
   * Must pass the batch's watermarks on to `out`, each after the results that it caused.
   * The batch may have no records, and then no columns or times either.
   */
  process(batch: Batch, side: number): Iterable<Effect>;
  readonly resources?: HoldsResources;
}

export interface HoldsResources {
  /** The attempt is over. */
  close(): Promise<void>;
}

/** What became of a record that an operator was given alone. */
export interface Fate {
  outcome: TraceRow['outcome'];
  /** The one that decided. */
  watermark: number;
  /** Those that took it, or that it missed, oldest first. */
  windows: Bounds[];
  /** The end of its last window, if that has yet to fire. */
  waitsUntil?: number | undefined;
  /** Why, as a clause. */
  reason?: string | undefined;
  /** Where the step has kept it, and can tell what becomes of it in the end. */
  follow?: (listener: FateListener) => void;
}

export type FateListener = (fate: Pick<Fate, 'outcome' | 'reason'>) => void;

/** Windows that have just fired. A trace reads only the few that hold its records. */
export interface TracedFirings {
  /** A row for each, with the key's fields, `windowStart` and `windowEnd`. */
  windows: Batch;
  resultAt(row: number): unknown;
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

/** By key group, its state in a form that no later call changes. Groups without state are left out. */
export type KeyGroupStates = Map<number, Uint8Array>;
