/** Finds out how text is encoded. What is marked or declared is followed; a guess is made only where it is safe. */
import { isUtf8 } from 'node:buffer';
import type Iconv from 'iconv-lite';
import { loadIconv, namesUtf8 } from '../../../shared/encodings.js';
import { CR, LF, NO_BYTES } from './bytes.js';

/** One step that rewrites a stream of bytes. `isLast` ends the stream. */
export interface Rewriter {
  write(bytes: Buffer, isLast: boolean): Buffer;
  /** What comes out is not what went in, so an offset in one says nothing of the other. */
  readonly rewrites: boolean;
}

/** What the first line that was not ASCII showed. */
export type Charset = 'utf-8' | 'windows-1252';

export function decodeText(bytes: Buffer, encoding: string): string {
  return loadIconv().decode(bytes, encoding);
}

const MARK_BYTES_MAX = 4;

/** By a byte-order mark, by the job's word, or by the zeros that UTF-16 puts beside ASCII. Undefined is UTF-8. */
function encodingOf(head: Buffer, declared: string | undefined): string | undefined {
  const mark = head.toString('hex', 0, MARK_BYTES_MAX);
  if (mark.startsWith('efbbbf')) return undefined;
  if (mark === 'fffe0000') return 'utf-32le';
  if (mark === '0000feff') return 'utf-32be';
  if (mark.startsWith('fffe')) return 'utf-16le';
  if (mark.startsWith('feff')) return 'utf-16be';
  if (declared !== undefined) return namesUtf8(declared) ? undefined : declared;
  if (/^(?:(?!00)..00){2}$/.test(mark)) return 'utf-16le';
  return /^(?:00(?!00)..){2}$/.test(mark) ? 'utf-16be' : undefined;
}

/** Turns a document into UTF-8. Text with no mark passes untouched, and is judged line by line later. */
export class Transcoder implements Rewriter {
  readonly #declared: string | undefined;
  #head: Buffer | undefined = NO_BYTES;
  #decoder: ReturnType<typeof Iconv.getDecoder> | undefined;
  /** A piece may end between the two halves of an emoji. */
  #highSurrogate = '';

  constructor(declared: string | undefined) {
    this.#declared = declared;
  }

  get rewrites(): boolean {
    return this.#decoder !== undefined;
  }

  write(bytes: Buffer, isLast: boolean): Buffer {
    if (this.#head) {
      if (this.#head.length > 0) bytes = Buffer.concat([this.#head, bytes]);
      this.#head = bytes;
      const isShortLine = (bytes.at(-1) === LF || bytes.at(-1) === CR) && !bytes.includes(0);
      if (bytes.length < MARK_BYTES_MAX && !isShortLine && !isLast) return NO_BYTES;
      this.#head = undefined;
      const encoding = encodingOf(bytes, this.#declared);
      if (encoding) this.#decoder = loadIconv().getDecoder(encoding);
    }
    if (!this.#decoder) return bytes;
    const text = this.#highSurrogate + this.#decoder.write(bytes) + ((isLast && this.#decoder.end()) || '');
    this.#highSurrogate = !isLast && /[\ud800-\udbff]/.test(text.slice(-1)) ? text.slice(-1) : '';
    return Buffer.from(this.#highSurrogate ? text.slice(0, -1) : text);
  }
}

/**
 * Western text has its accents one or two at a time, and in lower case inside words. Longer runs are Cyrillic, Greek or
 * East Asian, as is an accent with no letter under it. The other shapes are damaged UTF-8, bytes that Windows-1252
 * lacks, or the accents of DOS and old Macs.
 */
const NOT_WESTERN = [
  /[\x80-\x9f\xa1-\xff]{4}|[\xa8\xaf\xb8][\xa1-\xff]|[\x80-\x9f][\xc0-\xff]{2}|[\x81\x8d\x8f\x90\x9d]/,
  /[\xc2\xc3][\x80-\xbf]|\xe2\x80|\xff[\x80-\xff]/,
  /[a-z][\x82-\x84\x86-\x8c\x8e\x9f\xa1-\xa5\xb3\xb9\xbf][a-z]|[a-z]\x8e/,
];

/** The text of a line that is not UTF-8, if it can be taken for Windows-1252. */
function guessWindows1252(line: Buffer): string | undefined {
  const bytesAsText = line.toString('latin1');
  if (NOT_WESTERN.some((shape) => shape.test(bytesAsText))) return undefined;
  return /[\x80-\x9f]/.test(bytesAsText) ? decodeText(line, 'windows-1252') : bytesAsText;
}

/** Undefined if the bytes are not UTF-8, and are not to be taken for Windows-1252 either. */
export function textOf(bytes: Buffer, charset: Charset | undefined): string | undefined {
  if (isUtf8(bytes)) return bytes.toString();
  return charset === 'utf-8' ? undefined : guessWindows1252(bytes);
}

export const NOT_UTF8 = 'the line is not valid UTF-8; if it is in another encoding, name that in format.encoding';
