/**
 * Tells staged rows that were committed from those that vanished, as in a failover to a replica that was behind.
 * Each running subtask numbers its transactions, and commits them in that order. So one row for each writer, with the
 * number that it has reached, says which are done.
 */
import pg from 'pg';
import { StrandlineError } from '../../../shared/errors.js';
import { type Session, sqlStateOf, withSavepoint } from './database.js';
import { createIfMissing, quoteTable } from './table.js';

/** The number is the version of its layout. */
export const RECEIPTS_TABLE = 'strandline_committed_1';
const DEFINITION = 'writer uuid PRIMARY KEY, committed bigint NOT NULL, at timestamptz NOT NULL DEFAULT now()';
const NO_RIGHT = '42501';
const NO_SUCH_TABLE = '42P01';

/** Stored in checkpoints. */
export interface Receipt {
  writer: string;
  /** From 1. */
  number: number;
  /** How many were staged. */
  parts: number;
}

export class Receipts {
  readonly #userTable: string;
  readonly #name: string;

  constructor(userTable: string) {
    this.#userTable = userTable;
    this.#name = quoteTable(userTable, RECEIPTS_TABLE);
  }

  /** Makes the table if there is none. False if this user may not, or may not use it. */
  async open(session: Session): Promise<boolean> {
    try {
      await withSavepoint(session, async () => {
        await createIfMissing(session, this.#name, () => DEFINITION);
        await session.query(
          `INSERT INTO ${this.#name} SELECT * FROM ${this.#name} WHERE false ON CONFLICT (writer) DO UPDATE SET committed = 0`,
        );
      });
      return true;
    } catch (error) {
      if (sqlStateOf(error) === NO_RIGHT) return false;
      throw error;
    }
  }

  /** Also keeps any other commit of this writer waiting until the session's transaction ends. */
  async isCommitted(session: Session, { writer, number }: Receipt): Promise<boolean> {
    const { rows } = await session
      .query<{ committed: string }>(
        `INSERT INTO ${this.#name} AS receipt VALUES ($1, 0)
         ON CONFLICT (writer) DO UPDATE SET committed = receipt.committed RETURNING committed`,
        [writer],
      )
      .catch((error: unknown) => {
        if (sqlStateOf(error) !== NO_SUCH_TABLE) throw error;
        throw this.lost(
          `and ${RECEIPTS_TABLE} with them`,
          writer,
          number,
          `CREATE TABLE ${this.#name} (${DEFINITION}); `,
        );
      });
    const committed = Number(rows[0]!.committed);
    if (committed < number - 1) throw this.lost('that it had committed', writer, number - 1);
    return committed >= number;
  }

  async add(session: Session, { writer, number }: Receipt): Promise<void> {
    await session.query(`UPDATE ${this.#name} SET committed = $2, at = now() WHERE writer = $1`, [writer, number]);
  }

  /** The message ends in SQL that marks the writer's transactions up to `number` as done. */
  lost(which: string, writer: string, number: number, firstSql = ''): StrandlineError {
    const message =
      `PostgreSQL has lost rows for table "${this.#userTable}" ${which}. The job will not write them again. That happens ` +
      'in a failover to a replica that is behind, after a restore from a backup, or if "url" now names another database. ' +
      'Start the job anew, or from a savepoint from before the loss. To go on without those rows, run this and repeat "run --data": ' +
      `${firstSql}INSERT INTO ${this.#name} VALUES (${pg.escapeLiteral(writer)}, ${number}) ON CONFLICT (writer) DO UPDATE SET committed = ${number}`;
    return new StrandlineError('POSTGRES_ROWS_LOST', message, { fatal: true });
  }
}
