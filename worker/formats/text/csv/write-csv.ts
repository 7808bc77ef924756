/** Writes records as CSV. Text that a spreadsheet would run as a formula gets an apostrophe, and so stays text. */
import type { Batch } from '../../../../shared/batch/batch.js';
import { type Column, NULL_TEXT, type TextColumn, valueAt, valueColumn } from '../../../../shared/batch/column.js';
import { spelledNumber } from '../../../../shared/batch/spelled-number.js';
import { type ByteWriter, NUMBER_BYTES_MAX } from '../byte-writer.js';
import { LF } from '../bytes.js';
import { isRecord } from '../json/parse-json.js';
import { isLongList, jsonSlices, toJson } from '../json/write-json.js';
import type { CsvSpec } from './layout.js';

const STARTS_A_FORMULA = /^(?:\s*[=+\-@＝＋－＠]|[\t\r])/;
/** A spreadsheet may split at any of these delimiters, whichever the file has. Readers trim spaces outside quotes. */
const NEEDS_QUOTES = /[",;\t\r\n]|^\s|\s$/;
/** The column of records that are no objects, such as strings from a TypeScript job. */
const VALUE = 'value';

export class CsvWriter {
  /** It grows when a record brings a field that none had before, unless the job lists the columns. */
  names: readonly string[];
  readonly #isFixed: boolean;
  readonly #delimiter: string;
  readonly #delimiterBytes: Buffer;
  readonly #decimalComma: boolean;
  /** By byte: whether it can stand anywhere in a cell as it is. */
  readonly #isPlain: Uint8Array;

  constructor({ columns, delimiter = ',', decimal }: CsvSpec) {
    this.names = columns ?? [];
    this.#isFixed = columns !== undefined;
    this.#delimiter = delimiter;
    this.#delimiterBytes = Buffer.from(delimiter);
    this.#decimalComma = (decimal ?? (delimiter === ';' ? ',' : '.')) === ',';
    this.#isPlain = Uint8Array.from({ length: 256 }, (_, byte) =>
      Number(/[\w ./:@+=-]/.test(String.fromCharCode(byte)) && !this.#delimiterBytes.includes(byte)),
    );
  }

  header(): string {
    return `${this.names.map((name) => this.#spell(name)).join(this.#delimiter)}\n`;
  }

  /** `rowEnds` gets the size of the output after each record. */
  write(batch: Batch, out: ByteWriter, rowEnds: Uint32Array): void {
    const columns = this.#columnsOf(batch);
    const delimiter = this.#delimiterBytes;
    for (let row = 0; row < batch.length; row++) {
      const rowStart = out.size;
      for (let index = 0; index < columns.length; index++) {
        out.reserve(delimiter.length + NUMBER_BYTES_MAX);
        if (index > 0) out.copy(delimiter, 0, delimiter.length);
        this.#writeCell(columns[index]!, row, out);
      }
      // A blank line would be no record.
      if (out.size === rowStart) out.text('""');
      out.reserve(1);
      out.byte(LF);
      rowEnds[row] = out.size;
    }
  }

  #columnsOf(batch: Batch): Column[] {
    const { objects = [] } = batch;
    if (!this.#isFixed) {
      const names = new Set(this.names);
      for (const object of objects)
        for (const name of isRecord(object) ? Object.keys(object) : [VALUE]) names.add(name);
      for (const name of batch.columns.keys()) names.add(name);
      if (names.size > this.names.length) this.names = [...names];
    }
    return this.names.map((name) => {
      if (name !== VALUE || objects.every(isRecord)) return batch.column(name);
      return valueColumn(objects.map((object) => (isRecord(object) ? object[VALUE] : object)));
    });
  }

  #writeCell(column: Column, row: number, out: ByteWriter): void {
    if (column.kind === 'number') return this.#writeNumber(column.values[row]!, out);
    if (column.kind === 'text' && this.#copyPlainText(column, row, out)) return;
    const value = valueAt(column, row);
    if (typeof value === 'number') this.#writeNumber(value, out);
    else if (column.kind === 'exact' && value !== null) this.#writeDigits(value as string, out);
    else if (isLongList(value)) writeLongList(value, out);
    else if (value !== null && value !== undefined) out.text(this.#spell(textOf(value)));
  }

  #writeNumber(value: number, out: ByteWriter): void {
    if (!Number.isFinite(value)) return;
    if (this.#decimalComma && !Number.isInteger(value)) this.#writeDigits(String(value), out);
    else out.number(value);
  }

  #writeDigits(digits: string, out: ByteWriter): void {
    const text = this.#decimalComma ? digits.replace('.', ',') : digits;
    out.text(text.includes(',') && this.#delimiter.includes(',') ? `"${text}"` : text);
  }

  #copyPlainText({ bytes: text, starts, ends }: TextColumn, row: number, out: ByteWriter): boolean {
    const start = starts[row]!;
    const end = ends[row]!;
    if (start === NULL_TEXT) return true;
    if (!IS_WORD[text[start]!] || !IS_WORD[text[end - 1]!]) return false;
    for (let at = start; at < end; at++) if (this.#isPlain[text[at]!] === 0) return false;
    out.reserve(end - start);
    out.copy(text, start, end);
    return true;
  }

  #spell(text: string): string {
    const safe = STARTS_A_FORMULA.test(text) && spelledNumber(text, 'likely comma') === undefined ? `'${text}` : text;
    return NEEDS_QUOTES.test(safe) || safe.includes(this.#delimiter) ? `"${safe.replaceAll('"', '""')}"` : safe;
  }
}

const IS_WORD = Array.from({ length: 256 }, (_, byte) => /\w/.test(String.fromCharCode(byte)));

function writeLongList(list: readonly unknown[], out: ByteWriter): void {
  out.text('"');
  for (const slice of jsonSlices(list)) out.text(slice.replaceAll('"', '""'));
  out.text('"');
}

function textOf(value: unknown): string {
  if (typeof value === 'string') return value;
  const json = toJson(value);
  // A Date or a bigint has text as its JSON form.
  return json.startsWith('"') ? (JSON.parse(json) as string) : json;
}
