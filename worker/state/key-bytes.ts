/**
 * Keys as bytes. Invariant: two keys are the same group exactly if their bytes are equal, whatever columns held them.
 * Text is its own UTF-8, so a parser's bytes serve as they lie. All else starts with a byte that UTF-8 never uses.
 * These bytes are stored in checkpoints.
 */
import { type Column, NULL_TEXT, valueAt } from '../../shared/batch/column.js';
import type { RowFailure } from '../../shared/batch/rejection.js';
import { messageOf } from '../../shared/errors.js';

const Tag = {
  /** Inside a list or object. The text runs up to the next tag. */
  text: 0xf5,
  /** A length, then UTF-16: text with half of a surrogate pair, which UTF-8 cannot spell. */
  brokenText: 0xf6,
  number: 0xf7,
  bigint: 0xf8,
  date: 0xf9,
  list: 0xfa,
  /** Names and values in turn, sorted by name. */
  object: 0xfb,
  end: 0xfc,
  true: 0xfd,
  false: 0xfe,
  null: 0xff,
} as const;

const DEPTH_MAX = 64;

/** Row `i` is `bytes[starts[i] .. ends[i])`. */
export interface KeyBytes {
  readonly bytes: Buffer;
  readonly starts: Int32Array;
  readonly ends: Int32Array;
}

/** One column is the key itself; none or several make a list. A row whose value cannot be a key joins `failures`. */
export function encodeKeys(
  columns: readonly Column[],
  length: number,
  failures: RowFailure[],
  what = 'the key',
): KeyBytes {
  const only = columns.length === 1 ? columns[0] : undefined;
  if (only?.kind === 'text' && !only.starts.includes(NULL_TEXT)) return only;

  const writer = new KeyWriter(length * 12);
  const offsets = new Int32Array(length + 1);
  for (let row = 0; row < length; row++) {
    try {
      if (only) writer.field(only, row, 0);
      else writer.fields(columns, row);
    } catch (error) {
      failures.push({ row, reason: `${what} ${messageOf(error)}` });
      writer.length = offsets[row]!;
    }
    offsets[row + 1] = writer.length;
  }
  return { bytes: writer.bytes, starts: offsets.subarray(0, length), ends: offsets.subarray(1) };
}

/** Throws if the value cannot be a key, with a message that goes on from the value's name. */
export function encodeKey(key: unknown): Buffer {
  const writer = new KeyWriter(64);
  writer.value(key, 0);
  return writer.bytes.subarray(0, writer.length);
}

export function isTextKey(bytes: Buffer, start: number, end: number): boolean {
  return start === end || bytes[start]! < Tag.text;
}

export function decodeKey(bytes: Buffer, start: number, end: number): unknown {
  return isTextKey(bytes, start, end) ? bytes.toString('utf8', start, end) : new KeyReader(bytes, start).value();
}

class KeyWriter {
  bytes: Buffer;
  length = 0;
  #view: DataView;

  constructor(capacity: number) {
    this.bytes = Buffer.allocUnsafe(capacity);
    this.#view = viewOf(this.bytes);
  }

  fields(columns: readonly Column[], row: number): void {
    this.#tag(Tag.list);
    for (const column of columns) this.field(column, row, 1);
    this.#tag(Tag.end);
  }

  field(column: Column, row: number, depth: number): void {
    if (column.kind === 'value') return this.value(column.values[row], depth);
    if (column.kind === 'number') return this.#number(Tag.number, column.values[row]!);
    if (column.kind === 'exact') return this.value(valueAt(column, row), depth);
    const start = column.starts[row]!;
    const end = column.ends[row]!;
    if (start === NULL_TEXT) return this.#tag(Tag.null);
    if (depth > 0) this.#tag(Tag.text);
    const bytes = this.#reserve(end - start);
    let length = this.length;
    for (let at = start; at < end; at++) bytes[length++] = column.bytes[at]!;
    this.length = length;
  }

