/** From a batch's fields to its key, and back. One field is the key itself; none or several make a list. */
import type { Batch } from '../../shared/batch/batch.js';
import { type Column, valueColumn, valuesOf } from '../../shared/batch/column.js';
import type { RowFailure } from '../../shared/batch/rejection.js';
import { encodeKeys, type KeyBytes } from './key-bytes.js';

/** In a batch of partial aggregates, the whole key is one column of this name. */
export const PARTIAL_KEY = 'key';

export function keyColumnsOf(batch: Batch, fields: readonly string[]): Column[] {
  return batch.weights ? [batch.column(PARTIAL_KEY)] : fields.map((field) => batch.column(field));
}

/** A row whose value cannot be a key joins `failures`. */
export function keyBytesOf(batch: Batch, fields: readonly string[], failures: RowFailure[]): KeyBytes {
  return encodeKeys(keyColumnsOf(batch, fields), batch.length, failures);
}

/** The fields of some results, from a column of their whole keys. */
export function keyFieldsOf(keys: Column, fields: readonly string[]): [string, Column][] {
  if (fields.length === 1) return [[fields[0]!, keys]];
  const lists = valuesOf(keys) as unknown[][];
  return fields.map((field, part) => [field, valueColumn(lists.map((list) => list[part]))]);
}
