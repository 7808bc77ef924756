/**
 * Batches of partial aggregates. A row is what one sender has seen of one key in one pane: its time is the pane's
 * start, its weight the number of records, and its columns the whole key and what the accumulators saved.
 * `Notations` may add columns of its own.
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
  const saved: Column[] = [];
  for (let column; (column = partials.columns.get(`state${saved.length}`));) saved.push(column);
  return saved;
}
