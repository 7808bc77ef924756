/** Finds some fields of JSON lines. The rest of each line is checked, and nothing is made of it. */
import { JSON_TEXT, KINDS_AT, LONG_NUMBER, MISSING, NULL, PLAN_AT, TEXT, UNUSED } from '../memory-map';
import { keepLine, keepNull, keepText, noteKind, stopAt } from './block';
import { byteAt, CLOSE_BRACE, COLON, COMMA, CR, isSameText, LF, OPEN_BRACE, OPEN_BRACKET, POINT, QUOTE } from './bytes';
import { readNumber } from './numbers';
import { INVALID, NULL_WORD, skipNumber, skipPlainText, skipSpaces, skipValue } from './skip-json';

// The plan, which `jsonPlan` writes: the number of slots, each name's length, and the names one after another.
const SLOT_COUNT_AT = PLAN_AT;
const LENGTHS_AT = PLAN_AT + 4;

/** Returns how many lines it took. It stops at one that is broken or unusual. */
export function scanJson(lineStart: i32, limit: i32, rowsMax: i32, shift: i32, firstPosition: f64): i32 {
  const slotCount = load<i32>(SLOT_COUNT_AT);
  let row = 0;
  for (; row < rowsMax && lineStart < limit; row++) {
    for (let slot = 0; slot < slotCount; slot++) store<u8>(slot * rowsMax + row, MISSING, KINDS_AT);
    const lineEnd = scanLine(lineStart, row, rowsMax, shift);
    if (lineEnd === INVALID) break;
    for (let slot = 0; slot < slotCount; slot++) noteKind(slot, load<u8>(slot * rowsMax + row, KINDS_AT));
    lineStart = keepLine(row, lineStart, lineEnd, shift, firstPosition);
  }
  stopAt(lineStart);
  return row;
}

function scanLine(at: i32, row: i32, rowsMax: i32, shift: i32): i32 {
  at = skipSpaces(at);
  if (byteAt(at) !== OPEN_BRACE) return INVALID;
  do {
    at = skipSpaces(at + 1);
    if (byteAt(at) !== QUOTE) return INVALID;
    const nameEnd = skipPlainText(at + 1);
    if (byteAt(nameEnd) !== QUOTE) return INVALID;
    const slot = slotOf(at + 1, nameEnd);
    at = skipSpaces(nameEnd + 1);
    if (byteAt(at) !== COLON) return INVALID;
    at = skipSpaces(at + 1);
    at = slot === UNUSED ? skipValue(at, 1) : keepValue(slot * rowsMax + row, at, shift);
    if (at === INVALID) return INVALID;
    at = skipSpaces(at);
  } while (byteAt(at) === COMMA);
  if (byteAt(at) !== CLOSE_BRACE) return INVALID;
  at = skipSpaces(at + 1);
  return byteAt(at) === LF || byteAt(at) === CR ? at : INVALID;
}

function slotOf(start: i32, end: i32): i32 {
  const slotCount = load<i32>(SLOT_COUNT_AT);
  for (let slot = 0, nameAt = LENGTHS_AT + 4 * slotCount; slot < slotCount; slot++) {
    const length = load<i32>(slot << 2, LENGTHS_AT);
    if (length === end - start && isSameText(start, nameAt, length)) return slot;
    nameAt += length;
  }
  return UNUSED;
}

function keepValue(cell: i32, start: i32, shift: i32): i32 {
  const first = byteAt(start);
  if (first === QUOTE) {
    const end = skipPlainText(start + 1);
    if (byteAt(end) === QUOTE) {
      keep(cell, TEXT, start + 1 + shift, end + shift);
      return end + 1;
    }
  } else if (first < OPEN_BRACKET) {
    const end = skipNumber(start);
    if (end === INVALID) return INVALID;
    const kind = readNumber(cell, start, end, POINT);
    if (kind === TEXT) keep(cell, LONG_NUMBER, start + shift, end + shift);
    else store<u8>(cell, kind, KINDS_AT);
    return end;
  } else if (load<i32>(start) === NULL_WORD) {
    keepNull(cell);
    store<u8>(cell, NULL, KINDS_AT);
    return start + 4;
  }
  const end = skipValue(start, 1);
  keep(cell, JSON_TEXT, start + shift, end + shift);
  return end;
}

function keep(cell: i32, kind: i32, start: i32, end: i32): void {
  store<u8>(cell, kind, KINDS_AT);
  keepText(cell, start, end);
}
