/** The `csv` format: knows which cell is which field, and makes columns of those that the job uses. */
import { type Column, type Notation, numberColumn } from '../../../../shared/batch/column.js';
import { prefixesOf } from '../../../../shared/batch/paths.js';
import type { RowFailure } from '../../../../shared/batch/rejection.js';
import { timeFieldsOf } from '../../../../shared/job/event-time.js';
import type { TimeSpec } from '../../../../shared/job/specs.js';
import type { BatchBuilder, Fields, More, Outcome, RecordReader } from '../record-reader.js';
import { UNUSED } from '../scanners/memory-map.js';
import { CsvCells } from './cells.js';
import { columnNames, countMatches, isSpelledAlike } from './header.js';
import { type CsvLayout, type CsvSpec, dialectOf, notationOf, sniffLayout } from './layout.js';
import { createCsvScan, type CsvScan } from './scan-csv.js';
import { type Dialect, filledWidth, isEscaped, splitRecord } from './split-record.js';
import { asBooleans, asNumbers } from './typed-columns.js';

const NAMES_SHOWN_MAX = 20;
const NUMERIC_TIME_FORMATS = ['auto', 'millis', 'seconds', 'micros'];
const TEXT_AFTER_QUOTE =
  'text follows a closing quote; a quote inside quotes is written twice, unless format.escape or format.quote says otherwise';
