/** The `postgres` sink: upserts, and deletes for the sessions that a merged one replaces. */
import { randomUUID } from 'node:crypto';
import type { Batch } from '../../../shared/batch/batch.js';
import { describeRecord } from '../../../shared/batch/rejection.js';
import type { SinkNodeOf } from '../../contracts/connectors.js';
import type { ConnectorContext, SubtaskContext } from '../../contracts/context.js';
import type { Sink } from '../../contracts/sink.js';
import { isRecord } from '../../formats/text/json/parse-json.js';
import { bestEffort } from '../outage.js';
import { Changes, type Part, type Row } from './changes.js';
import { columnTypes } from './column-types.js';
import { Database, type Session } from './database.js';
import { Staging, type Writer } from './staging.js';
import { apply, nameMisfit } from './statements.js';
import { createTable, misfit, Table } from './table.js';

type Node = SinkNodeOf<'postgres'>;

/** Stored in checkpoints. It says where its rows go, since the job may have been edited by the time of a restore. */
interface PostgresTransaction {
  id: string;
  table: string;
  key: string[];
}

export function createPostgresSink(node: Node, context: ConnectorContext): Sink<PostgresTransaction> {
  return new PostgresSink(node, context);
}

class PostgresSink implements Sink<PostgresTransaction> {
  readonly #node: Node;
  readonly #context: ConnectorContext;
  readonly #database: Database;
  /** Undefined if rows go straight to the table. */
  readonly #staging: Staging | undefined;
  /** Undefined until there is a table. A new one is made for the first rows. */
  #changes: Changes | undefined;
  #open: { id: string; parts: number } | undefined;

  constructor(node: Node, context: ConnectorContext) {
    this.#node = node;
    this.#context = context;
    this.#database = new Database(node.connector.url, context);
    if (node.delivery === 'exactly-once') this.#staging = new Staging(node.connector.table);
  }

  start(): Promise<void> {
    return this.#inTransaction('open', async (session) => {
      await this.#staging?.open(session, this.#writer);
      await this.#describeTable(session);
    });
  }

  async write(batch: Batch): Promise<void> {
    const rows = batch.records().map(asRow);
    const changes = this.#changes ?? (await this.#createTableFor(rows));
    const replaces = this.#node.connector.key.includes('windowStart') ? batch.replaces : undefined;
    for (const [index, row] of rows.entries()) {
      for (const windowStart of replaces?.[index] ?? []) changes.delete({ ...row, windowStart });
      changes.upsert(row);
      if (changes.isFull) await this.#send();
    }
  }

  flush(): Promise<void> | undefined {
    return this.#staging ? undefined : this.#send();
  }

  async prepare(): Promise<PostgresTransaction | undefined> {
    await this.#send();
    const { table, key } = this.#node.connector;
    const transaction = this.#open && { id: this.#open.id, table, key };
    this.#open = undefined;
    return transaction;
  }

  commit({ id, table, key }: PostgresTransaction): Promise<void> {
    return this.#database.transaction(`commit to table "${table}"`, async (session) => {
      const described = await Table.describe(session, table, key);
      if (!described) throw misfit(`Table "${table}" is gone. Rows of a completed checkpoint were waiting for it.`);
      await new Staging(table).commit(session, described, id);
    });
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

  async #describeTable(session: Session): Promise<void> {
    const table = await Table.describe(session, this.#node.connector.table, this.#node.connector.key);
    this.#changes = table && new Changes(table);
  }

  async #createTableFor(rows: Row[]): Promise<Changes> {
    const { table, key } = this.#node.connector;
    await this.#inTransaction('create', async (session) => {
      await createTable(session, table, columnTypes(rows, this.#node, (this.#context as SubtaskContext).plan), key);
      await this.#describeTable(session);
    });
    return this.#changes!;
  }

  #send(): Promise<void> | undefined {
    return this.#changes?.isEmpty === false ? this.#sendPart(this.#changes.table, this.#changes.take()) : undefined;
  }

  async #sendPart(table: Table, part: Part): Promise<void> {
    const open = this.#staging && (this.#open ??= { id: randomUUID(), parts: 0 });
    try {
      await this.#inTransaction('write to', (session) => {
        if (open)
          return this.#staging.add(session, table, { ...this.#writer, transaction: open.id, index: open.parts }, part);
        const { columns, upserts, deletes } = part;
        return apply(session, table, {
          columns,
          upserts: ['$1', upserts],
          deletes: deletes === null ? null : ['$1', deletes],
        });
      });
    } catch (error) {
      throw await nameMisfit(this.#database, table, part, error);
    }
    if (open) open.parts++;
  }
}

function asRow(record: unknown): Row {
  if (isRecord(record)) return record;
  throw misfit(`A row of a table needs fields, and this record has none: ${describeRecord(record).slice(0, 200)}`);
}
