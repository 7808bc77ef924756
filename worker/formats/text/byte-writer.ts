/** A growing buffer for encoders. Numbers and short text go in without a string being made. */
import { MINUS, ZERO } from './bytes.js';

/** The longest spelling of a double. */
export const NUMBER_BYTES_MAX = 25;
/** `repeat` copies whole words, and so may write a little more than it keeps. */
const SPARE_BYTES = 3;

export class ByteWriter {
  bytes: Buffer;
  size = 0;
  #view: DataView;

  constructor(expectedSize: number) {
    // Not from the shared pool, so that the memory can be handed to another thread.
    this.bytes = Buffer.allocUnsafeSlow(expectedSize);
    this.#view = new DataView(this.bytes.buffer);
  }

  /** Every method but `text` counts on the room having been made. */
  reserve(count: number): void {
    const needed = this.size + count + SPARE_BYTES;
    if (needed <= this.bytes.length) return;
    const larger = Buffer.allocUnsafeSlow(Math.max(2 * this.bytes.length, needed));
    this.bytes.copy(larger, 0, 0, this.size);
    this.bytes = larger;
    this.#view = new DataView(larger.buffer);
  }

  byte(byte: number): void {
    this.bytes[this.size++] = byte;
  }

  /** A loop, since a native copy costs more to start than these few bytes take. */
  copy(from: Uint8Array, start: number, end: number): void {
    const { bytes } = this;
    let at = this.size;
    for (let index = start; index < end; index++) bytes[at++] = from[index]!;
    this.size = at;
  }

  /** Writes again what stands at `start`, as keys and a window's bounds do from row to row. */
  repeat(start: number, length: number): void {
    const view = this.#view;
    const { size } = this;
    for (let index = 0; index < length; index += 4)
      view.setInt32(size + index, view.getInt32(start + index, true), true);
    this.size = size + length;
  }

  text(text: string): void {
    this.reserve(3 * text.length);
    const { bytes, size } = this;
    let index = 0;
    if (text.length <= 32) {
      for (; index < text.length && text.charCodeAt(index) < 0x80; index++)
        bytes[size + index] = text.charCodeAt(index);
    }
    this.size += index === text.length ? index : bytes.write(text, size);
  }

  /** A finite number, as `String` spells it. */
  number(value: number): void {
    if (!Number.isSafeInteger(value)) {
      const text = String(value);
      for (let index = 0; index < text.length; index++) this.byte(text.charCodeAt(index));
      return;
    }
    if (value < 0) this.byte(MINUS);
    const size = Math.abs(value);
    const high = Math.floor(size / 1e9);
    const low = (size - high * 1e9) | 0;
    if (high > 0) this.#digits(high | 0, digitCount(high | 0));
    this.#digits(low, high > 0 ? 9 : digitCount(low));
  }

  finish(): Buffer {
    return this.bytes.subarray(0, this.size);
  }

  #digits(value: number, count: number): void {
    const { bytes, size } = this;
    for (let at = size + count - 1; at >= size; at--) {
      const rest = (value / 10) | 0;
      bytes[at] = ZERO + value - rest * 10;
      value = rest;
    }
    this.size = size + count;
  }
}

function digitCount(value: number): number {
  let count = 1;
  for (let bound = 10; count < 9 && value >= bound; bound *= 10) count++;
  return count;
}
