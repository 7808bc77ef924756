/** The `csv` format: knows which cell is which field, and makes columns of those that the job uses. */
import { type Column, type Notation, numberColumn } from '../../../shared/batch/column.js';
import type { RowFailure } from '../../../shared/batch/rejection.js';
import type { TimeSpec } from '../../../shared/job/specs.js';
import { NO_BYTES } from '../bytes.js';
import type { BatchBuilder, Fields, More, Outcome, RecordReader } from '../record-reader.js';
import { TextCells } from '../text-cells.js';
import { columnNames, countMatches } from './header.js';
import { type CsvLayout, type CsvSpec, notationOf, sniffLayout } from './layout.js';
import { type Cells, isScannable, scanCsv, type ScanPlan } from './scan-csv.js';
import { filledWidth, splitRecord } from './split-record.js';
import { asBooleans, asNumbers } from './typed-columns.js';

const NAMES_SHOWN_MAX = 20;
const NUMERIC_TIME_FORMATS = ['auto', 'millis', 'seconds', 'micros'];

/** What the job wants of the records. */
interface Wants {
  fields: readonly string[] | 'all';
  /** The fields that it reads by name, and those of them that it cannot do without. */
  named: readonly string[];
  required: readonly string[];
  time: TimeSpec | undefined;
}

export class CsvReader implements RecordReader {
  /** Set once it is certain. */
  layout: CsvLayout | undefined;
  readonly #spec: CsvSpec;
  readonly #wants: Wants;
  readonly #types: Map<string, string>;
  readonly #jobNames: string[];
  readonly #inherited: CsvLayout | undefined;
  #delimiter = ',';
  #notation: Notation | undefined;
  /** By cell. */
  #names: string[] = [];
  /** The fields that become columns, in the order that records show them. */
  #shown: string[] = [];
  /** The same fields, by slot. */
  #slotNames: string[] = [];
  #plan: ScanPlan | undefined;
  #wholeSlots = 0;
  /** Why no record can be read. */
  #problem: string | undefined;

  constructor(spec: CsvSpec, wants: Wants, layout: CsvLayout | undefined) {
    this.#spec = spec;
    this.#wants = wants;
    this.#types = new Map(Object.entries(spec.types ?? {}));
    this.#jobNames = spec.columns ?? [...new Set([...wants.named, ...this.#types.keys()])];
    if (layout?.inherited) this.#inherited = { ...layout, inherited: false };
    else if (layout) this.#adopt((this.layout = layout));
  }

  settle(sample: () => string[], more: More): number | undefined {
    if (this.layout) return 0;
    if (more === 'ready') return undefined;
    const { layout, linesAbove, isSure } = sniffLayout(sample(), this.#spec, this.#jobNames);
    if (this.#inherited?.header && countMatches(layout.header ?? [], this.#inherited.header) === 0) {
      this.#adopt((this.layout = this.#inherited));
      return 0;
    }
    if (!isSure && more === 'maybe' && layout.header) return undefined;
    if (isSure || layout.header) this.layout = layout;
    this.#adopt(layout);
    return linesAbove;
  }

  isWholeRecord(line: string): boolean {
    const cells = splitRecord(line, this.#delimiter);
    return typeof cells !== 'string' && cells.length > 1 && this.#fits(cells);
  }

  begin(capacity: number): BatchBuilder {
    const size = capacity * this.#slotNames.length;
    const wholes = new Float64Array(capacity * this.#wholeSlots);
    const cells: Cells = { capacity, starts: new Int32Array(size), ends: new Int32Array(size), wholes };
    const texts = this.#slotNames.map((_, slot) => {
      const [from, to] = [slot * capacity, (slot + 1) * capacity];
      return new TextCells(cells.starts.subarray(from, to), cells.ends.subarray(from, to));
    });
    return {
      scan: (cursor, rows) => this.#plan && scanCsv(cursor, rows, this.#plan, cells),
      add: (text, row) => this.#add(text, row, texts, cells),
      finish: (bytes, count) => this.#finish(bytes, count, texts, cells),
    };
  }

  #adopt(layout: CsvLayout): void {
    const { fields, required, time } = this.#wants;
    const { columns } = this.#spec;
    const names = layout.header ? columnNames(layout.header, this.#jobNames) : (columns ?? []);
    this.#shown = (columns ?? names).filter(
      (name) => fields === 'all' || fields.includes(name) || name === time?.field,
    );

    const isTime = (name: string): boolean => name === time?.field && NUMERIC_TIME_FORMATS.includes(time.format);
    const wholes = this.#shown.filter((name) => (this.#types.get(name) ?? (isTime(name) && 'number')) === 'number');
    this.#wholeSlots = wholes.length;
    this.#slotNames = [...new Set([...wholes, ...this.#shown])];

    const missing = columns ? undefined : required.find((name) => !names.includes(name));
    this.#problem = missing && missingColumn(missing, names);
    this.#notation = notationOf(this.#spec, layout);
    this.#arrange(layout, names);
  }

