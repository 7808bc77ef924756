/** Reads any column as numbers. Text that spells a number is that number; other text fails its row. */
import {
  type Column,
  exactAt,
  type Notation,
  notationOf,
  NULL_TEXT,
  type NumberColumn,
  numberColumn,
  type TextColumn,
  valueAt,
} from './column.js';
import { exact, type Numeric, SAFE_MAX } from './numeric.js';
import type { Evaluated, RowFailure } from './rejection.js';
import { notANumber, spelledNumber, spelledNumeric } from './spelled-number.js';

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

/** Null and a missing field become NaN, and a long number is rounded. `what` names the value in a failure's reason. */
export function toNumbers(column: Column, what: string): Evaluated<NumberColumn> {
  if (column.kind === 'number') return { column, failures: [] };
  const { numbers, others } = plainNumbers(column);
  const notation = notationOf(column);
  const failures: RowFailure[] = [];
  for (const row of others) {
    const value = valueAt(column, row);
    const number = typeof value === 'string' ? spelledNumber(value, notation) : value;
    if (typeof number === 'number') numbers[row] = number;
    else failures.push({ row, reason: notANumber(what, value, notation) });
  }
  return { column: numberColumn(numbers), failures };
}

/** The quick part of reading numbers. `others` are the rows that need a closer look, which are NaN so far. */
export function plainNumbers(column: Column): { numbers: Float64Array; others: number[] } {
  switch (column.kind) {
    case 'number':
      return { numbers: column.values, others: [] };
    case 'exact': {
      const numbers = new Float64Array(column.units.length);
      return {
        numbers,
        others: copyNumbers(
          Array.from(numbers, (_, row) => exactAt(column, row)),
          numbers,
        ),
      };
    }
    case 'text': {
      if (column.numbers) return { numbers: column.numbers, others: [] };
      const numbers = new Float64Array(column.starts.length);
      return { numbers, others: scanNumbers(column, numbers) };
    }
    case 'value': {
      const numbers = new Float64Array(column.values.length);
      return { numbers, others: copyNumbers(column.values, numbers) };
    }
  }
}

/** The rows whose numbers are past 2^53, where a double may have lost digits. */
export function largeRows(numbers: Float64Array): number[] {
  const rows: number[] = [];
  for (let row = 0; row < numbers.length; row++) if (Math.abs(numbers[row]!) > SAFE_MAX) rows.push(row);
  return rows;
}

/** As `plainNumbers`, with the rows past 2^53 among the `others`. Plain text is too short to have any. */
export function smallNumbers(column: Column): { numbers: Float64Array; others: number[] } {
  const { numbers, others } = plainNumbers(column);
  return { numbers, others: column.kind === 'text' ? others : others.concat(largeRows(numbers)) };
}

/** A value as arithmetic takes it: null is NaN, and `true` is 1. Undefined if it is no number. */
export function numericOf(value: unknown, notation: Notation | undefined): Numeric | undefined {
  if (typeof value === 'number') return value;
  if (typeof value === 'string') return spelledNumeric(value, notation);
  if (typeof value === 'boolean') return Number(value);
  if (typeof value === 'bigint') return exact(value);
  return value === null || value === undefined ? NaN : undefined;
}

export function numericAt(column: Column, row: number): Numeric | undefined {
  return column.kind === 'exact' ? exactAt(column, row) : numericOf(valueAt(column, row), notationOf(column));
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
