/** The user's table: what the catalog says of it, and which column takes which field. */
import pg from 'pg';
import { StrandlineError } from '../../../shared/errors.js';
import { POSTGRES_NAME_BYTES_MAX as NAME_BYTES_MAX } from '../../../shared/job/connectors/postgres.js';
import type { Session } from './database.js';

const NULLS_NOT_DISTINCT_SINCE = 150000;
/** A row of so many columns fits a page whatever it holds, since long values are stored elsewhere. */
const NARROW_COLUMNS_MAX = 100;

export const quote = pg.escapeIdentifier;

export interface Column {
  name: string;
  /** As the catalog spells it, ready for SQL. */
  type: string;
  notNull: boolean;
  /** The server fills it in if a row does not. */
  hasDefault: boolean;
}

/** `name` or `schema.name`, as SQL. With `sibling`, that table of the same schema. */
export function quoteTable(table: string, sibling?: string): string {
  const dot = table.indexOf('.');
  const name = quote(sibling ?? table.slice(dot + 1));
  return dot < 0 ? name : `${quote(table.slice(0, dot))}.${name}`;
}

export function misfit(message: string): StrandlineError {
  return new StrandlineError('POSTGRES_MISFIT', message, { fatal: true });
}

/** Until the transaction ends. Only other sinks wait for it. */
export async function lockName(session: Session, quotedTable: string): Promise<void> {
  await session.query('SELECT pg_advisory_xact_lock(hashtext($1))', [`strandline ${quotedTable}`]);
}

/**
 * Subtasks start together, and `IF NOT EXISTS` neither waits for another's attempt nor works without the right to create.
 * Returns whether it made the table.
 */
export async function createIfMissing(
  session: Session,
  quotedTable: string,
  definition: () => string,
): Promise<boolean> {
  await lockName(session, quotedTable);
  // Unlike a function call, a query of a table first takes in what the lock's last holder did to the catalog.
  const found = await session.query('SELECT FROM pg_class WHERE oid = to_regclass($1)', [quotedTable]);
  if (found.rowCount === 0) await session.query(`CREATE TABLE ${quotedTable} (${definition()})`);
  return found.rowCount === 0;
}

export async function createTable(
  session: Session,
  name: string,
  types: Map<string, string>,
  key: readonly string[],
): Promise<void> {
  const { rows } = await session.query<{ version: number }>(
    "SELECT current_setting('server_version_num')::int AS version",
  );
  // Null is a key like any other, and a primary key cannot hold it.
  const unique = rows[0]!.version >= NULLS_NOT_DISTINCT_SINCE ? 'UNIQUE NULLS NOT DISTINCT' : 'PRIMARY KEY';
  const isNew = await createIfMissing(session, quoteTable(name), () => {
    const unfit = [...types.keys()].find(
      (field) => field === '' || field.includes('\0') || Buffer.byteLength(field) > NAME_BYTES_MAX,
    );
    if (unfit !== undefined) {
      throw misfit(
        `A column's name has 1 to ${NAME_BYTES_MAX} bytes and no NUL, so rename the field ${JSON.stringify(unfit)} in a map step.`,
      );
    }
    const columns = [...types].map(([field, type]) => `${quote(field)} ${type}`);
    return [...columns, ...(key.length > 0 ? [`${unique} (${key.map(quote).join(', ')})`] : [])].join(', ');
  });
  // A table that is published takes no update without an identity, and only a primary key is one by itself.
  if (isNew && (key.length === 0 || unique !== 'PRIMARY KEY'))
    await session.query(`ALTER TABLE ${quoteTable(name)} REPLICA IDENTITY FULL`);
}

export class Table {
  readonly name: string;
  readonly columns: Column[];
  readonly key: Column[];
  /** Whether its index takes two nulls as the same key. If not, a null key would add a row with each upsert. */
  readonly takesNullKeys: boolean;
  readonly #byField = new Map<string, Column>();

