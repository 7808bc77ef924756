/** Holds the bytes that are not decoded yet, and knows how far they are whole lines and valid UTF-8. */
import { isAscii, isUtf8 } from 'node:buffer';
import { CR, LF, lineEnd, nextLine, NO_BYTES } from './bytes.js';
import { type Charset, textOf } from './encodings.js';
import type { Cursor } from './record-reader.js';

/** A longer record is rejected, and never held whole. */
export const RECORD_BYTES_MAX = 1024 * 1024;

export class LineBuffer implements Cursor {
  bytes = NO_BYTES;
  at = 0;
  limit = 0;
  line: number;
  charset: Charset | undefined;
  /** Whole lines reach this far, and no further than one record may. */
  linesEnd = 0;
  /** The offset of `bytes[0]` in the document. */
  #base = 0;
  /** Somewhere before this is a line that is not UTF-8. */
  #suspectUntil = 0;

  constructor(line: number) {
    this.line = line;
  }

  get offset(): number {
    return this.#base + this.at;
  }

  get unread(): number {
    return this.bytes.length - this.at;
  }

  /** More is waiting than the record at `at` may take, so waiting cannot complete it. */
  get isOverfull(): boolean {
    return this.unread > RECORD_BYTES_MAX + 1;
  }

  /** Drops what is unread. The next bytes stand at this offset of their document. */
  restartAt(offset: number): void {
    this.bytes = NO_BYTES;
    this.at = this.limit = this.linesEnd = this.#suspectUntil = 0;
    this.#base = offset;
  }

  /** Batches point into the old bytes, so those are never written to. */
  append(more: Buffer): void {
    const bytes = this.unread === 0 ? more : Buffer.concat([this.bytes.subarray(this.at), more]);
    this.restartAt(this.offset);
    this.bytes = bytes;
  }

  findLines(): void {
    const { bytes, at } = this;
    // A CR at the very end may be half of a CRLF.
    const end = Math.min(bytes.length - (bytes.at(-1) === CR ? 1 : 0), at + RECORD_BYTES_MAX + 1);
    const afterLf = at + bytes.subarray(at, end).lastIndexOf(LF) + 1;
    const cr = bytes.subarray(afterLf, end).lastIndexOf(CR);
    this.linesEnd = cr < 0 ? afterLf : nextLine(bytes, afterLf + cr);
  }

  /** Moves `limit` to the first line that is not UTF-8. */
  findValidLines(): void {
    const { bytes, linesEnd } = this;
    const from = Math.max(this.at, this.limit);
    let end = linesEnd;
    if (from < this.#suspectUntil || !isUtf8(bytes.subarray(from, end))) {
      if (from >= this.#suspectUntil) this.#suspectUntil = linesEnd;
      end = firstInvalidLine(bytes, from, linesEnd);
    }
    if (!this.charset && !isAscii(bytes.subarray(from, end))) this.charset = 'utf-8';
    this.limit = end;
  }

  /** The text from `at` to `end`; undefined if its encoding cannot be told. */
  textUntil(end: number): string | undefined {
    if (end <= this.limit) return this.bytes.toString('utf8', this.at, end);
    const text = textOf(this.bytes.subarray(this.at, end), this.charset);
    if (text !== undefined) this.charset ??= 'windows-1252';
    return text;
  }

  /** Up to `count` whole lines from `from` on, as well as they can be read. */
  peekLines(count: number, from = this.at): string[] {
    const lines: string[] = [];
    while (from < this.linesEnd && lines.length < count) {
      const end = lineEnd(this.bytes, from);
      const line = this.bytes.subarray(from, end);
      lines.push(textOf(line, undefined) ?? line.toString());
      from = nextLine(this.bytes, end);
    }
    return lines;
  }

  /** Moves past the line break at `end`. */
  skipThrough(end: number): void {
    while (this.at <= end) this.skipLine();
  }

  /** Emptying a file under its writer, or a crash, leaves zeros before the next line. Returns whether there were any. */
  skipZeros(): boolean {
    const from = this.at;
    while (this.at < this.bytes.length && this.bytes[this.at] === 0) this.at++;
    return this.at > from;
  }

  skipLine(): void {
    this.at = nextLine(this.bytes, lineEnd(this.bytes, this.at));
    this.line++;
  }

  /** Drops the line at `at`, or as much of it as has come. Returns whether that was all. */
  dropLine(): boolean {
    const rest = this.bytes.subarray(this.at, this.bytes.at(-1) === CR ? -1 : undefined);
    const hasEnd = rest.includes(LF) || rest.includes(CR);
    if (hasEnd) this.skipLine();
    else this.at += rest.length;
    return hasEnd;
  }
}

function firstInvalidLine(bytes: Buffer, from: number, until: number): number {
  while (from < until) {
    let end = from;
    let bits = 0;
    for (; bytes[end] !== LF && bytes[end] !== CR; end++) bits |= bytes[end]!;
    if (bits >= 0x80 && !isUtf8(bytes.subarray(from, end))) break;
    from = nextLine(bytes, end);
  }
  return from;
}
