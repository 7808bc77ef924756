/** Gathers rows into what one statement can apply: for each key, only the last thing that happened to it. */
import { describeRecord } from '../../../shared/batch/rejection.js';
import { type Column, misfit, type Table } from './table.js';

/** Enough to hide the round trip, and small enough to hold twice. */
const CHARACTERS_MAX = 1 << 20;
/** PostgreSQL's text can hold neither a NUL nor half a surrogate pair. */
const UNSTORABLE = /[\0\p{Surrogate}]/gu;

export type Row = Record<string, unknown>;

/** The lists are JSON arrays of objects, by column name. No key is in both. */
export interface Part {
  columns: string[];
  upserts: string;
  deletes: string | null;
}

export class Changes {
  readonly table: Table;
  readonly #required: Column[];
  readonly #byKey = new Map<string, { json: string; isDelete: boolean }>();
  readonly #columns = new Set<string>();
  #characters = 0;

  constructor(table: Table) {
    this.table = table;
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
    this.#add(record, false);
  }

  delete(record: Row): void {
    this.#add(record, true);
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

  #add(record: Row, isDelete: boolean): void {
    const row = Object.create(null) as Row;
    for (const [field, value] of Object.entries(record)) {
      if (value === undefined) continue;
      const column = this.table.columnFor(field);
      this.#columns.add(column.name);
      row[column.name] = typeof value === 'number' && /^(timestamp|date$)/.test(column.type) ? new Date(value) : value;
    }
    const lacking = this.#required.find(({ name }) => (row[name] ?? null) === null);
    if (lacking) throw this.#nullMisfit(lacking, record);

    const key = JSON.stringify(
      this.table.key.map(({ name }) => row[name]),
      storable,
    );
    const json = JSON.stringify(row, storable);
    this.#characters += json.length - (this.#byKey.get(key)?.json.length ?? 0);
    this.#byKey.set(key, { json, isDelete });
  }

  #nullMisfit(column: Column, record: Row): Error {
    const fix = column.notNull ? 'drop its NOT NULL' : 'make its unique index NULLS NOT DISTINCT';
    return misfit(
      `Column "${column.name}" of table "${this.table.name}" needs a value, and this row has none: ` +
        `${describeRecord(record).slice(0, 200)}. Set it in a map step, or ${fix}.`,
    );
  }
}

function storable(_: string, value: unknown): unknown {
  if (typeof value === 'string') return value.replace(UNSTORABLE, '\uFFFD');
  if (typeof value === 'bigint' || (typeof value === 'number' && !Number.isFinite(value))) return String(value);
  if (value instanceof Set) return [...(value as Set<unknown>)];
  return value instanceof Map ? Object.fromEntries(value) : value;
}
