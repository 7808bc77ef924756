/** Reads what `CellWriter` wrote, as values or as whole columns. A cell is known by the byte at which it starts. */
import { deserialize } from 'node:v8';
import {
  type Column,
  type Notation,
  NULL_TEXT,
  numberColumn,
  textColumn,
  valueColumn,
} from '../../../shared/batch/column.js';
import { hashKey } from '../../../shared/key-groups.js';
import { Tag } from './cell-writer.js';

/** In place of a cell, for a field that its row lacks. */
export const MISSING_CELL = -1;
/** In place of a cell, for a row that is not there at all, as on the other side of an outer join. */
export const NULL_CELL = -2;

const NUMBER_TAGS = (1 << Tag.null) | (1 << Tag.int32) | (1 << Tag.double);
const TEXT_TAGS = (1 << Tag.null) | (1 << Tag.shortText) | (1 << Tag.text);

export class CellReader {
  readonly #bytes: Buffer;
  readonly #view: DataView;

  constructor({ buffer, byteOffset, byteLength }: Int32Array) {
    this.#bytes = Buffer.from(buffer, byteOffset, byteLength);
    this.#view = new DataView(buffer, byteOffset, byteLength);
  }

  /** Where the cell ends. */
  after(cell: number): number {
    const tag = this.#bytes[cell]!;
    if (tag === Tag.shortText) return cell + 2 + this.#bytes[cell + 1]!;
    if (tag <= Tag.double) return cell + (tag < Tag.int32 ? 1 : tag === Tag.int32 ? 5 : 9);
    return cell + 5 + this.#view.getInt32(cell + 1, true);
  }

  isNull(cell: number): boolean {
    return this.#bytes[cell]! <= Tag.null;
  }

  hash(cell: number, seed: number): number {
    let hash = seed;
    for (let at = cell, end = this.after(cell); at < end; at++) hash = Math.imul(hash ^ this.#bytes[at]!, 0x01000193);
    return Math.imul(hash ^ (hash >>> 15), 0x9e3779b1);
  }

  /** Of a cell that is a whole record: the sum that its fields would give as cells of their own. */
  hashWhole(cell: number): number {
    if (this.#bytes[cell] !== Tag.object) return this.hash(cell, 0);
    let hash = 0;
    for (let name = cell + 5, end = this.after(cell); name < end; name = this.after(this.after(name))) {
      const value = this.after(name);
      if (!this.isNull(value)) hash = (hash + this.hash(value, hashKey(this.value(name)))) | 0;
    }
    return hash;
  }

  value(cell: number): unknown {
    switch (this.#tagOf(cell)) {
      case Tag.missing:
        return undefined;
      case Tag.null:
        return null;
      case Tag.false:
        return false;
      case Tag.true:
        return true;
      case Tag.int32:
        return this.#view.getInt32(cell + 1, true);
      case Tag.double:
        return this.#view.getFloat64(cell + 1, true);
      case Tag.shortText:
        return this.#bytes.toString('utf8', cell + 2, this.after(cell));
      case Tag.text:
        return this.#bytes.toString('utf8', cell + 5, this.after(cell));
      case Tag.list:
        return this.#items(cell);
      case Tag.object:
        return objectOf(this.#items(cell));
      default:
        return deserialize(Buffer.from(this.#bytes.subarray(cell + 5, this.after(cell))));
    }
  }

  /** The leanest kind of column that holds them. Its text lies in this reader's memory. */
  column(cells: Int32Array, notation: Notation | undefined): Column {
    let tags = 0;
    for (let row = 0; row < cells.length; row++) tags |= 1 << this.#tagOf(cells[row]!);
    const numbers = (tags & ~NUMBER_TAGS) === 0 && this.#numbers(cells);
    if (numbers) return numberColumn(numbers);
    if ((tags & ~TEXT_TAGS) === 0) return this.#texts(cells, notation);
    return valueColumn(
      Array.from(cells, (cell) => this.value(cell)),
      notation,
    );
  }

  #tagOf(cell: number): number {
    return cell >= 0 ? this.#bytes[cell]! : cell === NULL_CELL ? Tag.null : Tag.missing;
  }

  #items(cell: number): unknown[] {
    const items: unknown[] = [];
    for (let at = cell + 5, end = this.after(cell); at < end; at = this.after(at)) items.push(this.value(at));
    return items;
  }

  /** Undefined if one is a function's NaN, which a column of numbers would take for null. */
  #numbers(cells: Int32Array): Float64Array | undefined {
    const numbers = new Float64Array(cells.length);
    for (let row = 0; row < cells.length; row++) {
      const cell = cells[row]!;
      const tag = this.#tagOf(cell);
      if (tag === Tag.null) numbers[row] = NaN;
      else if (tag === Tag.int32) numbers[row] = this.#view.getInt32(cell + 1, true);
      else if (Number.isNaN((numbers[row] = this.#view.getFloat64(cell + 1, true)))) return undefined;
    }
    return numbers;
  }

  #texts(cells: Int32Array, notation: Notation | undefined): Column {
    const starts = new Int32Array(cells.length);
    const ends = new Int32Array(cells.length);
    for (let row = 0; row < cells.length; row++) {
      const cell = cells[row]!;
      const tag = this.#tagOf(cell);
      starts[row] = tag === Tag.null ? NULL_TEXT : cell + (tag === Tag.shortText ? 2 : 5);
      ends[row] = tag === Tag.null ? NULL_TEXT : this.after(cell);
    }
    return textColumn(this.#bytes, starts, ends, notation);
  }
}

/** Of names and values in turn. */
export function objectOf(items: readonly unknown[]): Record<string, unknown> {
  let object: Record<string, unknown> = {};
  for (let at = 0; at < items.length; at += 2) {
    const name = items[at] as string;
    // Assigning to `__proto__` would replace the prototype instead of making a field.
    if (name === '__proto__') object = { ...object, [name]: items[at + 1] };
    else object[name] = items[at + 1];
  }
  return object;
}
