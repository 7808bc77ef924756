/**
 * Batches of partial aggregates. A row is what one sender has seen of one key in one pane: its time is the pane's
 * start, its weight the number of records, and its columns the whole key and what the accumulators saved.
 */
import { Batch } from '../../../shared/batch/batch.js';
import type { Column } from '../../../shared/batch/column.js';
import type { WindowDefinition } from './definition.js';

const KEY = 'key';

export function partialBatch(
  keys: Column,
  saved: readonly Column[],
  times: Float64Array,
  weights: Float64Array,
): Batch {
  const columns = saved.map((column, index) => [`state${index}`, column] as const);
  return Batch.ofColumns(times.length, [[KEY, keys], ...columns], { times, weights });
}

export function savedColumnsOf(partials: Batch): Column[] {
  return Array.from({ length: partials.columns.size - 1 }, (_, index) => partials.column(`state${index}`));
}

/** Of records or of partial aggregates. Several fields, and one list of their values, are the same key. */
export function keyColumnsOf(definition: WindowDefinition, batch: Batch): Column[] {
  return batch.weights ? [batch.column(KEY)] : definition.keyColumnsOf(batch);
}
