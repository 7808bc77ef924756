/**
 * Rewrites a JSON array, objects spread over many lines, or objects all on one, as one record a line. It holds no more
 * than a piece. A document that is JSON lines already passes untouched.
 * Nothing is checked here: a broken record stays broken.
 */
import {
  BACKSLASH,
  CLOSE_BRACE,
  CLOSE_BRACKET,
  COMMA,
  CR,
  LF,
  NO_BYTES,
  OPEN_BRACE,
  OPEN_BRACKET,
  QUOTE,
  SPACE,
  TAB,
} from '../bytes.js';
import type { Rewriter } from '../encodings.js';
import { GlueFinder } from './glued-objects.js';

const HEAD_BYTES_MAX = 4096;
const BYTE_ORDER_MARK = '\xef\xbb\xbf';
/** A comment above the array is rejected, but hides no record. */
const NEEDS_SPLITTING =
  /^(?:\xef\xbb\xbf)?\s*(?:[/#`][^\n[{"]*\n\s*)*(?:\[\s*[{\]]|\[\s*?[\r\n]\s*\S|\{[ \t]*[\r\n]\s*")/;
const TOO_SHORT_TO_TELL = /^(?:\xef\xbb?|(?:\xef\xbb\xbf)?\s*(?:[[{]\s*)?)$/;

export class JsonSplitter implements Rewriter {
  rewrites = false;
  #head: Buffer | undefined = NO_BYTES;
  /** Until the first line has shown whether it holds several objects. */
  #glue: GlueFinder | undefined;
  #inArray = false;
  #inRecord = false;
  #isObject = false;
  #inString = false;
  #isEscaped = false;
  #inSpace = false;
  /** The braces and brackets that are open in the current record. */
  #depth = 0;
  /** The last byte outside strings that was no space. */
  #previous = 0;

  /** `mayFindGlue` is false for a document that is known to have been read without. */
  constructor(mayFindGlue = true) {
    this.#glue = mayFindGlue ? new GlueFinder() : undefined;
  }

  write(bytes: Buffer, isLast: boolean): Buffer {
    if (this.#head) {
      if (this.#head.length > 0) bytes = Buffer.concat([this.#head, bytes]);
      this.#head = bytes;
      const head = bytes.toString('latin1', 0, HEAD_BYTES_MAX);
      if (!isLast && head.length < HEAD_BYTES_MAX && TOO_SHORT_TO_TELL.test(head)) return NO_BYTES;
      this.#head = undefined;
      this.rewrites = NEEDS_SPLITTING.test(head);
      if (this.rewrites && head.startsWith(BYTE_ORDER_MARK)) bytes = bytes.subarray(BYTE_ORDER_MARK.length);
    }
    if (this.rewrites) return this.#split(bytes);
    const secondAt = this.#glue?.find(bytes);
    if (secondAt !== undefined) this.#glue = undefined;
    if (typeof secondAt !== 'number') return bytes;
    this.rewrites = true;
    return Buffer.concat([bytes.subarray(0, secondAt), Buffer.of(LF), this.#split(bytes.subarray(secondAt))]);
  }

  #split(bytes: Buffer): Buffer {
    const lines = Buffer.allocUnsafe(2 * bytes.length + 1);
    let size = 0;
    const endRecord = (): void => {
      if (this.#inRecord) lines[size++] = LF;
      this.#inRecord = this.#inString = this.#isEscaped = false;
      this.#depth = 0;
    };

    for (let at = 0; at < bytes.length; at++) {
      const byte = bytes[at]!;
      const isLineBreak = byte === LF || byte === CR;
      if (this.#inString) {
        // No string holds a line break, so one that lost its quote ends here. A NUL keeps its record from being valid.
        lines[size++] = isLineBreak ? 0 : byte;
        this.#inString = !isLineBreak && (this.#isEscaped || byte !== QUOTE);
        this.#isEscaped = this.#inString && !this.#isEscaped && byte === BACKSLASH;
        if (isLineBreak) this.#previous = COMMA;
        continue;
      }
      const followsSpace = this.#inSpace;
      this.#inSpace = byte === SPACE || byte === TAB || isLineBreak;
      if (this.#inSpace) {
        if (isLineBreak && this.#depth === 0) endRecord();
        else if (this.#inRecord && !followsSpace) lines[size++] = SPACE;
        continue;
      }
      // Where a key should be, an object can only be the next record: this one lacks its end.
      const keyIsDue = this.#depth === 1 && (this.#previous === COMMA || this.#previous === OPEN_BRACE);
      if (byte === OPEN_BRACE && (this.#depth === 0 || (keyIsDue && this.#isObject))) endRecord();
      this.#previous = byte;

      if (this.#depth === 0 && (byte === COMMA || byte === (this.#inArray ? CLOSE_BRACKET : OPEN_BRACKET))) {
        endRecord();
        if (byte !== COMMA) this.#inArray = !this.#inArray;
        continue;
      }
      if (!this.#inRecord) this.#isObject = byte === OPEN_BRACE;
      this.#inRecord = true;
      lines[size++] = byte;
      if (byte === QUOTE) this.#inString = true;
      else if (byte === OPEN_BRACE || byte === OPEN_BRACKET) this.#depth++;
      else if ((byte === CLOSE_BRACE || byte === CLOSE_BRACKET) && --this.#depth <= 0) endRecord();
    }
    return lines.subarray(0, size);
  }
}
