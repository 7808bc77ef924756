/** What `format.types` makes of a column of text. */
import { type TextColumn, valueAt, valueColumn, valuesOf } from '../../../../shared/batch/column.js';
import { toNumbers } from '../../../../shared/batch/numbers.js';
import { type Evaluated, quoted, type RowFailure } from '../../../../shared/batch/rejection.js';

const BOOLEANS = new Map([
  ...['true', 't', 'yes', 'y', '1'].map((word) => [word, true] as const),
  ...['false', 'f', 'no', 'n', '0'].map((word) => [word, false] as const),
]);

export function asNumbers(text: TextColumn, name: string): Evaluated {
  const { column, failures } = toNumbers(text, `the field "${name}"`);
  let values: unknown[] | undefined;
  for (let row = 0; row < column.values.length; row++) {
    if (!(Math.abs(column.values[row]!) > Number.MAX_SAFE_INTEGER)) continue;
    // A whole number that a double would round keeps its digits.
    const digits = valueAt(text, row) as string;
    if (/^[+-]?\d+$/.test(digits)) (values ??= [...valuesOf(column)])[row] = digits;
  }
  return { column: values ? valueColumn(values) : column, failures };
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
