/** One field of a batch's records. Columns are never changed once made, so batches share them freely. */
import { isAscii } from 'node:buffer';
import { exact, isExact, type Numeric, numericValue, scaleOf, unitsOf } from './numeric.js';

/** NaN stands for null. */
export interface NumberColumn {
  readonly kind: 'number';
  readonly values: Float64Array;
}

/**
 * Whole numbers and decimals that a double would round: row `i` is `units[i]` / 10^`scale`. As a value, a key or output
 * it is what `numericValue` makes of it, so the kind of column that a number came in never shows.
 */
export interface ExactColumn {
  readonly kind: 'exact';
  readonly units: BigInt64Array;
  readonly scale: number;
  /** By row: 1 for null. */
  readonly nulls: Uint8Array;
}

/**
 * Valid UTF-8, left where the parser found it: row `i` is `bytes[starts[i] .. ends[i])`.
 * Keys are hashed, routed and stored as bytes, so most text never becomes a string.
 */
export interface TextColumn {
  readonly kind: 'text';
  readonly bytes: Buffer;
  /** Start and end are both `NULL_TEXT` for null. */
  readonly starts: Int32Array;
  readonly ends: Int32Array;
  /** For where it is read as a number. Without one, only `1234.5` is. */
  readonly notation?: Notation | undefined;
  /** What `toNumbers` would make of it, if its parser found that out on the way. */
  readonly numbers?: Float64Array | undefined;
}

/**
 * How a CSV file spells numbers. With `point` or `comma` the job names the decimal mark, and the other groups thousands.
 * A `likely` mark gives way where only the other makes sense; an `assumed` one does not.
 */
export type Notation = 'point' | 'comma' | 'likely point' | 'likely comma' | 'assumed point';

/** Anything else. `undefined` means that the record lacks the field. */
export interface ValueColumn {
  readonly kind: 'value';
  readonly values: readonly unknown[];
  /** That of the text column which its text came from, if any. */
  readonly notation?: Notation | undefined;
}

export type Column = NumberColumn | ExactColumn | TextColumn | ValueColumn;

export const NULL_TEXT = -1;

export function numberColumn(values: Float64Array): NumberColumn {
  return { kind: 'number', values };
}

// Make columns only with these. A spread gives V8 a new shape, and every hot loop that meets one is compiled again.

export function textColumn(
  bytes: Buffer,
  starts: Int32Array,
  ends: Int32Array,
  notation?: Notation,
  numbers?: Float64Array,
): TextColumn {
  return { kind: 'text', bytes, starts, ends, notation, numbers };
}

export function valueColumn(values: readonly unknown[], notation?: Notation): ValueColumn {
  return { kind: 'value', values, notation };
}

export function withNotation(column: TextColumn | ValueColumn, notation: Notation): Column {
  if (column.kind === 'value') return valueColumn(column.values, notation);
  return textColumn(column.bytes, column.starts, column.ends, notation);
}

/** The narrowest kind of column that holds them all. */
export function numericColumn(numbers: readonly Numeric[]): Column {
  const doubles = asNumbers(numbers);
  return doubles ? numberColumn(doubles) : (exactColumn(numbers) ?? valueColumn(numbers.map(numericValue)));
}

/** Undefined unless all are exact or null, and fit 64 bits. */
function exactColumn(numbers: readonly Numeric[]): ExactColumn | undefined {
  const scale = numbers.reduce<number>((most, number) => Math.max(most, scaleOf(number)), 0);
  const units = new BigInt64Array(numbers.length);
  const nulls = new Uint8Array(numbers.length);
  for (let row = 0; row < numbers.length; row++) {
    const number = numbers[row]!;
    if (Number.isNaN(number)) {
      nulls[row] = 1;
      continue;
    }
    if (!isExact(number)) return undefined;
    const wanted = unitsOf(number, scale);
    units[row] = wanted;
    if (units[row] !== wanted) return undefined;
  }
  return { kind: 'exact', units, scale, nulls };
}

export function exactAt({ units, scale, nulls }: ExactColumn, row: number): Numeric {
  return nulls[row] ? NaN : exact(units[row]!, scale);
}

export function notationOf(column: Column): Notation | undefined {
  return column.kind === 'text' || column.kind === 'value' ? column.notation : undefined;
}

export function isNullAt(column: Column, row: number): boolean {
  if (column.kind === 'text') return column.starts[row] === NULL_TEXT;
  if (column.kind === 'exact') return column.nulls[row] === 1;
  const value = column.values[row];
  return value === null || value === undefined || Number.isNaN(value);
}

