/** The hot loop for a function of one record. A record for which it throws joins `failures`. */
import type { RowFailure } from '../../shared/batch/rejection.js';
import type { NodeCode } from '../contracts/code.js';

export function callOnEach(
  records: readonly unknown[],
  call: (record: unknown) => unknown,
  check: (value: unknown) => void,
  code: NodeCode,
  failures: RowFailure[],
): unknown[] {
  const values = new Array<unknown>(records.length);
  for (let row = 0; row < records.length; row++) {
    try {
      const value = call(records[row]);
      // Only these can fail a check, and this test is quicker than the call.
      if (value === undefined || value === null || value instanceof Promise) check(value);
      values[row] = value;
    } catch (error) {
      failures.push({ row, reason: code.reason(error) });
    }
  }
  return values;
}
