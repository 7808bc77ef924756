/**
 * Finds the cells of ordinary CSV lines, and reads their numbers.
 * It stops at any line that needs thought (doubled quotes, a wrong number of cells, a header), and `splitRecord` decides.
 */
import { ENDS_AT, NULL, PLAN_AT, STARTS_AT, TEXT, UNUSED } from '../memory-map';
import { keepLine, keepNull, keepText, noteKind, stopAt } from './block';
import {
  byteAt,
  bytesBefore,
  bytesBelow,
  bytesEqual,
  CR,
  eightTimes,
  highBitsOf,
  LF,
  QUOTE,
  SPACE,
  wordAt,
  ZERO,
} from './bytes';
import { readNumber } from './numbers';

// The plan, which `scan-csv.ts` writes: six numbers, and the slot of each cell.
const DELIMITER_AT = PLAN_AT;
const DECIMAL_MARK_AT = PLAN_AT + 4;
const WIDTH_AT = PLAN_AT + 8;
const HEADER_SUM_AT = PLAN_AT + 12;
const NAME_STARTS_WITH_DIGIT_AT = PLAN_AT + 16;
const NAME_ENDS_WITH_DIGIT_AT = PLAN_AT + 20;
const SLOTS_AT = PLAN_AT + 24;

/** In place of an address. */
const NEEDS_THOUGHT = 0;

/** Returns how many lines it took. */
export function scanCsv(lineStart: i32, limit: i32, rowsMax: i32, shift: i32, firstPosition: f64): i32 {
  let row = 0;
  for (; row < rowsMax && lineStart < limit; row++) {
    const lineEnd = scanLine(lineStart, row, rowsMax, shift);
    if (lineEnd === NEEDS_THOUGHT || byteAt(lineStart) === 0 || mayBeHeader(lineStart, lineEnd)) break;
    lineStart = keepLine(row, lineStart, lineEnd, shift, firstPosition);
  }
  stopAt(lineStart);
  for (let index = 0; index < load<i32>(WIDTH_AT); index++) {
    const slot = load<i32>(index << 2, SLOTS_AT);
    if (slot !== UNUSED) noteKind(slot, readNumbers(slot * rowsMax, slot * rowsMax + row, shift));
  }
  return row;
}

/** Returns where the line ends. */
function scanLine(at: i32, row: i32, rowsMax: i32, shift: i32): i32 {
  const delimiter = load<i32>(DELIMITER_AT);
  let filled = 0;
  for (let index = 0; ; at++) {
    let start = at;
    let end = (at = plainEnd(at, eightTimes(delimiter)));
    if (byteAt(at) !== delimiter && byteAt(at) !== LF) {
      at = scanOddCell(start, delimiter);
      if (at === NEEDS_THOUGHT) return at;
      start = oddCellStart;
      end = oddCellEnd;
    }
    filled |= end - start;
    const slot = load<i32>(index << 2, SLOTS_AT);
    if (slot !== UNUSED) keepText(slot * rowsMax + row, start + shift, end + shift);
    if (++index === load<i32>(WIDTH_AT)) break;
    if (byteAt(at) !== delimiter) return NEEDS_THOUGHT;
  }
  // Spreadsheets pad their rows with empty cells.
  while (byteAt(at) === delimiter) at++;
  return filled !== 0 && (byteAt(at) === LF || byteAt(at) === CR) ? at : NEEDS_THOUGHT;
}

/** The next delimiter, or byte that may call for a closer look: a space, a quote, or anything but printable ASCII. */
function plainEnd(at: i32, delimiters: u64): i32 {
  while (true) {
    const word = wordAt(at);
    const found = highBitsOf(((word ^ delimiters) - eightTimes(1)) | (word - eightTimes(QUOTE + 1)) | word);
    if (found !== 0) return at + bytesBefore(found);
    at += 8;
  }
}

// The text of the cell that `scanOddCell` has passed.
let oddCellStart = 0;
let oddCellEnd = 0;

/** Returns where the cell ends, past its quote or spaces. */
function scanOddCell(start: i32, delimiter: i32): i32 {
  if (delimiter !== SPACE) while (byteAt(start) === SPACE) start++;
  if (byteAt(start) === QUOTE) {
    oddCellStart = start + 1;
    oddCellEnd = closingQuote(start + 1);
    return byteAt(oddCellEnd) === QUOTE ? oddCellEnd + 1 : NEEDS_THOUGHT;
  }
  const at = cellEnd(start, eightTimes(delimiter));
  let end = at;
  if (end > start) {
    while (byteAt(end - 1) === SPACE) end--;
    if ((byteAt(start) | byteAt(end - 1)) >= 0x80 && hasWideSpace(start, end)) return NEEDS_THOUGHT;
  }
  oddCellStart = start;
  oddCellEnd = end;
  return at;
}

/** Makes empty cells null, and reads the others as numbers up to the first that is none. Returns their kinds. */
function readNumbers(firstCell: i32, endCell: i32, shift: i32): i32 {
  let kinds = 0;
  for (let cell = firstCell; cell < endCell; cell++) {
    const start = load<i32>(cell << 2, STARTS_AT) - shift;
    const end = load<i32>(cell << 2, ENDS_AT) - shift;
    if (start === end) {
      keepNull(cell);
      kinds |= NULL;
    } else if ((kinds & TEXT) === 0) {
      kinds |= readNumber(cell, start, end, load<i32>(DECIMAL_MARK_AT));
    }
  }
  return kinds;
}

/** The next delimiter, or control character up to CR. */
function cellEnd(at: i32, delimiters: u64): i32 {
  while (true) {
    const word = wordAt(at);
    const found = bytesEqual(word, delimiters) | bytesBelow(word, CR + 1);
    if (found !== 0) return at + bytesBefore(found);
    at += 8;
  }
}

/** Or the line's end, if that comes first. */
function closingQuote(at: i32): i32 {
  for (at = cellEnd(at, eightTimes(QUOTE)); byteAt(at) !== QUOTE && byteAt(at) !== LF && byteAt(at) !== CR;) {
    at = cellEnd(at + 1, eightTimes(QUOTE));
  }
  return at;
}

/** It comes again where files were joined, perhaps in another order or spelling, but with the same letters. */
function mayBeHeader(start: i32, end: i32): bool {
  if (isDigit(byteAt(start)) && load<i32>(NAME_STARTS_WITH_DIGIT_AT) === 0) return false;
  if (isDigit(byteAt(end - 1)) && load<i32>(NAME_ENDS_WITH_DIGIT_AT) === 0) return false;
  let missing = load<i32>(HEADER_SUM_AT);
  for (let at = start; at < end && missing >= 0; at++) {
    const lower = byteAt(at) | 0x20;
    if (isDigit(byteAt(at)) || <u32>(lower - 0x61) < 26) missing -= lower * lower;
  }
  return missing === 0;
}

function isDigit(byte: i32): bool {
  return <u32>(byte - ZERO) < 10;
}

/** Whether a cell starts or ends with a space from beyond ASCII, such as a no-break space or a byte-order mark. */
function hasWideSpace(start: i32, end: i32): bool {
  let last = end - 1;
  while ((byteAt(last) & 0xc0) === 0x80) last--;
  return isWideSpace(start) || isWideSpace(last);
}

/** It may say so of a near neighbour too, which only sends the line the careful way. */
function isWideSpace(at: i32): bool {
  const pair = (byteAt(at) << 8) | byteAt(at + 1);
  return pair === 0xc2a0 || pair === 0xe19a || pair === 0xe280 || pair === 0xe281 || pair === 0xe380 || pair === 0xefbb;
}
