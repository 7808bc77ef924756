/** Writes a record's values as cells: a tag, and then what it says. These bytes are stored in checkpoints. */
import { serialize } from 'node:v8';
import { type Column, NULL_TEXT, valueAt } from '../../../shared/batch/column.js';
import { messageOf, StrandlineError } from '../../../shared/errors.js';
import { checkSavable } from '../../code/user-state.js';

export const Tag = {
  missing: 0,
  null: 1,
  false: 2,
  true: 3,
  int32: 4,
  double: 5,
  /** One byte of length, then UTF-8. */
  shortText: 6,
  // The rest have four bytes of length.
  text: 7,
  /** Cells. */
  list: 8,
  /** Cells: names and values in turn. */
  object: 9,
  /** V8's format for structured clones. */
  clone: 10,
} as const;

const SHORT_TEXT_MAX = 255;
/** What lies deeper may be a cycle, which V8's format can hold. */
const DEPTH_MAX = 16;

/** An object that comes back whole from its own fields. */
export function isPlainRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && Object.getPrototypeOf(value) === Object.prototype;
}

export class CellWriter {
  size = 0;
  // One memory, seen in three ways.
  words = new Int32Array(256);
  #bytes = Buffer.from(this.words.buffer);
  #view = new DataView(this.words.buffer);

  /** Begins a row, whose first word is the number of its shape. */
  begin(shape: number): void {
    this.words[0] = shape;
    this.size = 4;
  }

  /** Pads the row with zeros, and returns its length in words. */
  end(): number {
    this.#reserve(3);
    while (this.size % 4 !== 0) this.#bytes[this.size++] = 0;
    return this.size >> 2;
  }

  field(column: Column, row: number): void {
    if (column.kind === 'number') {
      const number = column.values[row]!;
      if (Number.isNaN(number)) this.#tag(Tag.null);
      else this.#number(number);
    } else if (column.kind === 'text') {
      this.#textBytes(column.bytes, column.starts[row]!, column.ends[row]!);
    } else {
      this.value(valueAt(column, row));
    }
  }

  value(value: unknown, depth = 0): void {
    if (typeof value === 'number') return this.#number(value);
    if (typeof value === 'string') return this.#string(value);
    if (typeof value === 'boolean') return this.#tag(value ? Tag.true : Tag.false);
    if (value === null || value === undefined) return this.#tag(value === null ? Tag.null : Tag.missing);
    if (depth < DEPTH_MAX && Array.isArray(value)) {
      const start = this.#open(Tag.list);
      for (const item of value) this.value(item, depth + 1);
      this.#close(start);
    } else if (depth < DEPTH_MAX && isPlainRecord(value)) {
      const start = this.#open(Tag.object);
      for (const name in value) {
        this.#string(name);
        this.value(value[name], depth + 1);
      }
      this.#close(start);
    } else {
      this.#clone(value);
    }
  }

  #number(number: number): void {
    this.#reserve(9);
    const isInt = Object.is(number | 0, number);
    this.#bytes[this.size] = isInt ? Tag.int32 : Tag.double;
    if (isInt) this.#view.setInt32(this.size + 1, number, true);
    else this.#view.setFloat64(this.size + 1, number, true);
    this.size += isInt ? 5 : 9;
  }

  #textBytes(from: Buffer, start: number, end: number): void {
    if (start === NULL_TEXT) return this.#tag(Tag.null);
    if (end - start > SHORT_TEXT_MAX) return this.#sized(Tag.text, from.subarray(start, end));
    this.#reserve(2 + end - start);
    const bytes = this.#bytes;
    let at = this.size;
    bytes[at++] = Tag.shortText;
    bytes[at++] = end - start;
    for (let index = start; index < end; index++) bytes[at++] = from[index]!;
    this.size = at;
  }

  #string(text: string): void {
    if (text.length <= SHORT_TEXT_MAX && this.#ascii(text)) return;
    // UTF-8 cannot spell half of a surrogate pair.
    if (!text.isWellFormed()) return this.#clone(text);
    const bytes = Buffer.from(text);
    this.#textBytes(bytes, 0, bytes.length);
  }

  /** False, with nothing kept, if it is not ASCII. */
  #ascii(text: string): boolean {
    this.#reserve(2 + text.length);
    const bytes = this.#bytes;
    const start = this.size + 2;
    for (let index = 0; index < text.length; index++) {
      const unit = text.charCodeAt(index);
      if (unit >= 0x80) return false;
      bytes[start + index] = unit;
    }
    bytes[start - 2] = Tag.shortText;
    bytes[start - 1] = text.length;
    this.size = start + text.length;
    return true;
  }

  #clone(value: unknown): void {
    try {
      checkSavable(value, 'A value in a record that a step must keep');
      this.#sized(Tag.clone, serialize(value));
    } catch (error) {
      throw new StrandlineError('RECORD_NOT_SAVABLE', `${messageOf(error)}.`, { fatal: true });
    }
  }

  #sized(tag: number, bytes: Uint8Array): void {
    const start = this.#open(tag);
    this.#reserve(bytes.length);
    this.#bytes.set(bytes, start);
    this.size += bytes.length;
    this.#close(start);
  }

  /** Returns where the cell's content starts. */
  #open(tag: number): number {
    this.#reserve(5);
    this.#bytes[this.size] = tag;
    return (this.size += 5);
  }

  #close(start: number): void {
    this.#view.setInt32(start - 4, this.size - start, true);
  }

  #tag(tag: number): void {
    this.#reserve(1);
    this.#bytes[this.size++] = tag;
  }

  #reserve(count: number): void {
    if (this.size + count <= this.#bytes.length) return;
    const words = new Int32Array((this.size + count) >> 1);
    words.set(this.words);
    this.words = words;
    this.#bytes = Buffer.from(words.buffer);
    this.#view = new DataView(words.buffer);
  }
}
