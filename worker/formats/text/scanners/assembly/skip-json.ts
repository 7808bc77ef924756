/**
 * Moves past one piece of JSON, checking all of it. Each function returns the address just past it, or `INVALID`.
 * The line ends with a line break, which fits nowhere in the grammar here, so none of them runs past it.
 */
import {
  BACKSLASH,
  byteAt,
  bytesBefore,
  bytesBelow,
  bytesEqual,
  CLOSE_BRACE,
  CLOSE_BRACKET,
  COLON,
  COMMA,
  eightTimes,
  MINUS,
  nonDigits,
  OPEN_BRACE,
  OPEN_BRACKET,
  PLUS,
  POINT,
  QUOTE,
  SLASH,
  SPACE,
  TAB,
  wordAt,
  ZERO,
} from './bytes';

export const INVALID = 0;

/** Deeper values are left to the careful reader, which has a limit of its own. */
const DEPTH_MAX = 32;

const LETTER_A = 0x61;
const LETTER_B = 0x62;
const LETTER_E = 0x65;
const LETTER_F = 0x66;
const LETTER_N = 0x6e;
const LETTER_R = 0x72;
const LETTER_T = 0x74;
const LETTER_U = 0x75;
const LOWER_CASE_BIT = 0x20;

// Four letters, as they are loaded.
const TRUE = 0x65757274;
const ALSE = 0x65736c61;
export const NULL_WORD = 0x6c6c756e;

export function skipSpaces(at: i32): i32 {
  if (byteAt(at) <= SPACE) while (byteAt(at) === SPACE || byteAt(at) === TAB) at++;
  return at;
}

/** Up to the first quote, backslash or control character. */
export function skipPlainText(at: i32): i32 {
  while (true) {
    const word = wordAt(at);
    const found =
      bytesEqual(word, eightTimes(QUOTE)) | bytesEqual(word, eightTimes(BACKSLASH)) | bytesBelow(word, SPACE);
    if (found !== 0) return at + bytesBefore(found);
    at += 8;
  }
}

/** From anywhere inside a string, but not inside an escape. */
function skipRestOfString(at: i32): i32 {
  for (at = skipPlainText(at); byteAt(at) === BACKSLASH; at = skipPlainText(at + 1)) {
    if (byteAt(++at) === LETTER_U) {
      for (let digit = 0; digit < 4; digit++) if (!isHex(byteAt(++at))) return INVALID;
    } else if (!isEscape(byteAt(at))) {
      return INVALID;
    }
  }
  return byteAt(at) === QUOTE ? at + 1 : INVALID;
}

function isHex(byte: i32): bool {
  return <u32>(byte - ZERO) <= 9 || <u32>((byte | LOWER_CASE_BIT) - LETTER_A) <= 5;
}

function isEscape(byte: i32): bool {
  const isLetter =
    byte === LETTER_B || byte === LETTER_F || byte === LETTER_N || byte === LETTER_R || byte === LETTER_T;
  return isLetter || byte === QUOTE || byte === BACKSLASH || byte === SLASH;
}

function skipDigits(start: i32): i32 {
  let at = start;
  while (nonDigits(wordAt(at)) === 0) at += 8;
  at += bytesBefore(nonDigits(wordAt(at)));
  return at > start ? at : INVALID;
}

export function skipNumber(at: i32): i32 {
  if (byteAt(at) === MINUS) at++;
  at = byteAt(at) === ZERO ? at + 1 : skipDigits(at);
  if (at !== INVALID && byteAt(at) === POINT) at = skipDigits(at + 1);
  if (at === INVALID || (byteAt(at) | LOWER_CASE_BIT) !== LETTER_E) return at;
  return skipDigits(byteAt(at + 1) === PLUS || byteAt(at + 1) === MINUS ? at + 2 : at + 1);
}

/** `depth` is the number of objects and arrays around the value. */
export function skipValue(at: i32, depth: i32): i32 {
  const byte = byteAt(at);
  if (byte === QUOTE) return skipRestOfString(at + 1);
  if (byte < OPEN_BRACKET) return skipNumber(at);
  if (byte === OPEN_BRACE) return skipMembers(at + 1, CLOSE_BRACE, depth + 1);
  if (byte === OPEN_BRACKET) return skipMembers(at + 1, CLOSE_BRACKET, depth + 1);
  if (byte === LETTER_F) return load<i32>(at + 1) === ALSE ? at + 5 : INVALID;
  return load<i32>(at) === TRUE || load<i32>(at) === NULL_WORD ? at + 4 : INVALID;
}

function skipMembers(at: i32, close: i32, depth: i32): i32 {
  if (depth > DEPTH_MAX) return INVALID;
  at = skipSpaces(at);
  if (byteAt(at) === close) return at + 1;
  while (true) {
    if (close === CLOSE_BRACE) {
      at = byteAt(at) === QUOTE ? skipRestOfString(at + 1) : INVALID;
      if (at === INVALID || byteAt((at = skipSpaces(at))) !== COLON) return INVALID;
      at = skipSpaces(at + 1);
    }
    at = skipValue(at, depth);
    if (at === INVALID) return INVALID;
    at = skipSpaces(at);
    if (byteAt(at) !== COMMA) return byteAt(at) === close ? at + 1 : INVALID;
    at = skipSpaces(at + 1);
  }
}
