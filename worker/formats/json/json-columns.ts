/** Reads some fields of JSON lines straight into columns. The rest of each line is checked, and nothing is made of it. */
import { type Column, NULL_TEXT, numberColumn, valueColumn } from '../../../shared/batch/column.js';
import { scanNumber } from '../../../shared/batch/numbers.js';
import { CLOSE_BRACE, COLON, COMMA, CR, LF, nextLine, OPEN_BRACE, OPEN_BRACKET, QUOTE } from '../bytes.js';
import type { BatchBuilder, Cursor, Rows } from '../record-reader.js';
import { parseJson, parseRecord } from './parse-json.js';
import { INVALID, skipNumber, skipPlainText, skipSpaces, skipValue } from './skip-json.js';

// What a cell holds. They are bits, so that one pass finds all the kinds in a column.
const MISSING = 1;
const NULL = 2;
const NUMBER = 4;
/** A string without escapes, which stands in the bytes as it is. */
const TEXT = 8;
/** Any other valid value, still to be parsed. */
const JSON_TEXT = 16;
/** A value from a line that was parsed whole. */
const PARSED = 32;

const LETTER_N = 0x6e;
const LETTER_T = 0x74;
const LETTER_F = 0x66;
const UNUSED = -1;

/** The wanted fields' names, as bytes. */
export class FieldNames {
  readonly names: readonly string[];
  readonly #bytes: Uint8Array[];
  /** By first byte: whether any name starts with it. Most keys are turned away by this alone. */
  readonly #starts = new Uint8Array(256);

