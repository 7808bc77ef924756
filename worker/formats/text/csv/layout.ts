/** Works out from its first lines how a CSV document is laid out: the delimiter, the header, and what stands above. */
import type { Notation } from '../../../../shared/batch/column.js';
import { decimalMarkOf, spelledNumber } from '../../../../shared/batch/spelled-number.js';
import type { FormatSpec } from '../../../../shared/job/formats/formats.js';
import { countMatches, countPathMatches } from './header.js';
import { type Dialect, filledWidth, splitRecord } from './split-record.js';

export type CsvSpec = FormatSpec<'csv'>;

/** Plain data, which is stored in checkpoints. */
export interface CsvLayout {
  delimiter: string;
  /** As the document spells it. Absent if it has none, and the job's `columns` stand for it. */
  header?: string[];
  /** The one decimal mark that its first numbers showed. */
  decimalMark?: 'point' | 'comma';
  /** It is that of the file before, and holds only if this one has no header. */
  inherited?: boolean;
}

export interface Sniffed {
  layout: CsvLayout;
  /** How many lines come before the first record. */
  linesAbove: number;
  /** More lines would hardly change it. */
  isSure: boolean;
}

interface SampleRecord {
  cells: string[];
  width: number;
  /** The number of lines up to its end. */
  linesThrough: number;
}

interface Reading {
  delimiter: string;
  records: SampleRecord[];
}

const DELIMITERS = [',', ';', '\t', '|'];
const TITLE_LINES_MAX = 5;

/** `jobNames` are the fields that the job mentions. */
export function sniffLayout(sample: readonly string[], spec: CsvSpec, jobNames: readonly string[]): Sniffed {
  const lines = sample.map((line) => line.replace(/^\ufeff/, ''));
  // Excel's way to name the delimiter.
  const named = /^"?sep=(.)"?\s*$/i.exec(lines[0] ?? '')?.[1];
  if (named) lines[0] = '';
  const given = spec.delimiter ?? named;
  const readings = (given ? [given] : candidates(lines)).map((delimiter) => read(lines, dialectOf(spec, delimiter)));
  const sniffed = spec.columns ? withColumns(readings, spec.columns) : withHeader(readings, jobNames, lines.length);
  const { records } = readings.find(({ delimiter }) => delimiter === sniffed.layout.delimiter)!;
  const marks = new Set(records.flatMap(({ cells }) => cells.flatMap((cell) => decimalMarkOf(cell) ?? [])));
  if (marks.size === 1) sniffed.layout.decimalMark = [...marks][0]!;
  return named && sniffed.linesAbove === 0 ? { ...sniffed, linesAbove: 1, isSure: true } : sniffed;
}

export function dialectOf({ quote = '"', escape, nulls }: CsvSpec, delimiter: string): Dialect {
  return { delimiter, quote: quote === 'none' ? undefined : quote, escape, nulls };
}

export function notationOf({ decimal }: CsvSpec, { delimiter, decimalMark }: CsvLayout): Notation {
  if (decimal) return decimal === '.' ? 'point' : 'comma';
  if (delimiter === ',') return 'assumed point';
  return `likely ${decimalMark ?? (delimiter === ';' ? 'comma' : 'point')}`;
}

/** Best first, for a tie. Commas that only ever stand between digits may be decimal marks. */
function candidates(lines: readonly string[]): string[] {
  const hasPlainComma = lines.some((line) => /(?<!\d),|,(?!\d)/.test(line));
  const ordered = hasPlainComma ? DELIMITERS : [...DELIMITERS.slice(1), ','];
  return ordered.filter((delimiter) => delimiter === ',' || lines.some((line) => line.includes(delimiter)));
}

function read(lines: readonly string[], dialect: Dialect): Reading {
  const records: SampleRecord[] = [];
  for (let first = 0; first < lines.length; first++) {
    let last = first;
    let cells = splitRecord(lines[first]!, dialect);
    while (cells === 'open' && ++last < lines.length)
      cells = splitRecord(lines.slice(first, last + 1).join('\n'), dialect);
    if (typeof cells === 'string') continue;
    first = last;
    const width = filledWidth(cells);
    if (width > 0) records.push({ cells, width, linesThrough: last + 1 });
  }
  return { delimiter: dialect.delimiter, records };
}

