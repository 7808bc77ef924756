/** Applies a part to the table. Values travel as JSON parameters, and names are quoted. */
import type { Part } from './changes.js';
import type { Session } from './database.js';
import { type Column, lockName, quote, quoteTable, type Table } from './table.js';

/** SQL that gives a JSON list, and its parameters. */
export type ListSource = [sql: string, ...parameters: unknown[]];

/** Where a part's two lists are. */
export interface PartSource {
  columns: string[];
  upserts: ListSource;
  deletes: ListSource | null;
}

export function sourceOf({ columns, upserts, deletes }: Part): PartSource {
  return { columns, upserts: ['$1', upserts], deletes: deletes === null ? null : ['$1', deletes] };
}

export function columnsNamed(table: Table, names: string[]): Column[] {
  return names.map((name) => table.columns.find((column) => column.name === name) ?? table.columnFor(name));
}

/** The rows of a JSON list, as the relation `given`. */
export function rowsOf(listSql: string, columns: Column[]): string {
  if (columns.length === 0) return `json_array_elements((${listSql})::json) AS given`;
  const definitions = columns.map(({ name, type }) => `${quote(name)} ${type}`);
  return `json_to_recordset((${listSql})::json) AS given (${definitions.join(', ')})`;
}

export async function apply(session: Session, table: Table, { columns, upserts, deletes }: PartSource): Promise<void> {
  if (deletes) await deleteRows(session, table, deletes);
  await upsertRows(session, table, upserts, columnsNamed(table, columns));
}

export async function deleteRows(session: Session, table: Table, [listSql, ...parameters]: ListSource): Promise<void> {
  const given = rowsOf(listSql, table.key);
  const names = table.key.map(({ name }) => quote(name));
  const deleteWhere = (matches: string[]): string =>
    `DELETE FROM ${quoteTable(table.name)} AS stored USING ${given} WHERE ${matches.join(' AND ') || 'true'}`;
  const hasNull = `(${names.map((name) => `given.${name} IS NULL`).join(' OR ') || 'false'})`;
  // Only plain equality can be joined by hash, so keys with a null take a statement of their own.
  const withNull = await session.query(
    `WITH deleted AS (${deleteWhere(names.map((name) => `stored.${name} = given.${name}`))})
     SELECT FROM ${given} WHERE ${hasNull} LIMIT 1`,
    parameters,
  );
  if (withNull.rowCount === 0) return;
  // `IS NOT DISTINCT FROM` would say the same, but cannot use the index.
  const matches = names.map(
    (name) => `(stored.${name} = given.${name} OR stored.${name} IS NULL AND given.${name} IS NULL)`,
  );
  await session.query(deleteWhere([hasNull, ...matches]), parameters);
}

export async function upsertRows(
  session: Session,
  table: Table,
  [listSql, ...parameters]: ListSource,
  columns: Column[],
): Promise<void> {
  if (columns.length === 0) return;
  const [target, given] = [quoteTable(table.name), rowsOf(listSql, columns)];
  const insert = `INSERT INTO ${target} (${namesOf(columns)})`;
  // The new row replaces the whole of the old one, but for what the server filled in, such as a serial id.
  const replaceFrom = (relation: string): string =>
    table.columns
      .filter((column) => !table.key.includes(column) && (columns.includes(column) || !column.hasDefault))
      .map(
        (column) =>
          `${quote(column.name)} = ${columns.includes(column) ? `${relation}.${quote(column.name)}` : 'DEFAULT'}`,
      )
      .join(', ');

  if (table.key.length === 0) {
    // No index keeps the table to one row.
    await lockName(session, target);
    await session.query(`UPDATE ${target} AS stored SET ${replaceFrom('given')} FROM ${given}`, parameters);
    await session.query(`${insert} SELECT * FROM ${given} WHERE NOT EXISTS (SELECT FROM ${target})`, parameters);
    return;
  }
  const replaced = replaceFrom('EXCLUDED');
  // Keys that differ here, such as 1 and "1", may be one key to the table, which a statement may change only once.
  await session.query(
    `${insert} SELECT DISTINCT ON (${namesOf(table.key)}) * FROM ${given}
     ON CONFLICT (${namesOf(table.key)}) DO ${replaced ? `UPDATE SET ${replaced}` : 'NOTHING'}`,
    parameters,
  );
}

function namesOf(columns: Column[]): string {
  return columns.map(({ name }) => quote(name)).join(', ');
}
