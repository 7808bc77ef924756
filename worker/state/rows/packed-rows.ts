/** Some rows, copied out of a `RowStore` and laid end to end, on their way into a batch or a checkpoint. */
import { Batch, type BatchMeta } from '../../../shared/batch/batch.js';
import { type Column, valueColumn } from '../../../shared/batch/column.js';
import { valueAtPath } from '../../../shared/batch/paths.js';
import { NONE } from '../lists.js';
import { CellReader, MISSING_CELL, NULL_CELL, objectOf } from './cell-reader.js';
import { isPlainRecord } from './cell-writer.js';
import { notationIn, type Shape, type Spelling } from './shapes.js';

export class PackedRows {
  readonly length: number;
  readonly words: Int32Array;
  /** Row `i` lies from `offsets[i]` to `offsets[i + 1]`. One with no words is absent, and all its fields are null. */
  readonly offsets: Int32Array;
  /** By the number in a row's first word. */
  readonly shapes: readonly Shape[];
  readonly #reader: CellReader;

  constructor(words: Int32Array, offsets: Int32Array, shapes: readonly Shape[]) {
    this.length = offsets.length - 1;
    this.words = words;
    this.offsets = offsets;
    this.shapes = shapes;
    this.#reader = new CellReader(words);
  }

  /** `NONE` if the row is absent. */
  shapeAt(row: number): number {
    return this.offsets[row] === this.offsets[row + 1] ? NONE : this.words[this.offsets[row]!]!;
  }

  /** The numbers of the shapes that its rows have. */
  usedShapes(): number[] {
    const used = new Set<number>();
    for (let row = 0, last = NONE; row < this.length; row++) {
      const shape = this.shapeAt(row);
      if (shape !== last && shape !== NONE) used.add((last = shape));
    }
    return [...used];
  }

  /** These rows, in this order. */
  select(rows: Int32Array): PackedRows {
    const offsets = new Int32Array(rows.length + 1);
    for (let i = 0; i < rows.length; i++)
      offsets[i + 1] = offsets[i]! + this.offsets[rows[i]! + 1]! - this.offsets[rows[i]!]!;
    const words = new Int32Array(offsets[rows.length]!);
    for (let i = 0; i < rows.length; i++)
      copyWords(this.words, this.offsets[rows[i]!]!, words, offsets[i]!, offsets[i + 1]! - offsets[i]!);
    return new PackedRows(words, offsets, this.shapes);
  }

  /** The rows as the records that they were: as columns, if they all have the same fields. None may be absent. */
  batch(spelling: Spelling, meta: BatchMeta = {}): Batch {
    const [first, ...others] = this.usedShapes().map((shape) => this.shapes[shape]!.names);
    if (first && others.length === 0) return Batch.ofColumns(this.length, this.columns(first, spelling), meta);
    const records = Array.from({ length: this.length }, (_, row) => this.record(row));
    if (spelling === null || !records.every(isPlainRecord)) return Batch.ofRecords(records, meta);
    // Only a column can carry a notation.
    const names = [...new Set(records.flatMap((record) => Object.keys(record)))];
    return Batch.ofColumns(this.length, this.columns(names, spelling), meta);
  }

  /** Any fields or paths. */
  columns(names: readonly string[], spelling: Spelling): Map<string, Column> {
    const used = this.usedShapes();
    const isHeld = (name: string): boolean =>
      used.every((shape) => {
        const held = this.shapes[shape]!.names;
        return held && (held.includes(name) || !name.includes('.'));
      });
    const direct = names.filter(isHeld);
    const cells = this.#findCells(direct, used);
    let records: unknown[] | undefined;
    return new Map(
      names.map((name): [string, Column] => {
        const notation = notationIn(spelling, name);
        const at = direct.indexOf(name);
        if (at !== NONE) return [name, this.#reader.column(cells[at]!, notation)];
        records ??= Array.from({ length: this.length }, (_, row) => this.record(row));
        const values = records.map((record, row) => (this.shapeAt(row) === NONE ? null : valueAtPath(record, name)));
        return [name, valueColumn(values, notation)];
      }),
    );
  }

  /** An object for each row, or null where it is absent. */
  records(): readonly unknown[] {
    const present = Int32Array.from({ length: this.length }, (_, row) => row).filter(
      (row) => this.shapeAt(row) !== NONE,
    );
    if (present.length === this.length) return this.batch(null).records();
    const records = new Array<unknown>(this.length).fill(null);
    const found = this.select(present).records();
    present.forEach((row, index) => (records[row] = found[index]));
    return records;
  }

  /** The slow way, for a few. */
  record(row: number): unknown {
    if (this.shapeAt(row) === NONE) return null;
    const { names } = this.shapes[this.shapeAt(row)]!;
    let cell = 4 * (this.offsets[row]! + 1);
    if (!names) return this.#reader.value(cell);
    const items: unknown[] = [];
    for (const name of names) {
      const value = this.#reader.value(cell);
      if (value !== undefined) items.push(name, value);
      cell = this.#reader.after(cell);
    }
    return objectOf(items);
  }

  /** For each name, each row's cell. */
  #findCells(names: readonly string[], used: readonly number[]): Int32Array[] {
    const cells = names.map(() => new Int32Array(this.length).fill(MISSING_CELL));
    if (names.length === 0) return cells;
    const byName = new Map(names.map((name, at) => [name, cells[at]!]));
    // By shape, and then by field up to the last that is wanted: where its cells are noted.
    const targets: (Int32Array | undefined)[][] = [];
    for (const shape of used) {
      const all = this.shapes[shape]!.names!.map((name) => byName.get(name));
      targets[shape] = all.slice(0, all.findLastIndex(Boolean) + 1);
    }
    for (let row = 0; row < this.length; row++) {
      const shape = this.shapeAt(row);
      if (shape === NONE) for (const column of cells) column[row] = NULL_CELL;
      else noteCells(this.#reader, 4 * (this.offsets[row]! + 1), targets[shape]!, row);
    }
    return cells;
  }
}

function noteCells(reader: CellReader, first: number, targets: readonly (Int32Array | undefined)[], row: number): void {
  for (let field = 0, cell = first; field < targets.length; field++, cell = reader.after(cell)) {
    const target = targets[field];
    if (target) target[row] = cell;
  }
}

/** A loop, since a native copy costs more to start than a row takes. */
export function copyWords(from: Int32Array, start: number, to: Int32Array, at: number, count: number): void {
  for (let word = 0; word < count; word++) to[at + word] = from[start + word]!;
}
