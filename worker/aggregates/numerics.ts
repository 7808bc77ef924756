/** Reads a column for the numeric aggregates: as doubles, and beside them the few numbers that a double would round. */
import { type Column, notationOf, type NumberColumn, valueAt } from '../../shared/batch/column.js';
import { numericAt, smallNumbers } from '../../shared/batch/numbers.js';
import { type Exact, toDouble } from '../../shared/batch/numeric.js';
import type { Evaluated, RowFailure } from '../../shared/batch/rejection.js';
import { notANumber } from '../../shared/batch/spelled-number.js';

/** Its values are finite, or NaN for null. */
export interface Numerics extends NumberColumn {
  /** By row, with holes. Absent in the usual batch, which has none. */
  readonly exacts?: readonly (Exact | undefined)[] | undefined;
}

/** `what` names the value in a failure's reason. */
export function toNumerics(column: Column, what: string): Evaluated<Numerics> {
  const { numbers, others } = smallNumbers(column);
  const failures: RowFailure[] = [];
  let exacts: Exact[] | undefined;
  for (const row of others) {
    const number = numericAt(column, row);
    if (number === undefined)
      failures.push({ row, reason: notANumber(what, valueAt(column, row), notationOf(column)) });
    else if (number === Infinity || number === -Infinity) failures.push({ row, reason: notFinite(what) });
    else if (typeof number !== 'number') (exacts ??= new Array<Exact>(numbers.length))[row] = number;
    // A large row gets what it has, so a column that shares these numbers does not change.
    if (number !== undefined) numbers[row] = toDouble(number);
  }
  return { column: { kind: 'number', values: numbers, exacts }, failures };
}

export function notFinite(what: string): string {
  return `${what} is beyond ±1.8e308, the largest number that can be held`;
}
