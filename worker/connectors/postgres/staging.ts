/**
 * The table in which rows wait for their checkpoint. A commit moves them to the user's table in one transaction.
 * Invariant: rows are in exactly one of the two. So a commit that is repeated, by a restore or by a worker that wakes up
 * late, finds nothing to move, and cannot undo a later one.
 */
import type { Part } from './changes.js';
import type { Session } from './database.js';
import { apply, columnsNamed, rowsOf } from './statements.js';
import { createIfMissing, quoteTable, type Table } from './table.js';

/** The number is the version of its layout. */
const STAGING_TABLE = 'strandline_staged_1';
const DEFINITION = `transaction uuid, part integer, job text NOT NULL, sink text NOT NULL, attempt integer NOT NULL,
  columns text[] NOT NULL, upserts text NOT NULL, deletes text, PRIMARY KEY (transaction, part)`;

export interface Writer {
  job: string;
  sink: string;
  attempt: number;
}

export class Staging {
  readonly #name: string;

  constructor(userTable: string) {
    this.#name = quoteTable(userTable, STAGING_TABLE);
  }

  /** Makes the table if there is none, and drops what earlier attempts left in it. */
  async open(session: Session, { job, sink, attempt }: Writer): Promise<void> {
    await createIfMissing(session, this.#name, () => DEFINITION);
    await session.query(`DELETE FROM ${this.#name} WHERE job = $1 AND sink = $2 AND attempt < $3`, [
      job,
      sink,
      attempt,
    ]);
  }

  /** It also reads the rows as the table's types, so that one that does not fit never gets into a checkpoint. */
  async add(
    session: Session,
    table: Table,
    place: Writer & { transaction: string; index: number },
    part: Part,
  ): Promise<void> {
    const { transaction, index, job, sink, attempt } = place;
    await session.query(
      `INSERT INTO ${this.#name} AS staged VALUES ($1, $2, $3, $4, $5, $6, $7, $8) ON CONFLICT DO NOTHING
       RETURNING (SELECT count(*) FROM ${rowsOf('staged.upserts', columnsNamed(table, part.columns))})`,
      [transaction, index, job, sink, attempt, part.columns, part.upserts, part.deletes],
    );
  }

  async commit(session: Session, table: Table, transaction: string): Promise<void> {
    const { rows } = await session.query<{ part: number; columns: string[]; hasDeletes: boolean }>(
      `SELECT part, columns, deletes IS NOT NULL AS "hasDeletes" FROM ${this.#name}
       WHERE transaction = $1 ORDER BY part FOR UPDATE`,
      [transaction],
    );
    const from = `FROM ${this.#name} WHERE transaction = $1 AND part = $2`;
    for (const { part, columns, hasDeletes } of rows) {
      await apply(session, table, {
        columns,
        upserts: [`SELECT upserts ${from}`, transaction, part],
        deletes: hasDeletes ? [`SELECT deletes ${from}`, transaction, part] : null,
      });
    }
    await this.drop(session, transaction);
  }

  async drop(session: Session, transaction: string): Promise<void> {
    await session.query(`DELETE FROM ${this.#name} WHERE transaction = $1`, [transaction]);
  }
}
