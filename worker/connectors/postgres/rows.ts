/** A batch's records as rows of a table. */
import type { Batch } from '../../../shared/batch/batch.js';
import { valuesOf } from '../../../shared/batch/column.js';
import { describeRecord } from '../../../shared/batch/rejection.js';
import { DELETE } from '../../../shared/batch/row-kinds.js';
import { misfit } from './table.js';

/** By field. */
export type Row = Record<string, unknown>;

/** A key that is a path becomes a field of its own. A deletion has only its key, as no more of it need be right. */
export function tableRows(batch: Batch, key: readonly string[]): { row: Row; isDelete: boolean }[] {
  const keyValues = key.map((field) => valuesOf(batch.column(field)));
  const keyAt = (index: number): Row => Object.fromEntries(key.map((field, at) => [field, keyValues[at]![index]]));
  const hasPaths = key.some((field) => field.includes('.'));
  return batch.records().map((record, index) => {
    if (batch.kinds?.[index] === DELETE) return { row: keyAt(index), isDelete: true };
    if (typeof record !== 'object' || record === null || Array.isArray(record))
      throw misfit(`A row of a table needs fields, and this record has none: ${describeRecord(record).slice(0, 200)}`);
    return { row: hasPaths ? { ...record, ...keyAt(index) } : (record as Row), isDelete: false };
  });
}

/** Beyond 2⁵³, where a whole number travels as text so that it stays exact. */
export function isLongWholeNumber(value: unknown): value is string | bigint {
  const isWhole = typeof value === 'bigint' || (typeof value === 'string' && /^-?\d{16,}$/.test(value));
  return isWhole && !Number.isSafeInteger(Number(value));
}