export function valueAt(column: Column, row: number): unknown {
  switch (column.kind) {
    case 'number': {
      const value = column.values[row]!;
      return Number.isNaN(value) ? null : value;
    }
    case 'exact':
      return numericValue(exactAt(column, row));
    case 'text': {
      const start = column.starts[row]!;
      return start === NULL_TEXT ? null : column.bytes.toString('utf8', start, column.ends[row]);
    }
    case 'value':
      return column.values[row];
  }
}

export function valuesOf(column: Column): readonly unknown[] {
  if (column.kind === 'value') return column.values;
  if (column.kind === 'text') return stringsOf(column);
  const values = new Array<unknown>((column.kind === 'exact' ? column.units : column.values).length);
  for (let row = 0; row < values.length; row++) values[row] = valueAt(column, row);
  return values;
}

/** Undefined unless all are numbers. */
export function asNumbers(values: readonly unknown[]): Float64Array | undefined {
  const numbers = new Float64Array(values.length);
  for (let row = 0; row < values.length; row++) {
    const value = values[row];
    if (typeof value !== 'number') return undefined;
    numbers[row] = value;
  }
  return numbers;
}

/** V8 copies a substring up to this length. A longer one would keep its whole parent alive for as long as it is kept. */
export const COPIED_CHARS_MAX = 12;
const SPAN_ROWS = 512;
/** V8 asks the system for fresh pages for any string from 128 KiB on. */
const SPAN_BYTES_MAX = 120 * 1024;

/** Decoding costs a call into Node for each string. So short ASCII ones are cut from one string of many rows. */
function stringsOf({ bytes, starts, ends }: TextColumn): unknown[] {
  const values = new Array<unknown>(starts.length);
  for (let first = 0; first < values.length; first += SPAN_ROWS) {
    const end = first + SPAN_ROWS;
    const part = textColumn(bytes, starts.subarray(first, end), ends.subarray(first, end));
    const [from, to] = [firstShortStart(part), lastShortEnd(part)];
    const canCut = to - from <= SPAN_BYTES_MAX && isAscii(bytes.subarray(from, to));
    cutStrings(values, first, part, canCut ? bytes.toString('latin1', from, to) : '', from);
  }
  return values;
}

function firstShortStart({ bytes, starts, ends }: TextColumn): number {
  let first = bytes.length;
  for (let row = 0; row < starts.length; row++) {
    const start = starts[row]!;
    if (start < first && start !== NULL_TEXT && ends[row]! - start <= COPIED_CHARS_MAX) first = start;
  }
  return first;
}

function lastShortEnd({ starts, ends }: TextColumn): number {
  let last = 0;
  for (let row = starts.length - 1; row >= 0; row--) {
    const end = ends[row]!;
    if (end > last && end - starts[row]! <= COPIED_CHARS_MAX) last = end;
  }
  return last;
}

/** Fills `values` from `first` on. `span` is the column's bytes from `from` on, or empty. */
function cutStrings(values: unknown[], first: number, column: TextColumn, span: string, from: number): void {
  const { starts, ends } = column;
  for (let row = 0; row < starts.length; row++) {
    const start = starts[row]!;
    const end = ends[row]!;
    const isCut = span !== '' && start !== NULL_TEXT && end - start <= COPIED_CHARS_MAX;
    values[first + row] = isCut ? span.slice(start - from, end - from) : valueAt(column, row);
  }
}

export function selectColumn(column: Column, rows: Uint32Array): Column {
  switch (column.kind) {
    case 'number':
      return numberColumn(selectNumbers(column.values, rows));
    case 'exact':
      return {
        ...column,
        units: BigInt64Array.from(rows, (row) => column.units[row]!),
        nulls: Uint8Array.from(rows, (row) => column.nulls[row]!),
      };
    case 'text':
      return textColumn(
        column.bytes,
        selectOffsets(column.starts, rows),
        selectOffsets(column.ends, rows),
        column.notation,
        column.numbers && selectNumbers(column.numbers, rows),
      );
    case 'value':
      return valueColumn(selectValues(column.values, rows), column.notation);
  }
}

// One loop for each array type: a shared one would be polymorphic, and slower for all three.

export function selectNumbers(values: Float64Array, rows: Uint32Array): Float64Array {
  const selected = new Float64Array(rows.length);
  for (let i = 0; i < rows.length; i++) selected[i] = values[rows[i]!]!;
  return selected;
}

function selectOffsets(offsets: Int32Array, rows: Uint32Array): Int32Array {
  const selected = new Int32Array(rows.length);
  for (let i = 0; i < rows.length; i++) selected[i] = offsets[rows[i]!]!;
  return selected;
}

export function selectValues<T>(values: readonly T[], rows: Uint32Array): T[] {
  const selected = new Array<T>(rows.length);
  for (let i = 0; i < rows.length; i++) selected[i] = values[rows[i]!]!;
  return selected;
}
