/** The `postgres` sink: upserts and deletes by key. */
import { randomUUID } from 'node:crypto';
import type { Batch } from '../../../shared/batch/batch.js';
import { messageOf, StrandlineError } from '../../../shared/errors.js';
import type { SinkNodeOf } from '../../contracts/connectors.js';
import type { ConnectorContext } from '../../contracts/context.js';
import type { Sink } from '../../contracts/sink.js';
import { bestEffort, retryThrough } from '../outage.js';
import { Upserts } from '../upserts.js';
import { Changes } from './changes.js';
import { columnTypes } from './column-types.js';
import { Database, type Session } from './database.js';
import { type Receipt, RECEIPTS_TABLE } from './receipts.js';
import { applyNamingRefusedRow, isRefusalOfRow, RefusedRow } from './refusals.js';
import { type Row, tableRows } from './rows.js';
import { Staging, type Writer } from './staging.js';
import { sourceOf } from './statements.js';
import { createTable, misfit, Table } from './table.js';
import { clientUrl } from './url.js';

type Node = SinkNodeOf<'postgres'>;

/** Stored in checkpoints. It says where its rows go, since the job may have been edited by the time of a restore. */
interface PostgresTransaction {
  id: string;
  table: string;
  key: readonly string[];
  /** Format 1 has none. */
  receipt?: Receipt;
}

interface OpenTransaction {
  id: string;
  parts: number;
}

export async function createPostgresSink(node: Node, context: ConnectorContext): Promise<Sink<PostgresTransaction>> {
  return new PostgresSink(node, new Database(await clientUrl(node.connector.url, context.files), context), context);
}

class PostgresSink implements Sink<PostgresTransaction> {
  readonly #node: Node;
  readonly #context: ConnectorContext;
  readonly #database: Database;
  readonly #upserts: Upserts;
  /** Undefined if rows go straight to the table. */
  readonly #staging: Staging | undefined;
  /** Undefined until there is a table. A new one is made for the first rows. */
  #changes: Changes | undefined;
  #open: OpenTransaction | undefined;
  /** Prepared and not yet committed, oldest first. */
  readonly #waiting = new Set<string>();
  /** Undefined if it may not keep receipts. */
  #lastReceipt: Receipt | undefined;

  constructor(node: Node, database: Database, context: ConnectorContext) {
    this.#node = node;
    this.#context = context;
    this.#database = database;
    this.#upserts = new Upserts(node, node.connector.key, context);
    if (node.delivery === 'exactly-once') this.#staging = new Staging(node.connector.table);
  }

