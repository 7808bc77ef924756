/** Reads some fields of JSON lines straight into columns. */
import { type Column, numberColumn, textColumn, valueColumn } from '../../../../shared/batch/column.js';
import type { BatchBuilder, Cursor, Fields, Outcome, Rows } from '../record-reader.js';
import { DECIMAL, JSON_TEXT, LONG_NUMBER, MISSING, NULL, PARSED, TEXT, WHOLE } from '../scanners/memory-map.js';
import { type Block, scanBlocks, type ScanPlan, scanPlan } from '../scanners/scanner.js';
import { parseJson, parseRecord } from './parse-json.js';

const NUMBER = WHOLE | DECIMAL;
const LETTER_T = 0x74;
const LETTER_F = 0x66;

/** For `assembly/json.ts`. A name's slot is its index. */
export function jsonPlan(names: readonly string[]): ScanPlan | undefined {
  const lengths = names.map((name) => Buffer.byteLength(name));
  return scanPlan('scanJson', names.length, [names.length, ...lengths], names.join(''));
}

export class ColumnBuilder implements BatchBuilder {
  readonly #plan: ScanPlan | undefined;
  /** By slot. */
  readonly #fields: [name: string, cells: JsonCells][];

  constructor(names: readonly string[], plan: ScanPlan | undefined, capacity: number) {
    this.#plan = plan;
    this.#fields = names.map((name) => [name, new JsonCells(capacity)]);
  }

  scan(cursor: Cursor, rows: Rows): void {
    if (!this.#plan) return;
    scanBlocks(this.#plan, cursor, rows, (block) =>
      this.#fields.forEach(([, cells], slot) => cells.takeFrom(block, slot)),
    );
  }

  add(text: string, row: number): Outcome {
    const record = parseRecord(text);
    if (typeof record === 'string') return { reason: record };
    for (const [name, cells] of this.#fields) cells.set(row, Object.hasOwn(record, name) ? record[name] : undefined);
    return 'added';
  }

  finish(bytes: Buffer, count: number): Fields {
    return { columns: new Map(this.#fields.map(([name, cells]) => [name, cells.finish(bytes, count)])) };
  }
}

/** One field of a batch. A row's kind says which of the arrays holds it. */
class JsonCells {
  readonly #kinds: Uint8Array;
  readonly #starts: Int32Array;
  readonly #ends: Int32Array;
  readonly #numbers: Float64Array;
  readonly #parsed = new Map<number, unknown>();
  #allKinds = 0;

  constructor(capacity: number) {
    const memory = new ArrayBuffer(17 * capacity);
    this.#numbers = new Float64Array(memory, 0, capacity);
    this.#starts = new Int32Array(memory, 8 * capacity, capacity);
    this.#ends = new Int32Array(memory, 12 * capacity, capacity);
    this.#kinds = new Uint8Array(memory, 16 * capacity, capacity);
  }

  takeFrom(block: Block, slot: number): void {
    const kinds = block.kindsOf(slot);
    this.#allKinds |= kinds;
    block.copyKinds(slot, this.#kinds);
    if (kinds & (NUMBER | NULL)) block.copyNumbers(slot, this.#numbers);
    if (kinds & ~(NUMBER | MISSING)) block.copyTexts(slot, this.#starts, this.#ends);
  }

  set(row: number, value: unknown): void {
    this.#allKinds |= this.#kinds[row] = PARSED;
    this.#parsed.set(row, value);
  }

  finish(bytes: Buffer, count: number): Column {
    if (this.#allKinds & LONG_NUMBER) this.#parseLongNumbers(bytes, count);
    if ((this.#allKinds & ~(NUMBER | NULL)) === 0) return numberColumn(this.#numbers.subarray(0, count));
    if ((this.#allKinds & ~(TEXT | NULL)) === 0) {
      return textColumn(bytes, this.#starts.subarray(0, count), this.#ends.subarray(0, count));
    }
    const values = new Array<unknown>(count);
    for (let row = 0; row < count; row++) values[row] = this.#valueAt(bytes, row);
    return valueColumn(values);
  }

  /** A whole number that a double would round keeps its digits, as text. */
  #parseLongNumbers(bytes: Buffer, count: number): void {
    for (let row = 0; row < count; row++) {
      if (this.#kinds[row] !== LONG_NUMBER) continue;
      const text = bytes.toString('latin1', this.#starts[row], this.#ends[row]);
      const value = (this.#numbers[row] = Number(text));
      this.#allKinds |= this.#kinds[row] = !Number.isSafeInteger(value) && /^-?\d+$/.test(text) ? TEXT : DECIMAL;
    }
    this.#allKinds &= ~LONG_NUMBER;
  }

  #valueAt(bytes: Buffer, row: number): unknown {
    const start = this.#starts[row]!;
    switch (this.#kinds[row]) {
      case NULL:
        return null;
      case WHOLE:
      case DECIMAL:
        return this.#numbers[row];
      case TEXT:
        return bytes.toString('utf8', start, this.#ends[row]);
      case JSON_TEXT:
        if (bytes[start] === LETTER_T || bytes[start] === LETTER_F) return bytes[start] === LETTER_T;
        return parseJson(bytes.toString('utf8', start, this.#ends[row]));
      default:
        return this.#parsed.get(row);
    }
  }
}
