/**
 * Batches of partial aggregates. A row is what one sender has seen of one key in one pane: its time is the pane's
 * start, its weight the number of records, and its columns the whole key and what the accumulators saved.
 */
import { Batch } from '../../shared/batch/batch.js';
import type { Column } from '../../shared/batch/column.js';
import { PARTIAL_KEY } from '../state/key-columns.js';

export function partialBatch(
  keys: Column,
  saved: readonly Column[],
  times: Float64Array,
  weights: Float64Array,
): Batch {
  const columns = saved.map((column, index) => [`state${index}`, column] as const);
  return Batch.ofColumns(times.length, [[PARTIAL_KEY, keys], ...columns], { times, weights });
}

export function savedColumnsOf(partials: Batch): Column[] {
  return Array.from({ length: partials.columns.size - 1 }, (_, index) => partials.column(`state${index}`));
}
