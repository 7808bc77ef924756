/** For steps that add fields to records. A function's record may be a number or a list, which adding one would destroy. */
import type { Batch } from '../../shared/batch/batch.js';
import { quoted, type RowFailure } from '../../shared/batch/rejection.js';

/** `field` is one that the step adds. */
export function rejectFieldless({ objects = [] }: Batch, field: string, failures: RowFailure[]): void {
  for (let row = 0; row < objects.length; row++) {
    if (takesFields(objects[row])) continue;
    const reason =
      `the record is ${quoted(objects[row])}, which cannot take the field ${quoted(field)}; ` +
      'make it an object first, as with map((value) => ({ value }))';
    failures.push({ row, reason });
  }
}

/** A list, a date or a map holds what its fields do not. */
function takesFields(record: unknown): boolean {
  if (typeof record !== 'object' || record === null) return false;
  return record.constructor === Object || Object.prototype.toString.call(record) === '[object Object]';
}