/** The first of the highest, if any is above zero. */
function best<T>(items: readonly T[], score: (item: T) => number): T | undefined {
  const scores = items.map(score);
  const highest = Math.max(...scores);
  return highest > 0 ? items[scores.indexOf(highest)] : undefined;
}

function fallback(readings: readonly Reading[]): Reading {
  return readings.find(({ delimiter }) => delimiter === ',') ?? readings[0]!;
}

function withColumns(readings: readonly Reading[], columns: readonly string[]): Sniffed {
  const fits = ({ cells, width }: SampleRecord): boolean => width <= columns.length && cells.length >= columns.length;
  const isHeader = ({ cells }: SampleRecord): boolean => countMatches(cells, columns) === columns.length;
  for (const { delimiter, records } of readings) {
    // What stands above a header is skipped, so none of it may look like a record.
    const first = records.find((record) => isHeader(record) || record.width >= columns.length);
    if (first && isHeader(first)) return headed(delimiter, first, true);
  }
  const fitting = best(readings, ({ records }) => (columns.length > 1 ? records.filter(fits).length : 0));
  const { delimiter } = fitting ?? fallback(readings);
  return { layout: { delimiter }, linesAbove: 0, isSure: fitting !== undefined || columns.length === 1 };
}

function withHeader(readings: readonly Reading[], jobNames: readonly string[], lineCount: number): Sniffed {
  const tables = readings.map((reading) => ({ ...reading, ...usualWidth(reading.records) }));
  const table = best(tables, ({ width, count }) => (width > 1 ? count + width / 1e4 : 0));

  const likeliest = table ?? fallback(readings);
  const lines = [likeliest, ...readings].flatMap(({ delimiter, records }) =>
    records.map((record) => ({ delimiter, record })),
  );
  const matches = ({ record }: (typeof lines)[number]): number => countPathMatches(record.cells, jobNames);
  const named =
    jobNames.length === 0
      ? undefined
      : (lines.find((line) => matches(line) === jobNames.length) ?? best(lines, matches));
  // One cell among many that happens to hold a field's name makes no header.
  if (named && (looksLikeHeader(named.record) || matches(named) > 1)) {
    return headed(named.delimiter, named.record, matches(named) === jobNames.length || !!table);
  }

  const { delimiter, records } = likeliest;
  const width = table?.width ?? 1;
  const full = records.find((record) => record.width >= width);
  const header = full && looksLikeHeader(full) ? full : records.find((record) => record.width > width / 2);
  if (!header) return { layout: { delimiter }, linesAbove: lineCount, isSure: false };
  return headed(delimiter, header, width > 1 || records.length > (jobNames.length > 0 ? TITLE_LINES_MAX : 1));
}

/** The commonest width, and the wider one in a tie. Lines of one cell count for less, as titles are such. */
function usualWidth(records: readonly SampleRecord[]): { width: number; count: number } {
  const counts = new Map<number, number>();
  for (const { cells } of records) counts.set(cells.length, (counts.get(cells.length) ?? 0) + 1);
  const [length = 1, count = 0] =
    best([...counts], ([cells, times]) => (cells > 1 ? times + cells / 1e4 : times / 3)) ?? [];
  const widths = records.filter(({ cells }) => cells.length === length).map(({ width }) => width);
  return { width: Math.max(1, ...widths), count };
}

function looksLikeHeader({ cells }: SampleRecord): boolean {
  return cells.every((cell) => spelledNumber(cell, 'likely comma') === undefined);
}

function headed(delimiter: string, { cells, linesThrough }: SampleRecord, isSure: boolean): Sniffed {
  return { layout: { delimiter, header: cells }, linesAbove: linesThrough, isSure };
}
