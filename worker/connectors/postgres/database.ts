/** One subtask's connections to PostgreSQL: transactions, trying again, and errors in words for the job's owner. */
import pg from 'pg';
import { messageOf, StrandlineError } from '../../../shared/errors.js';
import { codeOf } from '../../../shared/file-system.js';
import type { ConnectorContext } from '../../contracts/context.js';
import { retryThrough } from '../outage.js';

const CONNECT_TIMEOUT_MS = 5000;
/** For one statement. It doubles after each try that took so long, so that work which is merely slow gets done. */
const STATEMENT_TIMEOUT_MS = 15_000;
/** A server that is there ends a statement at its limit, and says so. After this much longer, it is not there. */
const SILENCE_GRACE_MS = 5000;

/**
 * SQLSTATEs: a broken connection, a deadlock, a standby, a lack of resources or of a lock, a statement that ran out of
 * time, a server that is stopping.
 */
const PASSING = /^(08|40|25006|25P0[34]|53|55P03|57014|57P0[1235])/;
const WRONG_ACCESS = /^(28|3D)/;
const CERTIFICATE_HINT =
  'Every "sslmode" but disable and no-verify checks the certificate. Name its authority with "sslrootcert" in "url".';

export interface Session {
  query<Row extends object = object>(sql: string, parameters?: unknown[]): Promise<pg.QueryResult<Row>>;
}

export function sqlStateOf(error: unknown): string | undefined {
  return error instanceof pg.DatabaseError ? error.code : undefined;
}

/** If `work` fails, it is undone and the transaction can go on. */
export async function withSavepoint(session: Session, work: () => Promise<unknown>, keep = true): Promise<void> {
  const undo = 'ROLLBACK TO attempt; RELEASE attempt';
  await session.query('SAVEPOINT attempt');
  try {
    await work();
  } catch (error) {
    if (sqlStateOf(error) !== undefined && !canPass(error)) await session.query(undo);
    throw error;
  }
  await session.query(keep ? 'RELEASE attempt' : undo);
}

/**
 * A frozen worker must not keep its locks from the one that took over. And a checkpoint counts on what the server has
 * confirmed, so the server may not confirm it before it is on disk.
 */
function beginSql(statementTimeoutMs: number): string {
  return `BEGIN ISOLATION LEVEL READ COMMITTED;
    SET LOCAL idle_in_transaction_session_timeout = '10s';
    SELECT set_config('synchronous_commit', 'on', true) WHERE current_setting('synchronous_commit') = 'off';
    SELECT set_config('statement_timeout', '${statementTimeoutMs}', true) WHERE current_setting('statement_timeout') = '0'`;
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
    const { clock } = this.#context;
    let timeoutMs = STATEMENT_TIMEOUT_MS;
    const attempt = (): Promise<T> => {
      const startMs = clock.monotonicMs();
      return this.#attempt(work, timeoutMs).finally(() => {
        if (clock.monotonicMs() - startMs >= timeoutMs) timeoutMs *= 2;
      });
    };
    try {
      const outage = { doing, hasAnswered: () => this.#hasAnswered, canPass, reasonOf: messageOf };
      return await retryThrough(outage, attempt, this.#context);
    } catch (error) {
      throw explain(error, doing);
    }
  }

  close(): Promise<void> {
    return this.#pool.end();
  }

  async #attempt<T>(work: (session: Session) => Promise<T>, timeoutMs: number): Promise<T> {
    const client = await this.#pool.connect();
    this.#hasAnswered = true;
    const session: Session = {
      query: (sql, parameters) => this.#within(timeoutMs + SILENCE_GRACE_MS, client.query(sql, parameters)),
    };
    try {
      await session.query(beginSql(timeoutMs));
      const result = await work(session);
      await session.query('COMMIT');
      client.release();
      return result;
    } catch (error) {
      // Dropping the connection rolls back.
      client.release(true);
      throw error;
    }
  }

  #within<T>(limitMs: number, answer: Promise<T>): Promise<T> {
    return new Promise((resolve, reject) => {
      const silence = (): void => reject(new Error(`it gave no answer for ${limitMs / 1000} s`));
      answer.finally(this.#context.clock.after(limitMs, silence)).then(resolve, reject);
    });
  }
}

function isCertificateError(error: unknown): boolean {
  return /CERT|SIGNATURE|^ERR_OSSL/.test(codeOf(error) ?? '');
}

function canPass(error: unknown): boolean {
  const state = sqlStateOf(error);
  return state === undefined ? !(error instanceof StrandlineError || isCertificateError(error)) : PASSING.test(state);
}

function explain(error: unknown, doing: string): StrandlineError {
  if (error instanceof StrandlineError) return error;
  // Node reports a host with several addresses as a list of errors without a message of its own.
  const reason = messageOf(error instanceof AggregateError ? error.errors[0] : error);
  const message = `Cannot ${doing}: ${reason}. ${hintFor(error)}`.trim();
  return new StrandlineError('POSTGRES_FAILED', message, { fatal: !canPass(error), cause: error });
}

function hintFor(error: unknown): string {
  if (isCertificateError(error)) return CERTIFICATE_HINT;
  if (!(error instanceof pg.DatabaseError) || WRONG_ACCESS.test(error.code ?? '')) return 'Check "url".';
  return [error.detail, error.hint].filter(Boolean).join(' ');
}
