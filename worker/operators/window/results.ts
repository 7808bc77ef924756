/**
 * Gathers firings into batches of results.
 * A firing only names its cell, which is read later with many others. So `capture` before changing a cell that has fired.
 */
import { Batch } from '../../../shared/batch/batch.js';
import { type Column, numberColumn } from '../../../shared/batch/column.js';
import { concatColumns } from '../../../shared/batch/concat.js';
import type { Marks } from '../../../shared/batch/marks.js';
import { DELETE } from '../../../shared/batch/row-kinds.js';
import type { Bounds } from '../../../shared/time/grid.js';
import type { Firings } from '../../aggregates/aggregate.js';
import type { Aggregation } from '../../aggregates/aggregation.js';
import { keyFieldsOf } from '../../state/key-columns.js';
import type { KeyTable } from '../../state/key-table.js';
import { IntList, NumberList } from '../../state/lists.js';
import { UNSHOWN } from './changes.js';
import type { WindowDefinition } from './definition.js';

/** So many values in lists fill a batch as much as one more row. */
const VALUES_PER_ROW = 128;

/** What lies behind each row of the results. */
export interface Fired {
  readonly keys: Int32Array;
  readonly starts: Float64Array;
  readonly ends: Float64Array;
  readonly watermarks: Float64Array;
  /** By row: the starts of the sessions whose results it replaces. */
  readonly replaced: ReadonlyMap<number, readonly number[]>;
}

export class Results {
  /** Those that the aggregates fill. */
  readonly fields: readonly string[];
  /** The wall clock has caused all the firings until the next `take`. */
  areEarly = false;
  readonly #keyFields: readonly string[];
  /** Count windows have none, and their results no event time. */
  readonly #hasBounds: boolean;
  readonly #table: KeyTable;
  readonly #aggregation: Aggregation;
  readonly #rowsTarget: number;
  /** The target, less what long lists count for. */
  #rowsLimit: number;

  // By firing.
  readonly #keys = new IntList();
  readonly #firedCells = new IntList();
  readonly #starts = new NumberList();
  readonly #ends = new NumberList();
  readonly #watermarks = new NumberList();
  readonly #areLate = new IntList();
  /** The rows that take back a session. */
  readonly #deletions = new IntList();
  #replaced = new Map<number, readonly number[]>();

  /** For each capture, a column for each aggregate. */
  #captures: Column[][] = [];
  #capturedCount = 0;

  constructor({ key, window }: WindowDefinition, table: KeyTable, aggregation: Aggregation, rowsTarget: number) {
    this.fields = [...aggregation.aggregates.keys()].filter((field) => field !== UNSHOWN);
    this.#keyFields = key;
    this.#hasBounds = window.type !== 'count';
    this.#table = table;
    this.#aggregation = aggregation;
    this.#rowsTarget = this.#rowsLimit = rowsTarget;
  }

  get length(): number {
    return this.#keys.length;
  }

  get isFull(): boolean {
    return this.#keys.length >= this.#rowsLimit;
  }

  add(key: number, cell: number, start: number, end: number, watermark: number, isLate: boolean): void {
    this.#keys.push(key);
    this.#firedCells.push(cell);
    this.#starts.push(start);
    this.#ends.push(end);
    this.#watermarks.push(watermark);
    this.#areLate.push(isLate ? 1 : 0);
  }

  /** Fires a window on time for as many of these keys as there is room for, and returns how many that is. */
  addAll(keys: Int32Array, cells: Int32Array, { start, end }: Bounds, watermark: number): number {
    const count = Math.max(0, Math.min(keys.length, this.#rowsLimit - this.length));
    this.#keys.pushAll(keys.subarray(0, count));
    this.#firedCells.pushAll(cells.subarray(0, count));
    this.#areLate.pushAll(new Int32Array(count));
    this.#starts.fillTo(this.length, start);
    this.#ends.fillTo(this.length, end);
    this.#watermarks.fillTo(this.length, watermark);
    return count;
  }

  /** The firing just added is no result, but takes back the one with its key and start. */
  makeDeletion(): void {
    this.#deletions.push(this.#keys.length - 1);
  }

  /** The firing just added holds a list of so many values. */
  noteListed(count: number): void {
    this.#rowsLimit -= Math.floor(count / VALUES_PER_ROW);
  }

  /** The next firing replaces the sessions that fired with these starts. */
  noteReplaced(starts: readonly number[]): void {
    this.#replaced.set(this.length, starts);
  }

  /** Valid until a firing is added after the next `take`. */
  fired(): Fired {
    const [starts, ends, watermarks] = [this.#starts.view(), this.#ends.view(), this.#watermarks.view()];
    return { keys: this.#keys.view(), starts, ends, watermarks, replaced: this.#replaced };
  }

  /** Reads the cells that have fired. Nothing needs the retired ones after that. */
  capture(): void {
    const from = this.#capturedCount;
    if (from < this.#keys.length) {
      const firings: Firings = {
        areEarly: this.areEarly,
        starts: this.#starts.view(from),
        ends: this.#ends.view(from),
        watermarks: this.#watermarks.view(from),
        areLate: this.#areLate.view(from),
        keys: () => this.#table.columnOf(this.#keys.view(from)),
      };
      this.#captures.push(this.#aggregation.results(this.#firedCells.view(from), firings));
      this.#capturedCount = this.#keys.length;
    }
    this.#aggregation.cells.recycle();
  }

  /** All that has been gathered. */
  take(marks: Marks): Batch {
    this.#aggregation.cells.settle();
    this.capture();
    this.areEarly = false;
    this.#rowsLimit = this.#rowsTarget;
    const { length } = this;
    if (length === 0) return Batch.ofColumns(0, [], { marks });

    const kinds = this.#deletions.length > 0 ? new Uint8Array(length) : undefined;
    for (const row of this.#deletions.view()) kinds![row] = DELETE;
    const values = this.fields.map((_, index) => concatColumns(this.#captures.map((columns) => columns[index]!)));
    const columns = this.columnsOf(this.#keys.view(), this.#starts.view().slice(), this.#ends.view().slice(), values);
    const times = this.#hasBounds ? lastInstants(this.#ends.view()) : undefined;
    const batch = Batch.ofColumns(length, columns, { marks, times, kinds });
    if (this.#replaced.size > 0) this.#replaced = new Map();
    const lists = [this.#keys, this.#firedCells, this.#starts, this.#ends, this.#watermarks, this.#areLate];
    for (const list of [...lists, this.#deletions]) list.length = 0;
    this.#captures = [];
    this.#capturedCount = 0;
    return batch;
  }

  /** `values` has a column for each of `fields`. */
  columnsOf(keys: Int32Array, starts: Float64Array, ends: Float64Array, values: Column[]): [string, Column][] {
    const columns = keyFieldsOf(this.#table.columnOf(keys), this.#keyFields);
    if (this.#hasBounds) columns.push(['windowStart', numberColumn(starts)], ['windowEnd', numberColumn(ends)]);
    this.fields.forEach((field, index) => columns.push([field, values[index]!]));
    return columns;
  }
}

export function lastInstants(ends: Float64Array): Float64Array {
  const times = new Float64Array(ends.length);
  for (let row = 0; row < times.length; row++) times[row] = ends[row]! - 1;
  return times;
}
