/** Reads JSON lines as whole objects, many lines to one call of `JSON.parse`. */
import { randomInt } from 'node:crypto';
import { CR, LF, nextLine, OPEN_BRACE } from '../bytes.js';
import type { BatchBuilder, Cursor, Rows } from '../record-reader.js';
import { isRecord, isTooDeep, mayHoldLargeNumber, parseRecord } from './parse-json.js';

/** Few enough that a broken line, which has its neighbours parsed again, costs little. */
const LINES_AT_ONCE = 128;

/**
 * Stands between the lines. Two broken lines that fit together would swallow it, and a line with two values would
 * displace it; no input can make up for that, as none can know the number.
 */
const SEPARATOR = randomInt(2 ** 20, 2 ** 30);

export function objectBuilder(): BatchBuilder {
  const objects: unknown[] = [];
  return {
    scan(cursor, rows) {
      for (let lines = takeLines(cursor, rows); lines.length > 0; lines = takeLines(cursor, rows)) {
        if (!keepRecords(lines, parseTogether(lines), cursor, rows, objects)) return;
      }
    },
    add(text) {
      const record = parseRecord(text);
      if (typeof record === 'string') return { reason: record };
      objects.push(record);
      return 'added';
    },
    finish: () => ({ columns: new Map(), objects }),
  };
}

/** Moves past lines that start as objects do, and notes them in the rows from `rows.count` on. */
function takeLines(cursor: Cursor, rows: Rows): string[] {
  const { bytes, limit, at: first } = cursor;
  const rowsEnd = Math.min(rows.countMax, rows.count + LINES_AT_ONCE);
  let at = first;
  let row = rows.count;
  for (; row < rowsEnd && at < limit && bytes[at] === OPEN_BRACE; row++) {
    rows.starts[row] = at;
    for (let byte = OPEN_BRACE; byte > CR || (byte !== LF && byte !== CR);) byte = bytes[++at]!;
    rows.ends[row] = at;
    rows.positions[row] = cursor.line++;
    at = nextLine(bytes, at);
  }
  cursor.at = at;
  if (row === rows.count) return [];
  const text = bytes.toString('utf8', first, rows.ends[row - 1]);
  return text.split(text.includes('\r') ? /\r\n?|\n/ : '\n');
}

/** Each line's value, with separators between them; undefined unless every line is one valid value. */
function parseTogether(lines: readonly string[]): unknown[] | undefined {
  // A string cannot hold a line break, so none can run on into the next line.
  const text = `[${lines.join(`\n,${SEPARATOR},`)}]`;
  if (mayHoldLargeNumber(text)) return undefined;
  try {
    const values = JSON.parse(text) as unknown[];
    if (values.length !== 2 * lines.length - 1) return undefined;
    for (let index = 1; index < values.length; index += 2) if (values[index] !== SEPARATOR) return undefined;
    return values;
  } catch {
    return undefined;
  }
}

/** False if it has moved the cursor back to a line that may hold several objects, which is for the decoder to split. */
function keepRecords(
  lines: readonly string[],
  values: unknown[] | undefined,
  cursor: Cursor,
  rows: Rows,
  objects: unknown[],
): boolean {
  const { starts, ends, positions, count: firstRow } = rows;
  for (let index = 0; index < lines.length; index++) {
    const line = lines[index]!;
    const value = values?.[2 * index];
    const record = isRecord(value) && !isTooDeep(value, line) ? value : parseRecord(line);
    const from = firstRow + index;
    if (typeof record === 'string') {
      if (/}\s*{/.test(line)) {
        cursor.at = starts[from]!;
        cursor.line = positions[from]!;
        return false;
      }
      rows.reject(line, record, positions[from]!);
      continue;
    }
    const row = rows.count++;
    starts[row] = starts[from]!;
    ends[row] = ends[from]!;
    positions[row] = positions[from]!;
    objects.push(record);
  }
  return true;
}
