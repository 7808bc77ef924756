/** The `text` format: each line is a record `{ line }`, or if it is `plain`, just that string. */
import { valuesOf } from '../../../shared/batch/column.js';
import { lineEnd, nextLine, SPACE } from './bytes.js';
import type { Cursor, RecordReader, Rows } from './record-reader.js';
import { TextCells } from './text-cells.js';

export function createTextReader(plain = false): RecordReader {
  return {
    begin(capacity) {
      const cells = new TextCells(new Int32Array(capacity), new Int32Array(capacity));
      return {
        scan: (cursor, rows) => scanLines(cursor, rows, cells),
        add(text, row) {
          cells.set(row, text);
          return 'added';
        },
        finish(bytes, count) {
          const lines = cells.finish(bytes, count);
          return plain ? { columns: new Map(), objects: valuesOf(lines) } : { columns: new Map([['line', lines]]) };
        },
      };
    },
  };
}

function scanLines(cursor: Cursor, rows: Rows, cells: TextCells): void {
  const { bytes, limit } = cursor;
  // A line that starts otherwise may be blank, or start with a byte-order mark.
  while (cursor.at < limit && !rows.isFull && bytes[cursor.at]! > SPACE && bytes[cursor.at]! < 0x80) {
    const row = rows.count++;
    const end = lineEnd(bytes, cursor.at);
    rows.starts[row] = cells.starts[row] = cursor.at;
    rows.ends[row] = cells.ends[row] = end;
    rows.positions[row] = cursor.line++;
    cursor.at = nextLine(bytes, end);
  }
}
