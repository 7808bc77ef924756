/**
 * What rows are ranked by, in one total order: null, booleans, numbers with the text that spells one, and other text.
 * As in `min` and `max`, an ISO time is the number of its epoch milliseconds.
 * Each value is a double that rises with its place, so nearly every comparison is one subtraction. A value that its
 * double does not tell in full has a detail too, which only a tie looks at.
 */
import type { Batch } from '../../../shared/batch/batch.js';
import {
  type Column,
  notationOf,
  type NumberColumn,
  numberColumn,
  valueAt,
  valueColumn,
} from '../../../shared/batch/column.js';
import { numericAt, plainNumbers } from '../../../shared/batch/numbers.js';
import { compareNumerics, exact, type Exact, type Numeric, toDouble } from '../../../shared/batch/numeric.js';
import { quoted, type RowFailure } from '../../../shared/batch/rejection.js';
import { compareTexts, toText } from '../../../shared/expression/values.js';
import type { SortField } from '../../../shared/job/schema/order.js';
import { isoInstantMs, isoPartOfMs } from '../../../shared/time/iso-instant.js';
import { grownNumbers, numbersAt } from '../../state/lists.js';

type Value = null | boolean | Numeric | string;
/** As it is stored. Undefined for a plain number. */
type Detail = null | boolean | Exact | string | undefined;

/** A place in an array, and a guess at the text. */
const DETAIL_BYTES = 48;

export class SortKeys {
  readonly #fields: readonly FieldKeys[];

  constructor(by: readonly SortField[], warn: (sentence: string) => void) {
    this.#fields = by.map((field) => new FieldKeys(field, warn));
  }

  /** For so many kept rows. */
  bytes(count: number): number {
    return this.#fields.reduce((bytes, field) => bytes + count * (field.hasDetails ? 8 + DETAIL_BYTES : 8), 0);
  }

