/**
 * What windows know of aggregates. A cell is one key's share of one window, and is just a number:
 * each accumulator keeps its part of every cell in arrays of its own, and works on many cells in one call.
 */
import type { Batch } from '../../shared/batch/batch.js';
import type { Column } from '../../shared/batch/column.js';
import type { AggregateSpec } from '../../shared/job/aggregates/kinds.js';
import type { Inputs } from './inputs.js';

/**
 * - `compact`: a cell's size has a bound, so it pays to merge early: before the shuffle, and as a window slides.
 * - `growing`: a cell grows with its records, and merging copies them.
 * - `ordered`: the result depends on the order of arrival, which merging loses. Only sessions merge it.
 */
export type AccumulatorKind = 'compact' | 'growing' | 'ordered';

/** Where a method takes two lists, it goes through them side by side, in order. A cell may occur many times. */
export interface Accumulator {
  readonly kind: AccumulatorKind;
  /** How many columns `save` gives. */
  readonly savedWidth: number;
  /** Its one column is the number of records. */
  readonly countsRecords?: boolean;
  /** About what it holds, when so many cells are in use. */
  bytes(cellCount: number): number;
  /** Makes room for the cells below `capacity`. New ones are empty. */
  grow(capacity: number): void;
  add(cells: Int32Array, rows: Int32Array, batch: Batch): void;
  /** Leaves `others` as they are. */
  merge(cells: Int32Array, others: Int32Array): void;
  clear(cells: Int32Array): void;
  /** For a checkpoint or, if compact, a partial aggregate. These columns are stored, so they may never change. */
  save(cells: Int32Array): Column[];
  /** Merges in rows of what `save` gave. Unless it is compact, the cells are empty. */
  absorb(cells: Int32Array, rows: Int32Array, saved: readonly Column[]): void;
}

/** Windows that have just fired, one for each index. The arrays are reused. */
export interface Firings {
  readonly starts: Float64Array;
  readonly ends: Float64Array;
  /** The subtask's, as each fired. */
  readonly watermarks: Float64Array;
  /** 1 if a record caused it, and 0 if a watermark did. */
  readonly areLate: Int32Array;
  /** The wall clock caused them all. */
  readonly areEarly: boolean;
  keys(): Column;
}

export interface Aggregate {
  readonly accumulators: readonly Accumulator[];
  /** A value for each cell. The cells may change afterwards, and the column must not. Only a window has `firings`. */
  results(cells: Int32Array, firings?: Firings): Column;
}

export interface Usage {
  /**
   * Its accumulators take back the rows that `batch.kinds` marks as deletions. None of them is then compact, as a
   * deletion means nothing apart from its insertion. Results depend only on the values that a cell holds.
   */
  retracts: boolean;
  /** A cell's result is read after each batch that changes it, so reading must not cost as much as all its values. */
  isRunning: boolean;
}

export const IN_A_WINDOW: Usage = { retracts: false, isRunning: false };

export type AggregateFactory = (spec: AggregateSpec, inputs: Inputs, usage: Usage) => Aggregate;
