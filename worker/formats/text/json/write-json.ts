/** Writes records as JSON lines, straight from their columns where they have no objects. */
import type { Batch } from '../../../../shared/batch/batch.js';
import { type Column, NULL_TEXT, type TextColumn, valueAt } from '../../../../shared/batch/column.js';
import { messageOf, StrandlineError } from '../../../../shared/errors.js';
import { type ByteWriter, NUMBER_BYTES_MAX } from '../byte-writer.js';
import { BACKSLASH, CLOSE_BRACE, COMMA, LF, OPEN_BRACE, QUOTE, SPACE } from '../bytes.js';

const NULL = Buffer.from('null');
const LIST_SLICE_LENGTH = 256;

function withJsonForm(_: string, value: unknown): unknown {
  if (typeof value === 'bigint') return String(value);
  if (value instanceof Set) return [...value];
  return value instanceof Map ? Object.fromEntries(value) : value;
}

/** A `bigint` is written as text, a `Set` as an array and a `Map` as an object. */
export function toJson(value: unknown): string {
  try {
    const text = JSON.stringify(value) ?? 'null';
    // That is how a Map or a Set comes out. Looking for them in every record would be much slower.
    if (!text.includes('{}')) return text;
  } catch {
    // Perhaps a bigint.
  }
  try {
    return JSON.stringify(value, withJsonForm);
  } catch (error) {
    const message = `A record cannot be written, as it has no JSON form: ${messageOf(error).split('\n')[0]}.`;
    throw new StrandlineError('RECORD_NOT_WRITABLE', message, { fatal: true });
  }
}

export function isLongList(value: unknown): value is unknown[] {
  return Array.isArray(value) && value.length > LIST_SLICE_LENGTH;
}

/** A list's JSON in pieces, as one string that does not fit the heap would end the whole process, and not just the job. */
export function* jsonSlices(list: readonly unknown[]): Iterable<string> {
  for (let from = 0; from < list.length; from += LIST_SLICE_LENGTH) {
    yield from === 0 ? '[' : ',';
    yield toJson(list.slice(from, from + LIST_SLICE_LENGTH)).slice(1, -1);
  }
  yield ']';
}

/** `rowEnds` gets the size of the output after each record. */
export function writeJson(batch: Batch, out: ByteWriter, rowEnds: Uint32Array): void {
  if (batch.objects) {
    for (const [row, record] of batch.records().entries()) {
      out.text(`${toJson(record)}\n`);
      rowEnds[row] = out.size;
    }
    return;
  }
  const columns = [...batch.columns.values()];
  const keys = [...batch.columns.keys()].map((name) => Buffer.from(`${JSON.stringify(name)}:`));
  // By column: where its key and value were last written.
  const starts = new Int32Array(columns.length);
  const lengths = new Int32Array(columns.length);
  for (let row = 0; row < batch.length; row++) {
    let opening = OPEN_BRACE;
    for (let index = 0; index < columns.length; index++) {
      const column = columns[index]!;
      if (column.kind === 'value' && column.values[row] === undefined) continue;
      const key = keys[index]!;
      out.reserve(1 + key.length + NUMBER_BYTES_MAX);
      out.byte(opening);
      opening = COMMA;
      const start = out.size;
      if (row > 0 && column.kind === 'number' && column.values[row] === column.values[row - 1]) {
        out.repeat(starts[index]!, lengths[index]!);
        continue;
      }
      if (lengths[index]! > 0) out.repeat(starts[index]!, key.length);
      else out.copy(key, 0, key.length);
      writeCell(column, row, out);
      starts[index] = start;
      lengths[index] = out.size - start;
    }
    out.reserve(3);
    if (opening === OPEN_BRACE) out.byte(OPEN_BRACE);
    out.byte(CLOSE_BRACE);
    out.byte(LF);
    rowEnds[row] = out.size;
  }
}

function writeCell(column: Column, row: number, out: ByteWriter): void {
  if (column.kind === 'text') return writeText(column, row, out);
  if (column.kind === 'number') return writeNumber(column.values[row]!, out);
  const value = valueAt(column, row);
  if (typeof value === 'number') writeNumber(value, out);
  else if (isLongList(value)) for (const slice of jsonSlices(value)) out.text(slice);
  else out.text(toJson(value));
}

function writeNumber(value: number, out: ByteWriter): void {
  if (Number.isFinite(value)) out.number(value);
  else out.copy(NULL, 0, NULL.length);
}

function writeText({ bytes: text, starts, ends }: TextColumn, row: number, out: ByteWriter): void {
  const start = starts[row]!;
  const end = ends[row]!;
  if (start === NULL_TEXT) return out.copy(NULL, 0, NULL.length);
  out.reserve(end - start + 2);
  const { bytes } = out;
  let at = out.size;
  bytes[at++] = QUOTE;
  for (let from = start; from < end; from++) {
    const byte = (bytes[at++] = text[from]!);
    if (byte < SPACE || byte === QUOTE || byte === BACKSLASH)
      return out.text(toJson(text.toString('utf8', start, end)));
  }
  bytes[at++] = QUOTE;
  out.size = at;
}