/** A quoted cell is suspect if this share of its lines would be whole records without the quotes. */
const WHOLE_LINES_SHARE_MIN = 2 / 3;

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
  #dialect: Dialect;
  #notation: Notation | undefined;
  /** By cell. */
  #names: string[] = [];
  /** By cell: the slot that keeps it, or `UNUSED`. */
  #slots: number[] = [];
  /** The fields that become columns, in the order that records show them. A field's slot is its index. */
  #shown: string[] = [];
  #scan: CsvScan | undefined;
  /** Why no record can be read. */
  #problem: string | undefined;

  constructor(spec: CsvSpec, wants: Wants, saved: CsvLayout | undefined) {
    const layout = saved && forColumns(saved, spec.columns);
    this.#spec = spec;
    this.#wants = wants;
    this.#dialect = dialectOf(spec, ',');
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

  get recordBytesMin(): number {
    return this.#names.length;
  }

  isWholeRecord(line: string): boolean {
    const cells = splitRecord(line, this.#dialect);
    return typeof cells !== 'string' && cells.length > 1 && this.#fits(cells);
  }

  awaitedByte(text: string): number | undefined {
    const { quote, escape } = this.#dialect;
    return isEscaped(text, text.length, escape) ? undefined : quote?.charCodeAt(0);
  }

  /** Two stray quotes, as in `"as is` and `27"`, look just like a cell with line breaks. */
  doubtOfJoined(text: string): string | undefined {
    if (this.#dialect.quote === undefined) return undefined;
    const lines = text.split(/\r\n?|\n/);
    const unquoted = lines.map((line) => splitRecord(line, { ...this.#dialect, quote: undefined }));
    const whole = unquoted.filter((cells) => typeof cells !== 'string' && cells.length >= this.#names.length);
    if (whole.length < WHOLE_LINES_SHARE_MIN * lines.length) return undefined;
    return 'a quote opens a cell that takes in the next lines, though they look like records. If quotes are plain text there, set format.quote to none';
  }

  begin(capacity: number): BatchBuilder {
    const slots = this.#shown.map(() => new CsvCells(capacity));
    return {
      scan: (cursor, rows) =>
        this.#scan?.(cursor, rows, (block) => slots.forEach((cells, slot) => cells.takeFrom(block, slot))),
      add: (text, row) => this.#add(text, row, slots),
      finish: (bytes, count) => this.#finish(bytes, count, slots),
    };
  }

  #adopt(layout: CsvLayout): void {
    const { fields, required, time } = this.#wants;
    const { columns } = this.#spec;
    const names = layout.header
      ? columnNames(layout.header, columns ?? this.#jobNames.flatMap(prefixesOf))
      : (columns ?? []);
    const used = fields === 'all' ? undefined : new Set([...fields, ...timeFieldsOf(time)]);
    this.#shown = (columns ?? names).filter((name) => used?.has(name) ?? true);
    const present = new Set(names);
    const missing = columns ? undefined : required.find((path) => !prefixesOf(path).some((name) => present.has(name)));
    this.#problem = missing && missingColumn(missing, names);
    this.#notation = notationOf(this.#spec, layout);
    this.#arrange(layout, names);
  }

  /** Says which cell goes to which slot. It alone may change in the middle of a batch. */
  #arrange({ delimiter, header }: CsvLayout, names: string[]): void {
    const dialect = (this.#dialect = dialectOf(this.#spec, delimiter));
    const slotsByName = new Map(this.#shown.map((name, slot) => [name, slot]));
    const slots = (this.#slots = names.map((name) => slotsByName.get(name) ?? UNUSED));
    this.#names = names;
    const table = { dialect, notation: this.#notation, header: header ?? names, slots, slotCount: slotsByName.size };
    this.#scan = this.#problem ? undefined : createCsvScan(table);
  }

  #fits(cells: readonly string[]): boolean {
    return cells.length >= this.#names.length && filledWidth(cells) <= this.#names.length;
  }

  #add(text: string, row: number, slots: readonly CsvCells[]): Outcome {
    const nullCells = this.#dialect.nulls && new Set<number>();
    const cells = splitRecord(text, this.#dialect, nullCells);
    if (cells === 'open') return 'unfinished';
    if (cells === 'broken') return { reason: TEXT_AFTER_QUOTE };
    if (filledWidth(cells) === 0 || this.#takeAsHeader(cells)) return 'skipped';
    if (this.#problem) return { reason: this.#problem };
    if (!this.#fits(cells)) return { reason: this.#wrongWidth(cells.length) };
    for (const [cell, slot] of this.#slots.entries())
      if (slot !== UNUSED) slots[slot]!.set(row, nullCells?.has(cell) ? '' : cells[cell]!);
    return 'added';
  }

  /** Each HTTP body and each joined file may bring the header again, even in another order. */
  #takeAsHeader(cells: string[]): boolean {
    const known = this.#names;
    if (known.length < 2 || filledWidth(cells) !== known.length) return false;
    // Blank and doubled names have been replaced by ours, so only the header as it was written can match them.
    if (this.layout?.header && isSpelledAlike(cells, this.layout.header)) return true;
    if (countMatches(cells, known) < known.length) return false;
    const names = columnNames(cells, known);
    if (new Set([...known, ...names]).size > names.length) return false;
    this.layout = { ...this.layout, delimiter: this.#dialect.delimiter, header: cells };
    this.#arrange(this.layout, names);
    return true;
  }

  #wrongWidth(count: number): string {
    const expected = `${this.layout?.header ? 'the header has' : 'format.columns lists'} ${this.#names.length}`;
    const hint =
      count > this.#names.length ? `; a field with ${JSON.stringify(this.#dialect.delimiter)} in it needs quotes` : '';
    return `the line has ${count} ${count === 1 ? 'field' : 'fields'}, but ${expected}${hint}`;
  }

  #finish(bytes: Buffer, count: number, slots: readonly CsvCells[]): Fields {
    const { time } = this.#wants;
    const columns = new Map<string, Column>();
    let failures: RowFailure[] = [];
    const markers = this.#dialect.nulls?.map((marker) => Buffer.from(marker)) ?? [];
    for (const [slot, name] of this.#shown.entries()) {
      for (const marker of markers) slots[slot]!.clearMarked(bytes, count, marker, this.#dialect.quote?.charCodeAt(0));
      const text = slots[slot]!.finish(bytes, count, this.#notation);
      const type = this.#types.get(name);
      const isNumeric = type ? type === 'number' : name === time?.field && NUMERIC_TIME_FORMATS.includes(time.format);
      if (isNumeric && slots[slot]!.areWhole) {
        columns.set(name, numberColumn(text.numbers!));
        continue;
      }
      const typed = type === 'number' ? asNumbers(text, name) : type === 'boolean' ? asBooleans(text, name) : undefined;
      columns.set(name, typed?.column ?? text);
      if (typed) failures = failures.concat(typed.failures);
    }
    return { columns, failures };
  }
}

/** A saved header that lacks some of an edited job's `columns` would leave those empty, so they go by their order. */
function forColumns(saved: CsvLayout, columns: readonly string[] | undefined): CsvLayout {
  const { header, ...withoutHeader } = saved;
  return header && columns && countMatches(header, columns) < columns.length ? withoutHeader : saved;
}

function missingColumn(name: string, names: readonly string[]): string {
  const shown = names.slice(0, NAMES_SHOWN_MAX).join(', ') + (names.length > NAMES_SHOWN_MAX ? ', …' : '');
  return `the header has no column "${name}", only ${shown}; if that line is no header, list the fields in format.columns`;
}
