/** Reads any column as numbers. Text that spells a number is that number; other text fails its row. */
import {
  type Column,
  type Notation,
  NULL_TEXT,
  type NumberColumn,
  numberColumn,
  type TextColumn,
  valueAt,
} from './column.js';
import type { Evaluated, RowFailure } from './rejection.js';
import { notANumber, spelledNumber } from './spelled-number.js';

const MINUS = 0x2d;
const POINT = 0x2e;
const COMMA = 0x2c;
const ZERO = 0x30;

/** So many digits always fit a double exactly, so one division gives the correctly rounded value. */
const EXACT_DIGITS_MAX = 15;
const POWERS_OF_TEN = Float64Array.from({ length: EXACT_DIGITS_MAX + 1 }, (_, power) => Number(`1e${power}`));

/** The value of a short, plain number such as `-12.5`. NaN leaves the rest to `spelledNumber`. */
export function scanNumber(bytes: Uint8Array, start: number, end: number, decimalComma: boolean): number {
  const negative = bytes[start] === MINUS;
  const first = negative ? start + 1 : start;
  if (end <= first || end - first > EXACT_DIGITS_MAX) return NaN;
  let digits = 0;
  let mark = -1;
  for (let at = first; at < end; at++) {
    const byte = bytes[at]!;
    const digit = byte - ZERO;
    if (digit >= 0 && digit <= 9) digits = digits * 10 + digit;
    else if (mark < 0 && at > first && byte === (decimalComma ? COMMA : POINT)) mark = at;
    else return NaN;
  }
  const value = mark < 0 ? digits : digits / POWERS_OF_TEN[end - mark - 1]!;
  return negative ? -value : value;
}

export function hasDecimalComma(notation: Notation | undefined): boolean {
  return notation === 'comma' || notation === 'likely comma';
}

/** Null and a missing field become NaN. `what` names the value in a failure's reason. */
export function toNumbers(column: Column, what: string): Evaluated<NumberColumn> {
  if (column.kind === 'number') return { column, failures: [] };
  const isText = column.kind === 'text';
  if (isText && column.numbers) return { column: numberColumn(column.numbers), failures: [] };
  const { notation } = column;
  const numbers = new Float64Array(isText ? column.starts.length : column.values.length);
  const failures: RowFailure[] = [];
  for (const row of isText ? scanNumbers(column, numbers) : copyNumbers(column.values, numbers)) {
    const value = valueAt(column, row);
    const number = typeof value === 'string' ? spelledNumber(value, notation) : undefined;
    if (number === undefined) failures.push({ row, reason: notANumber(what, value, notation) });
    else numbers[row] = number;
  }
  return { column: numberColumn(numbers), failures };
}

// Both loops return the rows that need a closer look.

function scanNumbers({ bytes, starts, ends, notation }: TextColumn, numbers: Float64Array): number[] {
  const decimalComma = hasDecimalComma(notation);
  const others: number[] = [];
  for (let row = 0; row < numbers.length; row++) {
    const start = starts[row]!;
    const value = start === NULL_TEXT ? NaN : scanNumber(bytes, start, ends[row]!, decimalComma);
    numbers[row] = value;
    if (Number.isNaN(value) && start !== NULL_TEXT) others.push(row);
  }
  return others;
}

function copyNumbers(values: readonly unknown[], numbers: Float64Array): number[] {
  const others: number[] = [];
  for (let row = 0; row < numbers.length; row++) {
    const value = values[row];
    numbers[row] = typeof value === 'number' ? value : NaN;
    if (typeof value !== 'number' && value !== null && value !== undefined) others.push(row);
  }
  return others;
}
