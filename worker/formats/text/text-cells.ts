import { NULL_TEXT, textColumn, type TextColumn } from '../../../shared/batch/column.js';

/** A text column in the making. Scanners point its rows into their bytes; text that stands nowhere in them is added. */
export class TextCells {
  readonly starts: Int32Array;
  readonly ends: Int32Array;
  readonly #added = new Map<number, string>();

  constructor(starts: Int32Array, ends: Int32Array) {
    this.starts = starts;
    this.ends = ends;
  }

  set(row: number, text: string | null): void {
    this.starts[row] = this.ends[row] = NULL_TEXT;
    if (text !== null) this.#added.set(row, text);
  }

  finish(scanned: Buffer, count: number): TextColumn {
    const starts = this.starts.subarray(0, count);
    const ends = this.ends.subarray(0, count);
    if (this.#added.size === 0) return textColumn(scanned, starts, ends);

    let size = 0;
    for (let row = 0; row < count; row++) size += ends[row]! - starts[row]!;
    for (const text of this.#added.values()) size += Buffer.byteLength(text);
    const bytes = Buffer.alloc(size);
    for (let row = 0, at = 0; row < count; row++) {
      const start = at;
      const text = starts[row] === NULL_TEXT ? this.#added.get(row) : undefined;
      if (text !== undefined) at += bytes.write(text, at);
      else if (starts[row] === NULL_TEXT) continue;
      else for (let from = starts[row]!; from < ends[row]!; from++) bytes[at++] = scanned[from]!;
      starts[row] = start;
      ends[row] = at;
    }
    return textColumn(bytes, starts, ends);
  }
}