  constructor(names: readonly string[]) {
    this.names = names;
    this.#bytes = names.map((name) => Uint8Array.from(Buffer.from(name)));
    for (const name of this.#bytes) this.#starts[name[0] ?? QUOTE] = 1;
  }

  slotOf(bytes: Uint8Array, start: number, end: number): number {
    if (this.#starts[bytes[start]!] === 0) return UNUSED;
    for (let slot = 0; slot < this.#bytes.length; slot++) {
      const name = this.#bytes[slot]!;
      if (name.length !== end - start) continue;
      let index = 0;
      while (index < name.length && name[index] === bytes[start + index]) index++;
      if (index === name.length) return slot;
    }
    return UNUSED;
  }
}

/** Slot `s` of row `r` is at `s * capacity + r` in each array. */
export class ColumnBuilder implements BatchBuilder {
  readonly #fields: FieldNames;
  readonly #capacity: number;
  readonly #kinds: Uint8Array;
  readonly #starts: Int32Array;
  readonly #ends: Int32Array;
  readonly #numbers: Float64Array;
  readonly #parsed = new Map<number, unknown>();

  constructor(fields: FieldNames, capacity: number) {
    const size = fields.names.length * capacity;
    this.#fields = fields;
    this.#capacity = capacity;
    this.#kinds = new Uint8Array(size).fill(MISSING);
    this.#starts = new Int32Array(size);
    this.#ends = new Int32Array(size);
    this.#numbers = new Float64Array(size);
  }

  scan(cursor: Cursor, rows: Rows): void {
    const { bytes, limit } = cursor;
    const { positions, starts, ends, countMax } = rows;
    let { at, line } = cursor;
    let row = rows.count;
    for (; at < limit && row < countMax; row++) {
      const end = this.#scanLine(bytes, at, row);
      if (end === INVALID) {
        for (let index = row; index < this.#kinds.length; index += this.#capacity) this.#kinds[index] = MISSING;
        break;
      }
      starts[row] = at;
      ends[row] = end;
      positions[row] = line++;
      at = nextLine(bytes, end);
    }
    cursor.at = at;
    cursor.line = line;
    rows.count = row;
  }

  add(text: string, row: number): ReturnType<BatchBuilder['add']> {
    const record = parseRecord(text);
    if (typeof record === 'string') return { reason: record };
    for (const [slot, name] of this.#fields.names.entries()) {
      if (!Object.hasOwn(record, name)) continue;
      this.#kinds[slot * this.#capacity + row] = PARSED;
      this.#parsed.set(slot * this.#capacity + row, record[name]);
    }
    return 'added';
  }

  finish(bytes: Buffer, count: number): { columns: Map<string, Column> } {
    const columns = new Map<string, Column>();
    for (const [slot, name] of this.#fields.names.entries()) {
      columns.set(name, this.#column(bytes, slot * this.#capacity, slot * this.#capacity + count));
    }
    return { columns };
  }

  /** Returns where the line ends, or `INVALID` for one that is broken or unusual. */
  #scanLine(bytes: Buffer, at: number, row: number): number {
    at = skipSpaces(bytes, at);
    if (bytes[at] !== OPEN_BRACE) return INVALID;
    do {
      at = skipSpaces(bytes, at + 1);
      if (bytes[at] !== QUOTE) return INVALID;
      const keyEnd = skipPlainText(bytes, at + 1);
      if (bytes[keyEnd] !== QUOTE) return INVALID;
      const slot = this.#fields.slotOf(bytes, at + 1, keyEnd);
      at = skipSpaces(bytes, keyEnd + 1);
      if (bytes[at] !== COLON) return INVALID;
      at = skipSpaces(bytes, at + 1);
      at = slot === UNUSED ? skipValue(bytes, at, 1) : this.#keepValue(bytes, at, slot * this.#capacity + row);
      if (at === INVALID) return INVALID;
      at = skipSpaces(bytes, at);
    } while (bytes[at] === COMMA);
    if (bytes[at] !== CLOSE_BRACE) return INVALID;
    at = skipSpaces(bytes, at + 1);
    return bytes[at] === LF || bytes[at] === CR ? at : INVALID;
  }

  #keepValue(bytes: Buffer, start: number, index: number): number {
    const first = bytes[start]!;
    if (first === QUOTE) {
      const end = skipPlainText(bytes, start + 1);
      if (bytes[end] === QUOTE) {
        this.#keep(index, TEXT, start + 1, end);
        return end + 1;
      }
    } else if (first < OPEN_BRACKET) {
      const end = skipNumber(bytes, start);
      if (end === INVALID) return INVALID;
      const value = scanNumber(bytes, start, end, false);
      this.#kinds[index] = NUMBER;
      this.#numbers[index] = value;
      if (Number.isNaN(value)) this.#keepLongNumber(bytes, start, end, index);
      return end;
    }
    const end = skipValue(bytes, start, 1);
    if (first === LETTER_N) {
      this.#keep(index, NULL, NULL_TEXT, NULL_TEXT);
      this.#numbers[index] = NaN;
    } else {
      this.#keep(index, JSON_TEXT, start, end);
    }
    return end;
  }

  #keepLongNumber(bytes: Buffer, start: number, end: number, index: number): void {
    const text = bytes.toString('latin1', start, end);
    const value = Number(text);
    if (!Number.isSafeInteger(value) && /^-?\d+$/.test(text)) this.#keep(index, TEXT, start, end);
    else this.#numbers[index] = value;
  }

  #keep(index: number, kind: number, start: number, end: number): void {
    this.#kinds[index] = kind;
    this.#starts[index] = start;
    this.#ends[index] = end;
  }

  #column(bytes: Buffer, from: number, to: number): Column {
    let kinds = NULL;
    for (let index = from; index < to; index++) kinds |= this.#kinds[index]!;
    if (kinds === (NUMBER | NULL)) return numberColumn(this.#numbers.subarray(from, to));
    if (kinds === (TEXT | NULL)) {
      return { kind: 'text', bytes, starts: this.#starts.subarray(from, to), ends: this.#ends.subarray(from, to) };
    }
    const values = new Array<unknown>(to - from);
    for (let index = from; index < to; index++) values[index - from] = this.#value(bytes, index);
    return valueColumn(values);
  }

  #value(bytes: Buffer, index: number): unknown {
    const start = this.#starts[index]!;
    switch (this.#kinds[index]) {
      case NULL:
        return null;
      case NUMBER:
        return this.#numbers[index];
      case TEXT:
        return bytes.toString('utf8', start, this.#ends[index]);
      case JSON_TEXT:
        if (bytes[start] === LETTER_T || bytes[start] === LETTER_F) return bytes[start] === LETTER_T;
        return parseJson(bytes.toString('utf8', start, this.#ends[index]));
      case PARSED:
        return this.#parsed.get(index);
      default:
        return undefined;
    }
  }
}