  read(batch: Batch, failures: RowFailure[]): void {
    for (const field of this.#fields) field.read(batch, failures);
  }

  /** Whether a row of the present batch beats a kept one. It has come later, so it loses a tie. */
  beats(row: number, id: number): boolean {
    const fields = this.#fields;
    for (let at = 0; at < fields.length; at++) {
      const order = fields[at]!.compareRow(row, id);
      if (order !== 0) return order < 0;
    }
    return false;
  }

  /** Of two kept rows. Below zero if the first is better. */
  compare(one: number, other: number): number {
    const fields = this.#fields;
    let order = 0;
    for (let at = 0; order === 0 && at < fields.length; at++) order = fields[at]!.compare(one, other);
    return order;
  }

  keep(row: number, id: number): void {
    for (const field of this.#fields) field.keep(row, id);
  }

  release(id: number): void {
    for (const field of this.#fields) field.release(id);
  }

  /** Two columns for each field. */
  save(ids: Int32Array): Column[] {
    return this.#fields.flatMap((field) => field.save(ids));
  }

  /** Takes what `save` gave as the present batch. */
  readSaved(columns: readonly Column[]): void {
    this.#fields.forEach((field, at) => field.readSaved(columns[2 * at] as NumberColumn, columns[2 * at + 1]!));
  }
}

class FieldKeys {
  readonly #by: SortField;
  readonly #sign: 1 | -1;
  readonly #warn: (sentence: string) => void;
  #hasHadNumbers = false;
  #hasHadTimes = false;
  #hasHadText = false;
  // By row of the present batch.
  #rowDoubles: Float64Array = new Float64Array(0);
  #rowDetails: readonly Detail[] | undefined;
  // By id.
  #doubles: Float64Array = new Float64Array(0);
  readonly #details: Detail[] = [];

  constructor(by: SortField, warn: (sentence: string) => void) {
    this.#by = by;
    this.#sign = by.isDescending ? -1 : 1;
    this.#warn = warn;
  }

  get hasDetails(): boolean {
    return this.#details.length > 0;
  }

  read(batch: Batch, failures: RowFailure[]): void {
    const { field, isText } = this.#by;
    const column = batch.column(field);
    const doubles = new Float64Array(batch.length).fill(NaN);
    const plainCount = isText ? 0 : copySmall(plainNumbers(column).numbers, this.#sign, doubles);
    const details = plainCount < batch.length ? new Array<Detail>(batch.length).fill(undefined) : undefined;
    this.#hasHadNumbers ||= plainCount > 0;
    for (let row = 0; details && row < batch.length; row++) {
      if (!Number.isNaN(doubles[row])) continue;
      const value = this.#valueAt(column, row);
      if (value === undefined)
        failures.push({ row, reason: `${field} is ${quoted(valueAt(column, row))}, which has no place in an order` });
      doubles[row] = this.#doubleOf(value ?? null);
      details[row] = typeof value === 'number' ? undefined : value;
    }
    this.#rowDoubles = doubles;
    this.#rowDetails = details;
    if (this.#hasHadText && (this.#hasHadNumbers || this.#hasHadTimes))
      this.#warn(mixedWarning(field, this.#hasHadNumbers ? 'number' : 'time', notationOf(column) !== undefined));
  }

  compareRow(row: number, id: number): number {
    const double = this.#rowDoubles[row]!;
    if (double !== this.#doubles[id]) return double - this.#doubles[id]!;
    return this.#breakTie(double, this.#rowDetails?.[row], this.#detailOf(id));
  }

  compare(one: number, other: number): number {
    const double = this.#doubles[one]!;
    if (double !== this.#doubles[other]) return double - this.#doubles[other]!;
    return this.#breakTie(double, this.#detailOf(one), this.#detailOf(other));
  }

  keep(row: number, id: number): void {
    if (id >= this.#doubles.length) this.#doubles = grownNumbers(this.#doubles, id + 1);
    this.#doubles[id] = this.#rowDoubles[row]!;
    const detail = this.#rowDetails?.[row];
    if (detail === undefined) return;
    while (this.#details.length <= id) this.#details.push(undefined);
    this.#details[id] = detail;
  }

  release(id: number): void {
    if (id < this.#details.length) this.#details[id] = undefined;
  }

  /** A column of numbers stands for no details. */
  save(ids: Int32Array): Column[] {
    const details = this.hasDetails
      ? valueColumn(Array.from(ids, (id) => this.#details[id]))
      : numberColumn(new Float64Array(ids.length));
    return [numberColumn(numbersAt(this.#doubles, ids)), details];
  }

  readSaved(doubles: NumberColumn, details: Column): void {
    this.#rowDoubles = doubles.values;
    this.#rowDetails = details.kind === 'value' ? (details.values as Detail[]) : undefined;
  }

  #detailOf(id: number): Detail {
    return id < this.#details.length ? this.#details[id] : undefined;
  }

  #breakTie(double: number, one: Detail, other: Detail): number {
    if (one === other) return 0;
    if (one === null || other === null) return (one === null) === this.#by.nullsFirst ? -1 : 1;
    return this.#sign * compareValues(one ?? this.#sign * double, other ?? this.#sign * double);
  }

  /** Undefined for a list or an object. */
  #valueAt(column: Column, row: number): Value | undefined {
    const value = valueAt(column, row);
    const given = value instanceof Date ? value.getTime() : value;
    if (given === null || given === undefined || Number.isNaN(given)) return null;
    if (typeof given === 'object') return undefined;
    if (this.#by.isText) return toText(given);
    if (typeof given === 'boolean' || typeof given === 'number') return given;
    const number = numericAt(column, row);
    if (number !== undefined) {
      this.#hasHadNumbers = true;
      return number;
    }
    const text = toText(given);
    const instant = instantOf(text);
    if (instant === undefined) this.#hasHadText = true;
    else this.#hasHadTimes = true;
    return instant ?? text;
  }

  #doubleOf(value: Value): number {
    if (value === null) return this.#by.nullsFirst ? -Infinity : Infinity;
    if (typeof value === 'boolean') return this.#sign * -Infinity;
    return this.#sign * (typeof value === 'string' ? Infinity : toDouble(value));
  }
}

/** Those below 2^53, which a double tells in full. Returns how many there are. */
function copySmall(numbers: Float64Array, sign: number, doubles: Float64Array): number {
  let count = 0;
  for (let row = 0; row < numbers.length; row++) {
    if (!(Math.abs(numbers[row]!) <= Number.MAX_SAFE_INTEGER)) continue;
    doubles[row] = sign * numbers[row]!;
    count++;
  }
  return count;
}

/** In milliseconds, exact to the nanosecond. Undefined unless it is an ISO date or time. */
function instantOf(text: string): Numeric | undefined {
  const wholeMs = isoInstantMs(text);
  if (Number.isNaN(wholeMs)) return undefined;
  const nanos = Math.round(1e6 * isoPartOfMs(text));
  return nanos === 0 ? wholeMs : exact(BigInt(wholeMs) * 1_000_000n + BigInt(nanos), 6);
}

function compareValues(left: NonNullable<Value>, right: NonNullable<Value>): number {
  if (typeof left === 'string') return typeof right === 'string' ? compareTexts(left, right) : 1;
  if (typeof right === 'string') return -1;
  if (typeof left === 'boolean') return typeof right === 'boolean' ? Number(left) - Number(right) : -1;
  return typeof right === 'boolean' ? 1 : compareNumerics(left, right);
}

function mixedWarning(field: string, kind: 'number' | 'time', isFromCsv: boolean): string {
  const csvOptions = kind === 'number' ? 'format.nulls or format.decimal' : 'format.nulls';
  const wayOut = isFromCsv ? `set ${csvOptions}` : 'filter the others out';
  return (
    `${quoted(field)} has both ${kind}s and other text, and all such text counts as greater than any ${kind}. ` +
    `If it is meant to be ${kind}s, ${wayOut}; if text, write by: { field: ${field}, as: text }.`
  );
}