  start(): Promise<void> {
    return this.#inTransaction('open', async (session) => {
      if (this.#staging) await this.#openStaging(session, this.#staging);
      await this.#describeTable(session);
    });
  }

  write(batch: Batch): Promise<void> {
    return this.#gather(this.#upserts.add(batch));
  }

  flush(): Promise<void> | undefined {
    return this.#staging ? undefined : this.#sendAll();
  }

  async prepare(): Promise<PostgresTransaction | undefined> {
    await this.#sendAll();
    const open = this.#open;
    if (!open) return undefined;
    await this.#inTransaction('write to', (session) => this.#checkCommit(session, this.#staging!, open));
    this.#open = undefined;
    this.#changes!.hasLongKey = false;
    this.#waiting.add(open.id);
    this.#lastReceipt &&= { ...this.#lastReceipt, number: this.#lastReceipt.number + 1, parts: open.parts };
    const { table, key } = this.#node.connector;
    return { id: open.id, table, key, ...(this.#lastReceipt && { receipt: this.#lastReceipt }) };
  }

  /** A job that fails here can be neither saved nor edited, so a refused row is waited for as an outage is. */
  async commit(transaction: PostgresTransaction): Promise<void> {
    let warnedOf: string | undefined;
    const attempt = (): Promise<void> =>
      this.#commitOnce(transaction).catch((error: unknown) => {
        const sentences = error instanceof RefusedRow ? error.sentences : [messageOf(error)];
        // The server's words may differ with each try, as where they show a serial id. The way out does not.
        if (isRefusalOfRow(error) && sentences.at(-1) !== warnedOf) {
          warnedOf = sentences.at(-1);
          for (const sentence of sentences) this.#context.warn(sentence);
        }
        throw error;
      });
    const outage = { doing: 'commit', hasAnswered: () => true, canPass: isRefusalOfRow, reasonOf: messageOf };
    await retryThrough(outage, attempt, this.#context);
    this.#waiting.delete(transaction.id);
  }

  async close(): Promise<void> {
    const id = this.#open?.id;
    if (id)
      await bestEffort(
        this.#database.transaction('tidy up', (session) => this.#staging!.drop(session, id)),
        this.#context,
      );
    await bestEffort(this.#database.close(), this.#context);
  }

  get #writer(): Writer {
    return { job: this.#context.jobId, sink: this.#node.id, attempt: this.#context.attempt };
  }

  #inTransaction(verb: string, work: (session: Session) => Promise<void>): Promise<void> {
    return this.#database.transaction(`${verb} table "${this.#node.connector.table}"`, async (session) => {
      await work(session);
      this.#context.checkLease();
    });
  }

  async #openStaging(session: Session, staging: Staging): Promise<void> {
    const { hasReceipts } = await staging.open(session, this.#writer);
    if (hasReceipts) return void (this.#lastReceipt = { writer: randomUUID(), number: 0, parts: 0 });
    this.#context.warn(
      `Sink "${this.#node.id}" would not notice if PostgreSQL lost its rows in a failover, since it may not make or use ` +
        `the table ${RECEIPTS_TABLE}. Grant its user CREATE on the schema, or SELECT, INSERT and UPDATE on that table.`,
    );
  }

  async #describeTable(session: Session): Promise<void> {
    const table = await Table.describe(session, this.#node.connector.table, this.#node.connector.key);
    this.#changes = table && new Changes(table, this.#context.warn);
  }

  async #createTableFor(rows: Row[]): Promise<void> {
    const { table, key } = this.#node.connector;
    await this.#inTransaction('create', async (session) => {
      await createTable(session, table, columnTypes(rows, key, this.#node.schema), key);
      await this.#describeTable(session);
    });
  }

  async #gather(batches: Batch[]): Promise<void> {
    const rows = batches.flatMap((batch) => tableRows(batch, this.#node.connector.key));
    if (!this.#changes) {
      const inserted = rows.filter(({ isDelete }) => !isDelete).map(({ row }) => row);
      if (inserted.length === 0) return;
      await this.#createTableFor(inserted);
    }
    const changes = this.#changes!;
    for (const { row, isDelete } of rows) {
      if (isDelete) changes.delete(row);
      else changes.upsert(row);
      // A merged session shows together with the deletions of those that it replaces, which come just before it.
      if (changes.isFull && (!isDelete || this.#node.changelog.mode !== 'upsert')) await this.#send(changes);
    }
  }

  async #sendAll(): Promise<void> {
    await this.#gather(this.#upserts.flush());
    if (this.#changes?.isEmpty === false) await this.#send(this.#changes);
  }

  async #send(changes: Changes): Promise<void> {
    const { table } = changes;
    const part = changes.take();
    const open = this.#staging && (this.#open ??= { id: randomUUID(), parts: 0 });
    await this.#inTransaction('write to', (session) => {
      if (!open) return applyNamingRefusedRow(session, table, [sourceOf(part)]);
      return this.#staging.add(session, table, { ...this.#writer, transaction: open.id, index: open.parts }, part);
    });
    if (open) open.parts++;
  }

  #commitOnce({ id, table, key, receipt }: PostgresTransaction): Promise<void> {
    return this.#database.transaction(`commit to table "${table}"`, async (session) => {
      const described = await Table.describe(session, table, key);
      if (!described) throw misfit(`Table "${table}" is gone. Rows of a completed checkpoint were waiting for it.`);
      await new Staging(table).commit(session, described, id, receipt);
    });
  }

  /** Once its checkpoint is complete, a transaction that cannot be committed stops the job. So find that out first. */
  async #checkCommit(session: Session, staging: Staging, open: OpenTransaction): Promise<void> {
    const { table: name, key } = this.#node.connector;
    const table = await Table.describe(session, name, key);
    if (!table || (await staging.countParts(session, open.id)) < open.parts) {
      const message = `PostgreSQL has lost rows for table "${name}" before their checkpoint. A restart writes them again.`;
      throw new StrandlineError('POSTGRES_ROWS_LOST', message);
    }
    if (this.#changes!.hasLongKey || (await table.mayRefuseRows(session)))
      await staging.rehearse(session, table, [...this.#waiting, open.id]);
  }
}
