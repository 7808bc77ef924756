/**
 * Gathers firings, and the watermarks between them, into batches of results.
 * A firing only names its cell, which is read later with many others. So `capture` before changing a cell that has fired.
 */
import { Batch } from '../../../shared/batch/batch.js';
import { type Column, numberColumn, valueColumn, valuesOf } from '../../../shared/batch/column.js';
import type { Firings } from '../../aggregates/aggregate.js';
import { IntList, NumberList } from '../../state/lists.js';
import type { Intake } from './intake.js';

export class Results {
  readonly #keyFields: readonly string[];
  readonly #intake: Intake;
  readonly #rowsTarget: number;

  // By firing.
  readonly #keys = new IntList();
  readonly #firedCells = new IntList();
  readonly #starts = new NumberList();
  readonly #ends = new NumberList();
  readonly #watermarks = new NumberList();
  readonly #areLate = new IntList();
  #replaces: (readonly number[] | undefined)[] | undefined;

  /** For each capture, a column for each aggregate. */
  #captures: Column[][] = [];
  #capturedCount = 0;
  #markRows: number[] = [];
  #markValues: number[] = [];

  constructor(keyFields: readonly string[], intake: Intake, rowsTarget: number) {
    this.#keyFields = keyFields;
    this.#intake = intake;
    this.#rowsTarget = rowsTarget;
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

  /** The firing just added replaces the results of the sessions that start at these times. */
  setReplaced(starts: readonly number[]): void {
    (this.#replaces ??= [])[this.#keys.length - 1] = starts;
  }

  mark(watermark: number): void {
    this.#markRows.push(this.#keys.length);
    this.#markValues.push(watermark);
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
        keys: () => this.#intake.table.columnOf(this.#keys.view(from)),
      };
      this.#intake.cells.settle();
      const columns: Column[] = [];
      for (const aggregate of this.#intake.aggregates.values())
        columns.push(aggregate.results(this.#firedCells.view(from), firings));
      this.#captures.push(columns);
      this.#capturedCount = this.#keys.length;
    }
    this.#intake.cells.recycle();
  }

  /** All that has been gathered, if anything has. */
  take(): Batch | undefined {
    this.capture();
    const length = this.#keys.length;
    if (length === 0 && this.#markRows.length === 0) return undefined;
    const marks = { rows: this.#markRows, values: this.#markValues };
    this.#markRows = [];
    this.#markValues = [];
    if (length === 0) return Batch.ofColumns(0, [], { marks });

    const sparse = this.#replaces;
    const replaces = sparse && Array.from({ length }, (_, row) => sparse[row]);
    const batch = Batch.ofColumns(length, this.#columns(), { marks, times: lastInstants(this.#ends.view()), replaces });
    for (const list of [this.#keys, this.#firedCells, this.#starts, this.#ends, this.#watermarks, this.#areLate]) {
      list.length = 0;
    }
    this.#replaces = undefined;
    this.#captures = [];
    this.#capturedCount = 0;
    return batch;
  }

  #columns(): (readonly [string, Column])[] {
    const keys = this.#intake.table.columnOf(this.#keys.view());
    const keyPart = (part: number): Column =>
      this.#keyFields.length === 1 ? keys : valueColumn(valuesOf(keys).map((key) => (key as unknown[])[part]));
    return [
      ...this.#keyFields.map((field, part) => [field, keyPart(part)] as const),
      ['windowStart', numberColumn(this.#starts.view().slice())],
      ['windowEnd', numberColumn(this.#ends.view().slice())],
      ...Array.from(
        this.#intake.aggregates.keys(),
        (field, index) => [field, joined(this.#captures.map((columns) => columns[index]!))] as const,
      ),
    ];
  }
}

function lastInstants(ends: Float64Array): Float64Array {
  const times = new Float64Array(ends.length);
  for (let row = 0; row < times.length; row++) times[row] = ends[row]! - 1;
  return times;
}

function joined(pieces: readonly Column[]): Column {
  if (pieces.length === 1) return pieces[0]!;
  if (!pieces.every((piece) => piece.kind === 'number')) return valueColumn(pieces.flatMap(valuesOf));
  const values = new Float64Array(pieces.reduce((length, piece) => length + piece.values.length, 0));
  let length = 0;
  for (const piece of pieces) {
    values.set(piece.values, length);
    length += piece.values.length;
  }
  return numberColumn(values);
}
