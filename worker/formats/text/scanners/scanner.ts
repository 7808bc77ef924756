/**
 * Runs the scanners of `assembly/`. Lines are copied into their memory and findings out of it, a block at a time,
 * so that it stays in the processor's cache and batches own their arrays. All of a thread's readers share it.
 */
import { CR, LF, nextLine, NO_BYTES } from '../bytes.js';
import type { Cursor, Rows } from '../record-reader.js';
import { SCANNERS_BASE64 } from './compiled.js';
import * as map from './memory-map.js';

export interface ScanPlan {
  scanner: 'scanCsv' | 'scanJson';
  slotCount: number;
  /** As that scanner reads it. */
  bytes: Uint8Array;
}

/** One slot's cells in the rows that have just been scanned. Each method copies them to their rows in a batch's array. */
export interface Block {
  kindsOf(slot: number): number;
  copyKinds(slot: number, kinds: Uint8Array): void;
  copyNumbers(slot: number, numbers: Float64Array): void;
  copyTexts(slot: number, starts: Int32Array, ends: Int32Array): void;
}

type Scan = (at: number, limit: number, rowsMax: number, shift: number, firstPosition: number) => number;
type Exports = Record<ScanPlan['scanner'], Scan> & { memory: { buffer: ArrayBuffer }; nextLineAt: { value: number } };

/** Node's types leave it out. */
declare const WebAssembly: {
  Module: new (bytes: Uint8Array) => object;
  Instance: new (module: object) => { exports: Exports };
};

/** Undefined if a line has too many fields for the scanners' memory. */
export function scanPlan(
  scanner: ScanPlan['scanner'],
  slotCount: number,
  numbers: readonly number[],
  text: string,
): ScanPlan | undefined {
  const bytes = Buffer.concat([new Uint8Array(Int32Array.from(numbers).buffer), Buffer.from(text)]);
  return bytes.length > map.PLAN_BYTES || slotCount > map.BLOCK_CELLS_MAX ? undefined : { scanner, slotCount, bytes };
}

let shared: Scanner | undefined;

/** Adds lines until `rows` is full, or up to the first that the scanner does not take. */
export function scanBlocks(plan: ScanPlan, cursor: Cursor, rows: Rows, keep: (block: Block) => void): void {
  shared ??= new Scanner();
  for (let goesOn = true; goesOn && cursor.at < cursor.limit && !rows.isFull;) {
    goesOn = shared.scan(plan, cursor, rows, keep);
  }
}

class Scanner implements Block {
  readonly #exports = new WebAssembly.Instance(new WebAssembly.Module(Buffer.from(SCANNERS_BASE64, 'base64'))).exports;
  readonly #memory = this.#exports.memory.buffer;
  readonly #bytes = new Uint8Array(this.#memory);
  #plan: ScanPlan | undefined;
  /** What the memory holds a copy of. A scan often goes on there, after a line that was read carefully. */
  #input = { bytes: NO_BYTES, from: 0, to: 0 };
  // The last block.
  #firstRow = 0;
  #rowCount = 0;
  #rowsMax = 0;

  /** One block. False if it has stopped at a line that it does not take. */
  scan(plan: ScanPlan, cursor: Cursor, rows: Rows, keep: (block: Block) => void): boolean {
    if (plan !== this.#plan) this.#bytes.set((this.#plan = plan).bytes, map.PLAN_AT);
    this.#load(cursor);
    const shift = this.#input.from - map.INPUT_AT;
    const limit = Math.min(cursor.limit, this.#input.to);
    const rowsThatFit = Math.floor(map.BLOCK_CELLS_MAX / plan.slotCount);
    this.#firstRow = rows.count;
    this.#rowsMax = Math.min(map.BLOCK_ROWS_MAX, rowsThatFit, rows.countMax - rows.count);
    this.#bytes.fill(0, map.SLOT_KINDS_AT, map.SLOT_KINDS_AT + plan.slotCount);

    const count = this.#exports[plan.scanner](cursor.at - shift, limit - shift, this.#rowsMax, shift, cursor.line);
    if (count === 0) return false;
    this.#rowCount = count;
    rows.positions.set(new Float64Array(this.#memory, map.POSITIONS_AT, count), rows.count);
    rows.starts.set(new Int32Array(this.#memory, map.LINE_STARTS_AT, count), rows.count);
    rows.ends.set(new Int32Array(this.#memory, map.LINE_ENDS_AT, count), rows.count);
    keep(this);
    rows.count += count;
    cursor.line += count;
    cursor.at = this.#exports.nextLineAt.value + shift;
    return count === this.#rowsMax || cursor.at === limit;
  }

  kindsOf(slot: number): number {
    return this.#bytes[map.SLOT_KINDS_AT + slot]!;
  }

  copyKinds(slot: number, kinds: Uint8Array): void {
    kinds.set(new Uint8Array(this.#memory, map.KINDS_AT + slot * this.#rowsMax, this.#rowCount), this.#firstRow);
  }

  copyNumbers(slot: number, numbers: Float64Array): void {
    const at = map.NUMBERS_AT + 8 * slot * this.#rowsMax;
    numbers.set(new Float64Array(this.#memory, at, this.#rowCount), this.#firstRow);
  }

  copyTexts(slot: number, starts: Int32Array, ends: Int32Array): void {
    const offset = 4 * slot * this.#rowsMax;
    starts.set(new Int32Array(this.#memory, map.STARTS_AT + offset, this.#rowCount), this.#firstRow);
    ends.set(new Int32Array(this.#memory, map.ENDS_AT + offset, this.#rowCount), this.#firstRow);
  }

  /** Copies in as many whole lines as fit, which may be none. */
  #load({ bytes, at, limit }: Cursor): void {
    if (bytes === this.#input.bytes && at >= this.#input.from && at < this.#input.to) return;
    const to = limit - at < map.INPUT_BYTES ? limit : endOfWholeLines(bytes, at, at + map.INPUT_BYTES - 1);
    this.#bytes.set(bytes.subarray(at, to), map.INPUT_AT);
    // An LF that was left here would make a last CR look like half of a CRLF.
    this.#bytes[map.INPUT_AT + to - at] = 0;
    this.#input = { bytes, from: at, to };
  }
}

function endOfWholeLines(bytes: Buffer, from: number, to: number): number {
  let last = to - 1;
  while (last >= from && bytes[last] !== LF && bytes[last] !== CR) last--;
  return last < from ? from : nextLine(bytes, last);
}
