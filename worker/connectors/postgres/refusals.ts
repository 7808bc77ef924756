/** The server says why it refuses a statement, but not for which row or column. This finds out by trying fewer. */
import type pg from 'pg';
import { quoted } from '../../../shared/batch/rejection.js';
import { StrandlineError } from '../../../shared/errors.js';
import { type Session, sqlStateOf, withSavepoint } from './database.js';
import type { Row } from './rows.js';
import { apply, columnsNamed, deleteRows, type ListSource, type PartSource, rowsOf, upsertRows } from './statements.js';
import type { Column, Table } from './table.js';

/** SQLSTATEs: a value that its type cannot hold, a constraint, a limit such as an index's, a trigger's own error. */
const OF_A_ROW = /^(22|23|27|44|54|P0)/;
const BAD_VALUE = /^22/;
const DETAIL_CHARACTERS_MAX = 200;
const WAY_OUT =
  'Change the table, or mend or drop such rows in a map or filter step. To go on from the last checkpoint, repeat ' +
  '"run --data" with the job unchanged, or use "savepoint" and "submit --from", and send again what was posted since.';

/** Where a row is in its part. */
export interface RowPlace {
  list: 'upserts' | 'deletes';
  index: number;
}

interface Refusal extends RowPlace {
  row: Row;
  error: pg.DatabaseError;
}

export class RefusedRow extends StrandlineError {
  /** The row with the reason, and the way out. Together they may be too long for one warning. */
  readonly sentences: readonly string[];

  constructor(description: string, wayOut: string, cause: unknown) {
    super('POSTGRES_MISFIT', `${description} ${wayOut}`, { fatal: true, cause });
    this.sentences = [description, wayOut];
  }
}

/** Of an error from a transaction. It counts also where no one row is to blame. */
export function isRefusalOfRow(error: unknown): boolean {
  return error instanceof Error && OF_A_ROW.test(sqlStateOf(error.cause) ?? '');
}

/** Applies the parts in order, and checks deferred constraints too, since at `COMMIT` no row could be named. */
export async function applyNamingRefusedRow<Part extends PartSource>(
  session: Session,
  table: Table,
  parts: Part[],
  wayOut?: (part: Part, place: RowPlace) => Promise<string>,
): Promise<void> {
  const checkAtOnce = (): Promise<unknown> => session.query('SET CONSTRAINTS ALL IMMEDIATE');
  const applyAll = async (): Promise<void> => {
    for (const part of parts)
      await namingRefusedRow(session, table, part, () => apply(session, table, part), wayOut?.bind(null, part));
  };
  try {
    await withSavepoint(session, () => applyAll().then(checkAtOnce));
  } catch (error) {
    if (OF_A_ROW.test(sqlStateOf(error) ?? '')) await checkAtOnce().then(applyAll);
    throw error;
  }
}

/** Does `work` with the part. If a row is to blame for its failure, the error names it. `wayOut` ends the message. */
export async function namingRefusedRow(
  session: Session,
  table: Table,
  part: PartSource,
  work: () => Promise<unknown>,
  wayOut: (place: RowPlace) => string | Promise<string> = () => WAY_OUT,
): Promise<void> {
  try {
    await withSavepoint(session, work);
  } catch (error) {
    if (!OF_A_ROW.test(sqlStateOf(error) ?? '')) throw error;
    const columns = columnsNamed(table, part.columns);
    const refusal =
      (await firstRefused(session, part, 'deletes', (rows) => deleteRows(session, table, rows))) ??
      (await firstRefused(session, part, 'upserts', (rows) => upsertRows(session, table, rows, columns)));
    if (!refusal) throw error;
    const column = BAD_VALUE.test(refusal.error.code!) ? await unfitColumn(session, columns, refusal.row) : undefined;
    throw new RefusedRow(describe(table, refusal, column), await wayOut(refusal), error);
  }
}

/** Halves the list until one row is left. The rows before it stay applied, since they may be why it is refused. */
async function firstRefused(
  session: Session,
  part: PartSource,
  list: RowPlace['list'],
  applyRows: (rows: ListSource) => Promise<void>,
): Promise<Refusal | undefined> {
  if (!part[list]) return undefined;
  const [listSql, ...parameters] = part[list];
  const { rows } = (await session.query<{ rows: Row[] }>(`SELECT (${listSql})::json AS rows`, parameters)).rows[0]!;
  for (let index = 0, count = rows.length; index < rows.length;) {
    const error = await refusalOf(session, () => applyRows(['$1', JSON.stringify(rows.slice(index, index + count))]));
    if (!error) index += count;
    else if (count > 1) count = Math.ceil(count / 2);
    else return { list, index, row: rows[index]!, error };
  }
  return undefined;
}

async function unfitColumn(session: Session, columns: Column[], row: Row): Promise<Column | undefined> {
  for (const column of columns) {
    const read = (): Promise<unknown> =>
      session.query(`SELECT FROM ${rowsOf('$1', [column])}`, [JSON.stringify([row])]);
    if (await refusalOf(session, read)) return column;
  }
  return undefined;
}

async function refusalOf(session: Session, work: () => Promise<unknown>): Promise<pg.DatabaseError | undefined> {
  try {
    await withSavepoint(session, work);
    return undefined;
  } catch (error) {
    if (OF_A_ROW.test(sqlStateOf(error) ?? '')) return error as pg.DatabaseError;
    throw error;
  }
}

function describe(table: Table, { list, row, error }: Refusal, column: Column | undefined): string {
  const fields = Object.entries(row).map(([name, value]) => `${name}: ${quoted(value)}`);
  const shown = `{ ${fields.join(', ').slice(0, 500)} }`;
  const reason = error.message.slice(0, DETAIL_CHARACTERS_MAX);
  if (column)
    return `A value does not fit column "${column.name}" (${column.type}) of table "${table.name}": ${reason}. Its row is ${shown}.`;
  const detail = error.detail && error.detail.length <= DETAIL_CHARACTERS_MAX ? ` ${error.detail}` : '';
  return `Table "${table.name}" refuses ${list === 'deletes' ? 'to delete ' : ''}the row ${shown}: ${reason}.${detail}`;
}
