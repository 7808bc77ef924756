/**
 * What `min` and `max` compare: numbers, and ISO times as their epoch milliseconds. Each is a double, which nearly
 * always decides. One that the double does not spell, a long number or a time, has its text too.
 */
import {
  type Column,
  notationOf,
  type NumberColumn,
  numericColumn,
  valueAt,
  valueColumn,
} from '../../shared/batch/column.js';
import { numericOf, smallNumbers } from '../../shared/batch/numbers.js';
import { compareNumerics, type Numeric, numericValue, parseExact, toDouble } from '../../shared/batch/numeric.js';
import type { Evaluated, RowFailure } from '../../shared/batch/rejection.js';
import { notANumber } from '../../shared/batch/spelled-number.js';
import { compareTexts } from '../../shared/expression/values.js';
import { isoInstantMs, isoPartOfMs } from '../../shared/time/iso-instant.js';
import { notFinite } from './numerics.js';

export interface Comparables extends NumberColumn {
  /** By row, with holes. Absent in the usual batch, which has none. */
  readonly texts?: readonly (string | undefined)[] | undefined;
  /** The rows that have ±Infinity. */
  readonly infinite?: readonly number[];
}

/** One of them as a result has it: its text if it has one, and else its double. */
export type Compared = number | string | null;

const DIGITS = /^-?[\d.]+$/;

/** `what` names the value in a failure's reason. */
export function toComparables(column: Column, what: string): Evaluated<Comparables> {
  const { numbers, others } = smallNumbers(column);
  const failures: RowFailure[] = [];
  const infinite: number[] = [];
  let texts: string[] | undefined;
  for (const row of others) {
    const given = valueAt(column, row);
    const timeMs = typeof given === 'string' ? isoInstantMs(given) : NaN;
    const number = Number.isNaN(timeMs) ? numericOf(given, notationOf(column)) : timeMs;
    if (number === undefined) {
      failures.push({ row, reason: notComparable(what, given, column) });
      continue;
    }
    if (number === Infinity || number === -Infinity) infinite.push(row);
    numbers[row] = toDouble(number);
    const value = column.kind === 'exact' || !Number.isNaN(timeMs) ? given : numericValue(number);
    if (typeof value === 'string') (texts ??= new Array<string>(numbers.length))[row] = value;
  }
  return { column: { kind: 'number', values: numbers, texts, infinite }, failures };
}

/** An infinity that loses every comparison stands for "none", as in `min(x ?? Infinity)`. One that wins would hide the answer. */
export function withoutInfiniteWinners(column: Comparables, side: -1 | 1, what: string): Evaluated<Comparables> {
  const rows = column.infinite?.filter((row) => column.values[row] === side * Infinity) ?? [];
  return { column, failures: rows.map((row) => ({ row, reason: notFinite(what) })) };
}

function notComparable(what: string, value: unknown, column: Column): string {
  const reason = notANumber(what, value, notationOf(column));
  if (typeof value !== 'string' || !reason.endsWith('not a number')) return reason;
  return `${reason} or an ISO date or time; to compare it as text, write text(${what})`;
}

/** Between two whose doubles are equal. Two spellings of one instant differ too, so that arrival never decides. */
export function breakTie(double: number, left: string | undefined, right: string | undefined): number {
  if (left === right) return 0;
  const [leftNumber, rightNumber] = [left, right].map((text) =>
    text === undefined ? double : (spelledExactly(text) ?? double),
  );
  return (
    compareNumerics(leftNumber!, rightNumber!) ||
    partOfMs(left) - partOfMs(right) ||
    compareTexts(left ?? '', right ?? '')
  );
}

function spelledExactly(text: string): Numeric | undefined {
  return DIGITS.test(text) ? parseExact(text) : undefined;
}

function partOfMs(text: string | undefined): number {
  return text?.includes(':') ? isoPartOfMs(text) : 0;
}

/** Reads back what `comparedColumn` was given. */
export function comparablesOf(values: readonly Compared[]): Comparables {
  const doubleOf = (text: string): number => (DIGITS.test(text) ? Number(text) : isoInstantMs(text));
  return {
    kind: 'number',
    values: Float64Array.from(values, (value) => (typeof value === 'string' ? doubleOf(value) : (value ?? NaN))),
    texts: values.map((value) => (typeof value === 'string' ? value : undefined)),
  };
}

/** Long numbers get an exact column if they fit one. */
export function comparedColumn(values: readonly Compared[]): Column {
  const numbers = values.map((value) => (typeof value === 'string' ? spelledExactly(value) : (value ?? NaN)));
  return numbers.every((number) => number !== undefined) ? numericColumn(numbers) : valueColumn(values);
}
