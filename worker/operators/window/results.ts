/**
 * Gathers firings into batches of results.
 * A firing only names its cell, which is read later with many others. So `capture` before changing a cell that has fired.
 */
import { Batch } from '../../../shared/batch/batch.js';
import { type Column, numberColumn } from '../../../shared/batch/column.js';
import { concatColumns } from '../../../shared/batch/concat.js';
import type { Marks } from '../../../shared/batch/marks.js';
import { DELETE } from '../../../shared/batch/row-kinds.js';
import type { Firings } from '../../aggregates/aggregate.js';
import type { Aggregation } from '../../aggregates/aggregation.js';
import { keyFieldsOf } from '../../state/key-columns.js';
import type { KeyTable } from '../../state/key-table.js';
import { IntList, NumberList } from '../../state/lists.js';

export class Results {
  readonly #keyFields: readonly string[];
  readonly #table: KeyTable;
  readonly #aggregation: Aggregation;
  readonly #rowsTarget: number;

  // By firing.
  readonly #keys = new IntList();
  readonly #firedCells = new IntList();
  readonly #starts = new NumberList();
  readonly #ends = new NumberList();
  readonly #watermarks = new NumberList();
  readonly #areLate = new IntList();
  /** The rows that take back a session. */
  readonly #deletions = new IntList();

  /** For each capture, a column for each aggregate. */
  #captures: Column[][] = [];
  #capturedCount = 0;

  constructor(keyFields: readonly string[], table: KeyTable, aggregation: Aggregation, rowsTarget: number) {
    this.#keyFields = keyFields;
    this.#table = table;
    this.#aggregation = aggregation;
    this.#rowsTarget = rowsTarget;
  }

  get length(): number {
    return this.#keys.length;
  }

  get isFull(): boolean {
    return this.#keys.length >= this.#rowsTarget;
  }

  add(key: number, cell: number, start: number, end: number, watermark: number, isLate: boolean): void {
    this.#keys.push(key);
    this.#firedCells.push(cell);
    this.#starts.push(start);
    this.#ends.push(end);
    this.#watermarks.push(watermark);
    this.#areLate.push(isLate ? 1 : 0);
  }

  /** The firing just added is no result, but takes back the one with its key and start. */
  makeDeletion(): void {
    this.#deletions.push(this.#keys.length - 1);
  }

  /** Reads the cells that have fired. Nothing needs the retired ones after that. */
  capture(): void {
    const from = this.#capturedCount;
    if (from < this.#keys.length) {
      const firings: Firings = {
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
    const { length } = this;
    if (length === 0) return Batch.ofColumns(0, [], { marks });

    const kinds = this.#deletions.length > 0 ? new Uint8Array(length) : undefined;
    for (const row of this.#deletions.view()) kinds![row] = DELETE;
    const batch = Batch.ofColumns(length, this.#columns(), { marks, times: lastInstants(this.#ends.view()), kinds });
    const lists = [this.#keys, this.#firedCells, this.#starts, this.#ends, this.#watermarks, this.#areLate];
    for (const list of [...lists, this.#deletions]) list.length = 0;
    this.#captures = [];
    this.#capturedCount = 0;
    return batch;
  }

  #columns(): (readonly [string, Column])[] {
    return [
      ...keyFieldsOf(this.#table.columnOf(this.#keys.view()), this.#keyFields),
      ['windowStart', numberColumn(this.#starts.view().slice())],
      ['windowEnd', numberColumn(this.#ends.view().slice())],
      ...Array.from(
        this.#aggregation.aggregates.keys(),
        (field, index) => [field, concatColumns(this.#captures.map((columns) => columns[index]!))] as const,
      ),
    ];
  }
}

function lastInstants(ends: Float64Array): Float64Array {
  const times = new Float64Array(ends.length);
  for (let row = 0; row < times.length; row++) times[row] = ends[row]! - 1;
  return times;
}
