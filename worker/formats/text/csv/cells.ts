/** One CSV column of a batch in the making: its text, and its numbers for as long as every cell is one or is empty. */
import { type Notation, NULL_TEXT, type TextColumn, textColumn } from '../../../../shared/batch/column.js';
import { NULL, TEXT, WHOLE } from '../scanners/memory-map.js';
import type { Block } from '../scanners/scanner.js';
import { TextCells } from '../text-cells.js';

export class CsvCells {
  readonly #texts: TextCells;
  #numbers: Float64Array | undefined;
  #kinds = 0;

  constructor(capacity: number) {
    const offsets = new Int32Array(2 * capacity);
    this.#texts = new TextCells(offsets.subarray(0, capacity), offsets.subarray(capacity));
  }

  get areWhole(): boolean {
    return this.#kinds === WHOLE;
  }

  takeFrom(block: Block, slot: number): void {
    block.copyTexts(slot, this.#texts.starts, this.#texts.ends);
    const numbers = this.#numbersAfter(block.kindsOf(slot));
    if (numbers) block.copyNumbers(slot, numbers);
  }

  set(row: number, text: string): void {
    this.#texts.set(row, text || null);
    const numbers = this.#numbersAfter(text === '' ? NULL : /^\d{1,15}$/.test(text) ? WHOLE : TEXT);
    if (numbers) numbers[row] = text === '' ? NaN : Number(text);
  }

  /** Makes null the scanned cells that are this marker, and have no `quote` before them. */
  clearMarked(bytes: Buffer, count: number, marker: Buffer, quote: number | undefined): void {
    const { starts, ends } = this.#texts;
    for (let row = 0; row < count; row++) {
      const start = starts[row]!;
      if (start === NULL_TEXT || ends[row]! - start !== marker.length || bytes[start] !== marker[0]) continue;
      const isQuoted = quote !== undefined && bytes[start - 1] === quote;
      if (!isQuoted && marker.compare(bytes, start, ends[row]) === 0) this.set(row, '');
    }
  }

  finish(bytes: Buffer, count: number, notation: Notation | undefined): TextColumn {
    const texts = this.#texts.finish(bytes, count);
    return textColumn(texts.bytes, texts.starts, texts.ends, notation, this.#numbers?.subarray(0, count));
  }

  #numbersAfter(kinds: number): Float64Array | undefined {
    this.#kinds |= kinds;
    this.#numbers = this.#kinds & TEXT ? undefined : (this.#numbers ?? new Float64Array(this.#texts.starts.length));
    return this.#numbers;
  }
}
