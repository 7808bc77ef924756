/**
 * The engine's hottest loop: finds the cells of ordinary CSV lines, and makes no string and no object.
 * It stops at any line that needs thought (doubled quotes, a wrong number of cells, a header), and `splitRecord` decides.
 */
import { NULL_TEXT } from '../../../shared/batch/column.js';
import { CR, LF, QUOTE, SPACE, TAB, ZERO } from '../bytes.js';
import type { Cursor, Rows } from '../record-reader.js';

const UNUSED = -1;

export interface ScanPlan {
  delimiter: number;
  /** By cell: the slot that keeps it, or `UNUSED`. */
  slots: Int32Array;
  /** The slots below this one are expected to hold whole numbers, which are read on the way. */
  wholeSlots: number;
  /** The header's first line, which comes again where files were joined. */
  header: Uint8Array;
}

/** Slot `s` of row `r` is at `s * capacity + r` in each array. `wholes` has NaN where a cell is no plain whole number. */
export interface Cells {
  capacity: number;
  starts: Int32Array;
  ends: Int32Array;
  wholes: Float64Array;
}

/** Digits are added up in two 32-bit halves, since each step in a double would wait for the one before. */
const HIGH_DIGITS = 8;
const WHOLE_DIGITS_MAX = 15;
const POWERS_OF_TEN = Float64Array.of(1, 10, 100, 1e3, 1e4, 1e5, 1e6, 1e7);

export function scanCsv(cursor: Cursor, rows: Rows, plan: ScanPlan, cells: Cells): void {
  const { bytes, limit } = cursor;
  const { delimiter, slots, wholeSlots, header } = plan;
  const { capacity, starts, ends, wholes } = cells;
  const { positions, starts: lineStarts, ends: lineEnds, countMax } = rows;
  const lastCell = slots.length - 1;
  const headerLength = header.length;
  let { at: lineStart, line } = cursor;
  let row = rows.count;

  lines: while (lineStart < limit && row < countMax) {
    let at = lineStart;
    let byte = 0;
    let filled = 0;
    for (let cell = 0; cell <= lastCell; cell++, at++) {
      const slot = slots[cell]!;
      let start = at;
      let end;
      let whole = NaN;
      byte = bytes[at]!;
      if (byte <= QUOTE) while (byte === SPACE && byte !== delimiter) byte = bytes[(start = ++at)]!;

      if (byte === QUOTE) {
        start = ++at;
        for (byte = bytes[at]!; byte !== QUOTE; byte = bytes[++at]!) if (byte === LF || byte === CR) break lines;
        end = at;
        byte = bytes[++at]!;
      } else {
        let digitsEnd = start;
        if (slot < wholeSlots && slot !== UNUSED) {
          let high = 0;
          let low = 0;
          for (; (byte - ZERO) >>> 0 <= 9 && at - start < HIGH_DIGITS; byte = bytes[++at]!)
            high = (high * 10 + byte - ZERO) | 0;
          const highEnd = at;
          for (; (byte - ZERO) >>> 0 <= 9 && at - start < WHOLE_DIGITS_MAX; byte = bytes[++at]!)
            low = (low * 10 + byte - ZERO) | 0;
          whole = high * POWERS_OF_TEN[at - highEnd]! + low;
          digitsEnd = at;
        }
        while (byte !== delimiter && byte > CR) byte = bytes[++at]!;
        end = at;
        if (end > start) {
          while (bytes[end - 1] === SPACE) end--;
          if ((bytes[start]! | bytes[end - 1]!) >= 0x80 && hasWideSpace(bytes, start, end)) break lines;
        }
        if (end !== digitsEnd || end === start) whole = NaN;
      }

      if (cell === lastCell) {
        // Spreadsheets pad their rows with empty cells.
        while (byte === delimiter) byte = bytes[++at]!;
        if (byte !== LF && byte !== CR) break lines;
      } else if (byte !== delimiter) {
        break lines;
      }
      filled |= end - start;
      if (slot === UNUSED) continue;
      const index = slot * capacity + row;
      starts[index] = end === start ? NULL_TEXT : start;
      ends[index] = end === start ? NULL_TEXT : end;
      if (slot < wholeSlots) wholes[index] = whole;
    }

    const lineEnd = at - 1;
    if (filled === 0 || (lineEnd - lineStart === headerLength && startsWith(bytes, lineStart, header))) break;
    lineStarts[row] = lineStart;
    lineEnds[row] = lineEnd;
    positions[row++] = line++;
    lineStart = byte === CR && bytes[at] === LF ? at + 1 : at;
  }
  cursor.at = lineStart;
  cursor.line = line;
  rows.count = row;
}

/** Whether a delimiter is one that `scanCsv` can look for. */
export function isScannable(delimiter: string): boolean {
  return delimiter.charCodeAt(0) === TAB ? delimiter.length === 1 : /^[ !#-/:-~]$/.test(delimiter);
}

function startsWith(bytes: Uint8Array, at: number, prefix: Uint8Array): boolean {
  for (let index = 0; index < prefix.length; index++) if (bytes[at + index] !== prefix[index]) return false;
  return true;
}

/** Whether a cell starts or ends with a space from beyond ASCII, such as a no-break space or a byte-order mark. */
function hasWideSpace(bytes: Uint8Array, start: number, end: number): boolean {
  let last = end - 1;
  while ((bytes[last]! & 0xc0) === 0x80) last--;
  return isWideSpace(bytes, start) || isWideSpace(bytes, last);
}

/** It may say so of a near neighbour too, which only sends the line the careful way. */
function isWideSpace(bytes: Uint8Array, at: number): boolean {
  const pair = (bytes[at]! << 8) | bytes[at + 1]!;
  return pair === 0xc2a0 || pair === 0xe19a || pair === 0xe280 || pair === 0xe281 || pair === 0xe380 || pair === 0xefbb;
}
