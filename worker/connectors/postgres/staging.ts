/**
 * The table in which rows wait for their checkpoint. A commit moves them to the user's table in one transaction.
 * Invariant: rows are in exactly one of the two. So a commit that is repeated, by a restore or by a worker that wakes up
 * late, finds nothing to move, and cannot undo a later one.
 */
import pg from 'pg';
import type { Part } from './changes.js';
import { type Session, withSavepoint } from './database.js';
import { type Receipt, Receipts } from './receipts.js';
import { applyNamingRefusedRow, namingRefusedRow, type RowPlace } from './refusals.js';
import { columnsNamed, type PartSource, rowsOf, sourceOf } from './statements.js';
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

type StagedPart = PartSource & { index: number };

export class Staging {
  readonly #name: string;
  readonly #receipts: Receipts;

  constructor(userTable: string) {
    this.#name = quoteTable(userTable, STAGING_TABLE);
    this.#receipts = new Receipts(userTable);
  }

  /** Makes the table if there is none, and drops what earlier attempts left in it. */
  async open(session: Session, { job, sink, attempt }: Writer): Promise<{ hasReceipts: boolean }> {
    await createIfMissing(session, this.#name, () => DEFINITION);
    await session.query(`DELETE FROM ${this.#name} WHERE job = $1 AND sink = $2 AND attempt < $3`, [
      job,
      sink,
      attempt,
    ]);
    return { hasReceipts: await this.#receipts.open(session) };
  }

  /** It also reads the rows as the table's types, so that one that does not fit never gets into a checkpoint. */
  add(
    session: Session,
    table: Table,
    place: Writer & { transaction: string; index: number },
    part: Part,
  ): Promise<void> {
    const { transaction, index, job, sink, attempt } = place;
    return namingRefusedRow(session, table, sourceOf(part), () =>
      session.query(
        `INSERT INTO ${this.#name} AS staged VALUES ($1, $2, $3, $4, $5, $6, $7, $8) ON CONFLICT DO NOTHING
         RETURNING (SELECT count(*) FROM ${rowsOf('staged.upserts', columnsNamed(table, part.columns))}),
                   (SELECT count(*) FROM ${rowsOf('staged.deletes', table.key)})`,
        [transaction, index, job, sink, attempt, part.columns, part.upserts, part.deletes],
      ),
    );
  }

  async countParts(session: Session, transaction: string): Promise<number> {
    return (await this.#partsOf(session, transaction)).length;
  }

  /** Applies the transactions, oldest first, and takes that back. It fails where their commits would. */
  async rehearse(session: Session, table: Table, transactions: string[]): Promise<void> {
    const parts: StagedPart[] = [];
    for (const transaction of transactions) parts.push(...(await this.#partsOf(session, transaction)));
    await withSavepoint(session, () => applyNamingRefusedRow(session, table, parts), false);
  }

  /** Without a receipt, rows that are not there are taken to be committed. */
  async commit(session: Session, table: Table, transaction: string, receipt: Receipt | undefined): Promise<void> {
    if (receipt && (await this.#receipts.isCommitted(session, receipt))) return;
    const parts = await this.#partsOf(session, transaction);
    if (receipt && parts.length < receipt.parts)
      throw this.#receipts.lost('that were waiting for their commit', receipt.writer, receipt.number);
    const wayOut = async (part: StagedPart, place: RowPlace): Promise<string> =>
      'That row is of a complete checkpoint, so the job waits up to ten minutes for it. Change the table, or ' +
      `to go on without the row, run: ${await this.#dropRowSql(session, transaction, part.index, place)}`;
    await applyNamingRefusedRow(session, table, parts, wayOut);
    await this.drop(session, transaction);
    if (receipt) await this.#receipts.add(session, receipt);
  }

  async drop(session: Session, transaction: string): Promise<void> {
    await session.query(`DELETE FROM ${this.#name} WHERE transaction = $1`, [transaction]);
  }

  /** It finds the row by its place, so the checksum keeps a second run of it from dropping the next row. */
  async #dropRowSql(session: Session, transaction: string, part: number, { list, index }: RowPlace): Promise<string> {
    const where = `WHERE transaction = ${pg.escapeLiteral(transaction)} AND part = ${part}`;
    const { rows } = await session.query<{ sum: number }>(
      `SELECT hashtext(${list}) AS sum FROM ${this.#name} ${where}`,
    );
    return `UPDATE ${this.#name} SET ${list} = ${list}::jsonb - ${index} ${where} AND hashtext(${list}) = ${rows[0]!.sum}`;
  }

  /** It waits for a commit of them that is under way, and then finds none. */
  async #partsOf(session: Session, transaction: string): Promise<StagedPart[]> {
    const { rows } = await session.query<{ part: number; columns: string[]; hasDeletes: boolean }>(
      `SELECT part, columns, deletes IS NOT NULL AS "hasDeletes" FROM ${this.#name}
       WHERE transaction = $1 ORDER BY part FOR UPDATE`,
      [transaction],
    );
    const from = `FROM ${this.#name} WHERE transaction = $1 AND part = $2`;
    return rows.map(({ part, columns, hasDeletes }) => ({
      index: part,
      columns,
      upserts: [`SELECT upserts ${from}`, transaction, part],
      deletes: hasDeletes ? [`SELECT deletes ${from}`, transaction, part] : null,
    }));
  }
}
