/** Gathers rows into what one statement can apply: for each key, only the last thing that happened to it. */
import { describeRecord } from '../../../shared/batch/rejection.js';
import { isLongWholeNumber, type Row } from './rows.js';
import { type Column, misfit, quote, quoteTable, type Table } from './table.js';

/** Enough to hide the round trip, and small enough to hold twice. */
const CHARACTERS_MAX = 1 << 20;
/** An entry of an index may have 2,704 bytes, and a character takes up to three. */
const SHORT_KEY_CHARACTERS = 600;
/** PostgreSQL's text can hold neither a NUL nor half a surrogate pair. JSON escapes both, as it does a backslash. */
const UNSTORABLE_OR_BACKSLASH = /\\(?:u0000|ud[89a-f]..|\\)/g;

/** By type of column, the nearest number that it can hold. */
const ROUNDINGS = new Map<string, (value: number) => number>([
  ['double precision', Number],
  ['real', Math.fround],
]);

/** The lists are JSON arrays of objects, by column name. No key is in both. */
export interface Part {
  columns: string[];
  upserts: string;
  deletes: string | null;
}

export class Changes {
  readonly table: Table;
  /** Some key so far may be too long for an index. */
  hasLongKey = false;
  readonly #warn: (sentence: string) => void;
  readonly #required: Column[];
  readonly #warnedOf = new Set<Column>();
  readonly #byKey = new Map<string, { json: string; isDelete: boolean }>();
  readonly #columns = new Set<string>();
  #characters = 0;

  constructor(table: Table, warn: (sentence: string) => void) {
    this.table = table;
    this.#warn = warn;
    this.#required = table.columns.filter(
      (column) => (column.notNull && !column.hasDefault) || (table.key.includes(column) && !table.takesNullKeys),
    );
  }

  get isEmpty(): boolean {
    return this.#byKey.size === 0;
  }

  get isFull(): boolean {
    return this.#characters >= CHARACTERS_MAX;
  }

  upsert(record: Row): void {
    const row = this.#byColumn(record);
    const lacking = this.#required.find(({ name }) => (row[name] ?? null) === null);
    if (lacking) throw this.#nullMisfit(lacking, record);
    this.#add(row, false);
  }

  delete(keyFields: Row): void {
    this.#add(this.#byColumn(keyFields), true);
  }

  take(): Part {
    const changes = [...this.#byKey.values()];
    const listOf = (wanted: boolean): string =>
      `[${changes.flatMap(({ json, isDelete }) => (isDelete === wanted ? json : [])).join()}]`;
    const part = {
      columns: [...new Set([...this.table.key.map(({ name }) => name), ...this.#columns])],
      upserts: listOf(false),
      deletes: changes.some(({ isDelete }) => isDelete) ? listOf(true) : null,
    };
    this.#byKey.clear();
    this.#columns.clear();
    this.#characters = 0;
    return part;
  }

  #add(row: Row, isDelete: boolean): void {
    const key = storableJson(this.table.key.map(({ name }) => row[name]));
    const json = storableJson(row);
    this.hasLongKey ||= key.length > SHORT_KEY_CHARACTERS;
    this.#characters += json.length - (this.#byKey.get(key)?.json.length ?? 0);
    this.#byKey.set(key, { json, isDelete });
  }

  #byColumn(record: Row): Row {
    const row = Object.create(null) as Row;
    for (const [field, value] of Object.entries(record)) {
      if (value === undefined) continue;
      const column = this.table.columnFor(field);
      this.#columns.add(column.name);
      if (typeof value !== 'number') this.#checkRounding(column, value);
      else if (column.type === 'text') this.#warnOfNumbersAsText(column);
      row[column.name] = typeof value === 'number' && /^(timestamp|date$)/.test(column.type) ? new Date(value) : value;
    }
    return row;
  }

  #checkRounding(column: Column, value: unknown): void {
    const round = ROUNDINGS.get(column.type);
    if (!round || this.#warnedOf.has(column) || !isLongWholeNumber(value)) return;
    const rounded = round(Number(value));
    if (Number.isFinite(rounded) && BigInt(rounded) === BigInt(value)) return;
    const named = `"${column.name}" (${column.type}) of table "${this.table.name}"`;
    const fix = `To keep every digit, run: ${this.#changeType(column, 'numeric')}`;
    if (this.table.key.includes(column))
      throw misfit(`Key column ${named} would round ${value}, so one row could replace another. ${fix}`);
    this.#warnedOf.add(column);
    this.#warn(`Column ${named} is given whole numbers beyond 2⁵³, and rounds them. ${fix}`);
  }

  #warnOfNumbersAsText(column: Column): void {
    if (this.#warnedOf.has(column) || this.table.key.includes(column)) return;
    this.#warnedOf.add(column);
    this.#warn(
      `Column "${column.name}" of table "${this.table.name}" is text and is given numbers, so 9 sorts after 10 there. ` +
        `If all its values are numbers, run: ${this.#changeType(column, 'numeric')}`,
    );
  }

  /** A double that is cast straight to `numeric` keeps only 15 digits. */
  #changeType({ name }: Column, type: string): string {
    return `ALTER TABLE ${quoteTable(this.table.name)} ALTER ${quote(name)} TYPE ${type} USING ${quote(name)}::text::${type}`;
  }

  #nullMisfit(column: Column, record: Row): Error {
    const fix = column.notNull ? 'drop its NOT NULL' : 'make its unique index NULLS NOT DISTINCT';
    return misfit(
      `Column "${column.name}" of table "${this.table.name}" needs a value, and this row has none: ` +
        `${describeRecord(record).slice(0, 200)}. Set it in a map step, or ${fix}.`,
    );
  }
}

function storableJson(value: unknown): string {
  return JSON.stringify(value, withJsonForm).replace(UNSTORABLE_OR_BACKSLASH, (escape) =>
    escape === '\\\\' ? escape : '\uFFFD',
  );
}

function withJsonForm(_: string, value: unknown): unknown {
  if (typeof value === 'bigint' || (typeof value === 'number' && !Number.isFinite(value))) return String(value);
  if (value instanceof Set) return [...(value as Set<unknown>)];
  return value instanceof Map ? Object.fromEntries(value) : value;
}
