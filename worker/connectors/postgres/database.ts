/** One subtask's connections to PostgreSQL: transactions, trying again, and errors in words for the job's owner. */
import pg from 'pg';
import { messageOf, StrandlineError } from '../../../shared/errors.js';
import type { ConnectorContext } from '../../contracts/context.js';
import { retryThrough } from '../outage.js';

const CONNECT_TIMEOUT_MS = 5000;
/** A frozen worker must not keep its locks from the one that took over. */
const BEGIN = "BEGIN ISOLATION LEVEL READ COMMITTED; SET LOCAL idle_in_transaction_session_timeout = '10s'";
/** SQLSTATEs: a broken connection, a deadlock, a standby, a lack of resources or of a lock, a server that is stopping. */
const PASSING = /^(08|40|25006|25P03|53|55P03|57P0[1235])/;
const WRONG_ACCESS = /^(28|3D)/;

export type Session = Pick<pg.ClientBase, 'query'>;

export function sqlStateOf(error: unknown): string | undefined {
  return error instanceof pg.DatabaseError ? error.code : undefined;
}

export class Database {
  readonly #pool: pg.Pool;
  /** Without the password. */
  readonly #place: string;
  readonly #context: ConnectorContext;
  #hasAnswered = false;

  constructor(url: string, context: ConnectorContext) {
    const options = { connectionString: url, fallback_application_name: 'strandline', keepAlive: true };
    const { host, port, database } = new pg.Client(options);
    this.#place = `${host}:${port}/${database}`;
    this.#context = context;
    // One connection writes while the other commits.
    this.#pool = new pg.Pool({ ...options, max: 2, connectionTimeoutMillis: CONNECT_TIMEOUT_MS });
    // A broken connection also fails its query, which is where it is handled.
    this.#pool.on('error', () => {}).on('connect', (client) => client.on('error', () => {}));
  }

  /** `work` may run more than once, even after it took effect. `doing` completes "Cannot …". */
  async transaction<T>(doing: string, work: (session: Session) => Promise<T>): Promise<T> {
    doing += ` in PostgreSQL at ${this.#place}`;
    try {
      const outage = { doing, hasAnswered: () => this.#hasAnswered, canPass, reasonOf: messageOf };
      return await retryThrough(outage, () => this.#attempt(work), this.#context);
    } catch (error) {
      throw explain(error, doing);
    }
  }

  close(): Promise<void> {
    return this.#pool.end();
  }

  async #attempt<T>(work: (session: Session) => Promise<T>): Promise<T> {
    const client = await this.#pool.connect();
    this.#hasAnswered = true;
    try {
      await client.query(BEGIN);
      const result = await work(client);
      await client.query('COMMIT');
      client.release();
      return result;
    } catch (error) {
      // Dropping the connection rolls back.
      client.release(true);
      throw error;
    }
  }
}

function canPass(error: unknown): boolean {
  const state = sqlStateOf(error);
  return state === undefined ? !(error instanceof StrandlineError) : PASSING.test(state);
}

function explain(error: unknown, doing: string): StrandlineError {
  if (error instanceof StrandlineError) return error;
  const state = sqlStateOf(error);
  // Node reports a host with several addresses as a list of errors without a message of its own.
  const reason = messageOf(error instanceof AggregateError ? error.errors[0] : error);
  const hint = state === undefined || WRONG_ACCESS.test(state) ? 'Check "url".' : (error as pg.DatabaseError).detail;
  const message = `Cannot ${doing}: ${reason}. ${hint ?? ''}`.trim();
  return new StrandlineError('POSTGRES_FAILED', message, { fatal: !canPass(error), cause: error });
}
