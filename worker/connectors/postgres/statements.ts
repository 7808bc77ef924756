/** Applies a part to the table. Values travel as JSON parameters, and names are quoted. */
import { messageOf } from '../../../shared/errors.js';
import type { Part } from './changes.js';
import { type Database, type Session, sqlStateOf } from './database.js';
import { type Column, misfit, quote, quoteTable, type Table } from './table.js';

/** SQLSTATEs of a value that its column's type cannot hold. */
const BAD_VALUE = /^22/;

/** SQL for a part's two lists, and its parameters. */
export interface PartSource {
  columns: string[];
  upserts: [sql: string, ...parameters: unknown[]];
  deletes: [sql: string, ...parameters: unknown[]] | null;
}

export function columnsNamed(table: Table, names: string[]): Column[] {
  return names.map((name) => table.columns.find((column) => column.name === name) ?? table.columnFor(name));
}

/** The rows of a JSON list, as the relation `given`. */
export function rowsOf(listSql: string, columns: Column[]): string {
  const definitions = columns.map(({ name, type }) => `${quote(name)} ${type}`);
  return `json_to_recordset((${listSql})::json) AS given (${definitions.join(', ')})`;
}

export async function apply(session: Session, table: Table, part: PartSource): Promise<void> {
  if (part.deletes) await session.query(deleteSql(table, part.deletes[0]), part.deletes.slice(1));
  await session.query(upsertSql(table, part.upserts[0], columnsNamed(table, part.columns)), part.upserts.slice(1));
}

function deleteSql(table: Table, listSql: string): string {
  // `IS NOT DISTINCT FROM` would say the same, but cannot use the index.
  const matches = table.key.map(({ name }) => {
    const [stored, given] = [`stored.${quote(name)}`, `given.${quote(name)}`];
    return `(${stored} = ${given} OR ${stored} IS NULL AND ${given} IS NULL)`;
  });
  return `DELETE FROM ${quoteTable(table.name)} AS stored USING ${rowsOf(listSql, table.key)} WHERE ${matches.join(' AND ')}`;
}

function upsertSql(table: Table, listSql: string, columns: Column[]): string {
  const namesOf = (some: Column[]): string => some.map(({ name }) => quote(name)).join(', ');
  // The new row replaces the whole of the old one, but for what the server filled in, such as a serial id.
  const replaced = table.columns
    .filter((column) => !table.key.includes(column) && (columns.includes(column) || !column.hasDefault))
    .map(({ name }) => `${quote(name)} = EXCLUDED.${quote(name)}`);
  // Keys that differ here, such as 1 and "1", may be one key to the table, which a statement may change only once.
  return `INSERT INTO ${quoteTable(table.name)} (${namesOf(columns)})
    SELECT DISTINCT ON (${namesOf(table.key)}) * FROM ${rowsOf(listSql, columns)}
    ON CONFLICT (${namesOf(table.key)}) DO ${replaced.length > 0 ? `UPDATE SET ${replaced.join(', ')}` : 'NOTHING'}`;
}

/** The server says which value it could not read, but not of which column. So try them one by one. */
export async function nameMisfit(database: Database, table: Table, part: Part, error: unknown): Promise<unknown> {
  const isBadValue = (failure: unknown): boolean => BAD_VALUE.test(sqlStateOf((failure as Error).cause) ?? '');
  if (!isBadValue(error)) return error;
  for (const column of columnsNamed(table, part.columns)) {
    try {
      const sql = `SELECT count(*) FROM ${rowsOf('$1', [column])}`;
      await database.transaction('check a column', (session) => session.query(sql, [part.upserts]));
    } catch (failure) {
      if (!isBadValue(failure)) break;
      return misfit(
        `A value does not fit column "${column.name}" (${column.type}) of table "${table.name}": ` +
          `${messageOf((failure as Error).cause)}. Change the column's type, or the value in a map step.`,
        failure,
      );
    }
  }
  return error;
}
