/** What `format.types` makes of a column of text. */
import { numericColumn, type TextColumn, valueColumn, valuesOf } from '../../../../shared/batch/column.js';
import { largeRows, numericAt, toNumbers } from '../../../../shared/batch/numbers.js';
import type { Numeric } from '../../../../shared/batch/numeric.js';
import { type Evaluated, quoted, type RowFailure } from '../../../../shared/batch/rejection.js';

const BOOLEANS = new Map([
  ...['true', 't', 'yes', 'y', '1'].map((word) => [word, true] as const),
  ...['false', 'f', 'no', 'n', '0'].map((word) => [word, false] as const),
]);

export function asNumbers(text: TextColumn, name: string): Evaluated {
  const { column, failures } = toNumbers(text, `the field "${name}"`);
  const large = largeRows(column.values);
  if (large.length === 0) return { column, failures };
  const numbers: Numeric[] = Array.from(column.values);
  for (const row of large) numbers[row] = numericAt(text, row)!;
  return { column: numericColumn(numbers), failures };
}

export function asBooleans(text: TextColumn, name: string): Evaluated {
  const failures: RowFailure[] = [];
  const values = (valuesOf(text) as (string | null)[]).map((word, row) => {
    const value = word === null ? null : BOOLEANS.get(word.trim().toLowerCase());
    if (value === undefined)
      failures.push({ row, reason: `the field "${name}" is ${quoted(word)}, which is not true or false` });
    return value;
  });
  return { column: valueColumn(values), failures };
}