  /** Says which cell goes to which slot. It alone may change in the middle of a batch. */
  #arrange({ delimiter, header }: CsvLayout, names: string[]): void {
    this.#delimiter = delimiter;
    this.#names = names;
    const canScan = isScannable(delimiter) && !this.#problem && names.length > 0;
    this.#plan = !canScan
      ? undefined
      : {
          delimiter: delimiter.charCodeAt(0),
          slots: Int32Array.from(names, (name) => this.#slotNames.indexOf(name)),
          wholeSlots: this.#wholeSlots,
          header: names.length > 1 ? Buffer.from((header ?? names).join(delimiter)) : NO_BYTES,
        };
  }

  #fits(cells: readonly string[]): boolean {
    return cells.length >= this.#names.length && filledWidth(cells) <= this.#names.length;
  }

  #add(text: string, row: number, texts: readonly TextCells[], { capacity, wholes }: Cells): Outcome {
    const cells = splitRecord(text, this.#delimiter);
    if (cells === 'open') return 'unfinished';
    if (cells === 'broken') return { reason: 'text follows a closing quote; a quote inside quotes is written twice' };
    if (filledWidth(cells) === 0 || this.#takeAsHeader(cells)) return 'skipped';
    if (this.#problem) return { reason: this.#problem };
    if (!this.#fits(cells)) return { reason: this.#wrongWidth(cells.length) };
    for (const [cell, name] of this.#names.entries()) {
      const slot = this.#slotNames.indexOf(name);
      if (slot < 0) continue;
      texts[slot]!.set(row, cells[cell] || null);
      if (slot < this.#wholeSlots)
        wholes[slot * capacity + row] = /^\d{1,15}$/.test(cells[cell]!) ? Number(cells[cell]) : NaN;
    }
    return 'added';
  }

  /** Each HTTP body and each joined file may bring the header again, even in another order. */
  #takeAsHeader(cells: string[]): boolean {
    const known = this.#names;
    if (known.length < 2 || filledWidth(cells) !== known.length || countMatches(cells, known) < known.length)
      return false;
    const names = columnNames(cells, known);
    if (!known.every((name) => names.includes(name))) return false;
    this.layout = { ...this.layout, delimiter: this.#delimiter, header: cells };
    this.#arrange(this.layout, names);
    return true;
  }

  #wrongWidth(count: number): string {
    const expected = `${this.layout?.header ? 'the header has' : 'format.columns lists'} ${this.#names.length}`;
    const hint =
      count > this.#names.length ? `; a field with ${JSON.stringify(this.#delimiter)} in it needs quotes` : '';
    return `the line has ${count} ${count === 1 ? 'field' : 'fields'}, but ${expected}${hint}`;
  }

  #finish(bytes: Buffer, count: number, texts: readonly TextCells[], { capacity, wholes }: Cells): Fields {
    const columns = new Map<string, Column>();
    let failures: RowFailure[] = [];
    for (const name of this.#shown) {
      const slot = this.#slotNames.indexOf(name);
      const numbers = slot < this.#wholeSlots ? wholes.subarray(slot * capacity, slot * capacity + count) : undefined;
      if (numbers && !numbers.includes(NaN)) {
        columns.set(name, numberColumn(numbers));
        continue;
      }
      const text = { ...texts[slot]!.finish(bytes, count), notation: this.#notation };
      const type = this.#types.get(name);
      const typed = type === 'number' ? asNumbers(text, name) : type === 'boolean' ? asBooleans(text, name) : undefined;
      columns.set(name, typed?.column ?? text);
      if (typed) failures = failures.concat(typed.failures);
    }
    return { columns, failures };
  }
}

function missingColumn(name: string, names: readonly string[]): string {
  const shown = names.slice(0, NAMES_SHOWN_MAX).join(', ') + (names.length > NAMES_SHOWN_MAX ? ', …' : '');
  return `the header has no column "${name}", only ${shown}; if that line is no header, list the fields in format.columns`;
}