  private constructor(name: string, columns: Column[], indexes: UniqueIndex[], keyFields: readonly string[]) {
    this.name = name;
    this.columns = columns;
    this.key = keyFields.map((field) => this.columnFor(field));
    const keyNames = this.key.map((column) => column.name);
    const fitting = indexes.filter(
      ({ names }) => names.length === keyNames.length && keyNames.every((n) => names.includes(n)),
    );
    if (fitting.length === 0 && keyNames.length > 0) {
      throw misfit(
        `Table "${name}" has no unique index on the sink's key. Set "key" to the fields of one, or run: ` +
          `CREATE UNIQUE INDEX ON ${quoteTable(name)} (${keyNames.map(quote).join(', ')})`,
      );
    }
    this.takesNullKeys = fitting.some((index) => index.takesNulls);
  }

  static async describe(session: Session, name: string, keyFields: readonly string[]): Promise<Table | undefined> {
    const columns = await session.query<Column>(COLUMNS, [quoteTable(name)]);
    if (columns.rows.length === 0) return undefined;
    const indexes = await session.query<UniqueIndex>(UNIQUE_INDEXES, [quoteTable(name)]);
    if (keyFields.length === 0 && (await session.query(`SELECT FROM ${quoteTable(name)} LIMIT 2`)).rowCount === 2) {
      throw misfit(
        `Table "${name}" has several rows, and a sink without a key keeps only one. Give the sink a table of its own.`,
      );
    }
    return new Table(name, columns.rows, indexes.rows, keyFields);
  }

  /** False if it takes any row whose key is short and whose values fit their columns, as a table made here does. */
  async mayRefuseRows(session: Session): Promise<boolean> {
    const hasRules =
      (await session.query(HAS_RULES, [quoteTable(this.name), Math.min(this.key.length, 1)])).rowCount === 1;
    return hasRules || this.columns.length > NARROW_COLUMNS_MAX;
  }

  /** `windowStart` also finds `window_start` and `windowstart`, and `user.id` finds `user_id`. */
  columnFor(field: string): Column {
    const known = this.#byField.get(field);
    if (known) return known;
    const column =
      this.columns.find(({ name }) => name === field) ??
      this.columns.find(({ name }) => loosely(name) === loosely(field));
    if (!column) {
      throw misfit(
        `Table "${this.name}" has no column for the field "${field}". Add one, or drop the field in a map step. ` +
          `Its columns are ${this.columns.map(({ name }) => name).join(', ')}.`,
      );
    }
    const rival = [...this.#byField].find(([, taken]) => taken === column)?.[0];
    if (rival !== undefined) {
      throw misfit(
        `The fields "${rival}" and "${field}" would both go to column "${column.name}" of "${this.name}". Drop one.`,
      );
    }
    this.#byField.set(field, column);
    return column;
  }
}

function loosely(name: string): string {
  return name.toLowerCase().replace(/[_ .]/g, '');
}

interface UniqueIndex {
  names: string[];
  takesNulls: boolean;
}

const COLUMNS = `
  SELECT attname AS name, format_type(atttypid, atttypmod) AS type, attnotnull AS "notNull",
         atthasdef OR attidentity <> '' AS "hasDefault"
  FROM pg_attribute WHERE attrelid = to_regclass($1) AND attnum > 0 AND NOT attisdropped ORDER BY attnum`;

// Servers before 15 lack `indnullsnotdistinct`, hence the way through JSON.
const UNIQUE_INDEXES = `
  SELECT ARRAY(SELECT attname::text FROM pg_attribute
               WHERE attrelid = indrelid AND attnum = ANY ((indkey::int2[])[0:indnkeyatts - 1])) AS names,
         to_jsonb(pg_index) @> '{"indnullsnotdistinct": true}' AS "takesNulls"
  FROM pg_index
  WHERE indrelid = to_regclass($1) AND indisunique AND indisvalid AND indimmediate AND indpred IS NULL AND indexprs IS NULL`;

// Foreign keys count as triggers. $2 is the number of indexes that the key accounts for.
const HAS_RULES = `
  SELECT FROM pg_class WHERE oid = to_regclass($1) AND (
    relkind <> 'r' OR relispartition OR relchecks > 0 OR relhastriggers OR relhasrules OR relrowsecurity
    OR (SELECT count(*) FROM pg_index WHERE indrelid = pg_class.oid) > $2
    OR EXISTS (SELECT FROM pg_index WHERE indrelid = pg_class.oid AND indnatts > indnkeyatts)
    OR EXISTS (SELECT FROM pg_attribute WHERE attrelid = pg_class.oid AND (atthasdef OR attidentity <> '')))`;