  value(value: unknown, depth: number): void {
    if (typeof value === 'string') return this.#string(value, depth);
    if (typeof value === 'number') return this.#number(Tag.number, value);
    if (typeof value === 'boolean') return this.#tag(value ? Tag.true : Tag.false);
    if (value === null || value === undefined) return this.#tag(Tag.null);
    if (value instanceof Date) return this.#number(Tag.date, value.getTime());
    if (typeof value !== 'bigint') return this.#container(value, depth + 1);
    this.#tag(Tag.bigint);
    this.#string(String(value), 0);
    this.#tag(Tag.end);
  }

  #container(value: NonNullable<unknown>, depth: number): void {
    if (depth > DEPTH_MAX) throw new Error(`is nested more than ${DEPTH_MAX} deep`);
    if (Array.isArray(value)) {
      this.#tag(Tag.list);
      for (const item of value) this.value(item, depth);
    } else {
      const kind = Object.prototype.toString.call(value).slice('[object '.length, -1);
      if (kind !== 'Object') throw new Error(`holds a ${kind}; use text, numbers, booleans, arrays or plain objects`);
      this.#tag(Tag.object);
      for (const [name, item] of Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1))) {
        if (item === undefined) continue;
        this.#string(name, depth);
        this.value(item, depth);
      }
    }
    this.#tag(Tag.end);
  }

  #string(text: string, depth: number): void {
    const bytes = this.#reserve(5 + 3 * text.length);
    const start = depth > 0 ? this.length + 1 : this.length;
    if (depth > 0) bytes[this.length] = Tag.text;
    let allBits = 0;
    for (let at = 0; at < text.length; at++) {
      const unit = text.charCodeAt(at);
      allBits |= unit;
      bytes[start + at] = unit;
    }
    if (allBits < 0x80) {
      this.length = start + text.length;
    } else if (text.isWellFormed()) {
      this.length = start + bytes.write(text, start);
    } else {
      this.#tag(Tag.brokenText);
      this.length = bytes.writeUInt32LE(2 * text.length, this.length);
      this.length += bytes.write(text, this.length, 'utf16le');
    }
  }

  #number(tag: number, value: number): void {
    if (Number.isNaN(value)) return this.#tag(Tag.null);
    this.#reserve(9)[this.length] = tag;
    // Adding zero turns -0 into 0.
    this.#view.setFloat64(this.length + 1, value + 0, true);
    this.length += 9;
  }

  #tag(tag: number): void {
    this.#reserve(1)[this.length++] = tag;
  }

  #reserve(count: number): Buffer {
    if (this.length + count > this.bytes.length) {
      this.bytes = Buffer.concat([this.bytes], 2 * (this.length + count));
      this.#view = viewOf(this.bytes);
    }
    return this.bytes;
  }
}

class KeyReader {
  readonly #bytes: Buffer;
  #at: number;

  constructor(bytes: Buffer, start: number) {
    this.#bytes = bytes;
    this.#at = start;
  }

  value(): unknown {
    const tag = this.#bytes[this.#at++];
    switch (tag) {
      case Tag.text:
        return this.#text();
      case Tag.brokenText: {
        const length = this.#bytes.readUInt32LE(this.#skip(4));
        return this.#bytes.toString('utf16le', this.#skip(length), this.#at);
      }
      case Tag.number:
        return this.#bytes.readDoubleLE(this.#skip(8));
      case Tag.date:
        return new Date(this.#bytes.readDoubleLE(this.#skip(8)));
      case Tag.bigint: {
        const digits = this.#text();
        this.#skip(1);
        return BigInt(digits);
      }
      case Tag.list:
        return this.#untilEnd(() => this.value());
      case Tag.object:
        return Object.fromEntries(this.#untilEnd(() => [this.value() as string, this.value()] as const));
      default:
        return tag === Tag.null ? null : tag === Tag.true;
    }
  }

  #text(): string {
    const start = this.#at;
    while (this.#bytes[this.#at]! < Tag.text) this.#at++;
    return this.#bytes.toString('utf8', start, this.#at);
  }

  #untilEnd<T>(read: () => T): T[] {
    const items: T[] = [];
    while (this.#bytes[this.#at] !== Tag.end) items.push(read());
    this.#skip(1);
    return items;
  }

  /** Returns where the skipped bytes start. */
  #skip(count: number): number {
    this.#at += count;
    return this.#at - count;
  }
}

export function viewOf(bytes: Uint8Array): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.byteLength);
}
