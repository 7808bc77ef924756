/**
 * Moves past one piece of JSON, checking all of it. Each function returns the index just past it, or `INVALID`.
 * The line ends with a line break, which fits nowhere in the grammar here, so none of them runs past it.
 */
import {
  BACKSLASH,
  CLOSE_BRACE,
  CLOSE_BRACKET,
  COLON,
  COMMA,
  MINUS,
  OPEN_BRACE,
  OPEN_BRACKET,
  PLUS,
  POINT,
  QUOTE,
  SPACE,
  TAB,
  ZERO,
} from '../bytes.js';
import { DEPTH_MAX } from './parse-json.js';

export const INVALID = -1;

const LETTER_E = 0x65;
const LETTER_U = 0x75;
const LOWER_CASE_BIT = 0x20;

function byteSet(characters: string): Uint8Array {
  const set = new Uint8Array(256);
  for (const byte of Buffer.from(characters)) set[byte] = 1;
  return set;
}

const IS_ESCAPE = byteSet('"\\/bfnrt');
const IS_HEX = byteSet('0123456789abcdefABCDEF');
const IS_PLAIN = Uint8Array.from({ length: 256 }, (_, byte) =>
  Number(byte >= SPACE && byte !== QUOTE && byte !== BACKSLASH),
);
const [TRUE, FALSE, NULL] = [Buffer.from('true'), Buffer.from('false'), Buffer.from('null')];

export function skipSpaces(bytes: Uint8Array, at: number): number {
  for (let byte = bytes[at]!; byte <= SPACE && (byte === SPACE || byte === TAB);) byte = bytes[++at]!;
  return at;
}

/** Up to the first quote, backslash or control character. */
export function skipPlainText(bytes: Uint8Array, at: number): number {
  while (IS_PLAIN[bytes[at]!] === 1) at++;
  return at;
}

/** From anywhere inside a string, but not inside an escape. */
function skipRestOfString(bytes: Uint8Array, at: number): number {
  for (at = skipPlainText(bytes, at); bytes[at] === BACKSLASH; at = skipPlainText(bytes, at + 1)) {
    if (bytes[++at] === LETTER_U) {
      for (let digit = 0; digit < 4; digit++) if (IS_HEX[bytes[++at]!] === 0) return INVALID;
    } else if (IS_ESCAPE[bytes[at]!] === 0) {
      return INVALID;
    }
  }
  return bytes[at] === QUOTE ? at + 1 : INVALID;
}

function skipDigits(bytes: Uint8Array, start: number): number {
  let at = start;
  while ((bytes[at]! - ZERO) >>> 0 <= 9) at++;
  return at > start ? at : INVALID;
}

export function skipNumber(bytes: Uint8Array, at: number): number {
  if (bytes[at] === MINUS) at++;
  at = bytes[at] === ZERO ? at + 1 : skipDigits(bytes, at);
  if (at !== INVALID && bytes[at] === POINT) at = skipDigits(bytes, at + 1);
  if (at === INVALID || (bytes[at]! | LOWER_CASE_BIT) !== LETTER_E) return at;
  return skipDigits(bytes, bytes[at + 1] === PLUS || bytes[at + 1] === MINUS ? at + 2 : at + 1);
}

function skipWord(bytes: Uint8Array, at: number, word: Uint8Array): number {
  for (let index = 1; index < word.length; index++) if (bytes[at + index] !== word[index]) return INVALID;
  return at + word.length;
}

/** `depth` is the number of objects and arrays around the value. */
export function skipValue(bytes: Uint8Array, at: number, depth: number): number {
  const byte = bytes[at];
  if (byte === QUOTE) return skipRestOfString(bytes, at + 1);
  if (byte! < OPEN_BRACKET) return skipNumber(bytes, at);
  if (byte === OPEN_BRACE) return skipMembers(bytes, at + 1, CLOSE_BRACE, depth + 1);
  if (byte === OPEN_BRACKET) return skipMembers(bytes, at + 1, CLOSE_BRACKET, depth + 1);
  const word = byte === TRUE[0] ? TRUE : byte === FALSE[0] ? FALSE : NULL;
  return byte === word[0] ? skipWord(bytes, at, word) : INVALID;
}

function skipMembers(bytes: Uint8Array, at: number, close: number, depth: number): number {
  if (depth > DEPTH_MAX) return INVALID;
  at = skipSpaces(bytes, at);
  if (bytes[at] === close) return at + 1;
  for (;;) {
    if (close === CLOSE_BRACE) {
      at = bytes[at] === QUOTE ? skipRestOfString(bytes, at + 1) : INVALID;
      if (at === INVALID || bytes[(at = skipSpaces(bytes, at))] !== COLON) return INVALID;
      at = skipSpaces(bytes, at + 1);
    }
    at = skipValue(bytes, at, depth);
    if (at === INVALID) return INVALID;
    at = skipSpaces(bytes, at);
    if (bytes[at] !== COMMA) return bytes[at] === close ? at + 1 : INVALID;
    at = skipSpaces(bytes, at + 1);
  }
}
