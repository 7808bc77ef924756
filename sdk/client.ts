/**
 * `strandline/client`: a typed client for a cluster's HTTP API.
 *
 * ```ts
 * const client = new Client({ url: 'http://127.0.0.1:7420' });
 * const { id } = await client.submit(await readFile('job.yaml', 'utf8'));
 * await client.post(id, 'lines', 'a,1000\nb,2000\n');
 * await client.closeSource(id, 'lines');
 * for await (const row of client.results(id, 'out', { follow: true })) console.log(row.value);
 * ```
 *
 * A refusal throws `ApiError`, and a coordinator that cannot be reached `ConnectionError`.
 */
import { setTimeout as sleep } from 'node:timers/promises';
import type { Explanation } from '../shared/api/explanation.js';
import { hasEnded } from '../shared/api/job-state.js';
import type { DryRun, PostAnswer, ResultRow } from '../shared/api/requests.js';
import type { JobStatus } from '../shared/api/status.js';
import type { Trace, TraceFilter } from '../shared/api/trace.js';
import type { WorkerStatus } from '../shared/api/workers.js';
import { ApiError } from './client/api-error.js';
import { checked } from './client/job-document.js';
import { Transport, type ClientOptions } from './client/transport.js';

export type { JobState, JobStatus, NodeStatus, SubtaskStatus } from '../shared/api/status.js';
export { ApiError, ConnectionError } from './client/api-error.js';
export type { ClientOptions, DryRun, Explanation, PostAnswer, Trace, WorkerStatus };

/** A job document, as YAML or JSON text or as an object. `strandline build` makes one from a TypeScript job. */
export type JobDocument = string | object;

/** A row of a `results` sink, whose record is in `value`. */
export type Result<T = unknown> = Omit<ResultRow, 'value'> & { value: T };

export interface Abortable {
  /** Ends the wait, which then throws the signal's reason. */
  signal?: AbortSignal | undefined;
}

export interface PostOptions extends Abortable {
  /** Default: 0. */
  partition?: number | undefined;
  /** A post with a key that the source has seen stores nothing, so it is safe to repeat after a `ConnectionError`. */
  idempotencyKey?: string | undefined;
}

export interface ResultsOptions extends Abortable {
  /** The last `seq` that the caller already has. Default: 0. */
  after?: number | undefined;
  /** Wait for new rows until the job ends. */
  follow?: boolean | undefined;
}

export interface TableOptions extends Abortable {
  /** Only the first so many rows. */
  limit?: number | undefined;
  /** Of an append-only stream: take the rows that are kept, where it would be refused because there were more. */
  partial?: boolean | undefined;
}

export interface SubmitOptions {
  /** A savepoint to start from. */
  from?: string | undefined;
  /** Trace the job from its first record. */
  trace?: boolean | undefined;
}

export interface TraceOptions extends TraceFilter {
  /** The last `seq` that the caller already has. Without it, the latest 100 rows come. */
  after?: number | undefined;
}

const POLL_INTERVAL_MS = 100;

/** Talks to one coordinator. It holds nothing that needs closing. `job` is always a job's id. */
export class Client {
  readonly #transport: Transport;

  constructor(options: ClientOptions = {}) {
    this.#transport = new Transport(options);
  }

  /** Starts a job, from a savepoint if `from` names one. Resolves once it is stored, which may be before it runs. */
  async submit(document: JobDocument, { from, trace }: SubmitOptions = {}): Promise<JobStatus> {
    return this.#transport.json({ method: 'POST', path: ['jobs'], query: { from, trace }, body: checked(document) });
  }

  /** Checks and plans a job as `submit` would, without starting it. */
  async dryRun(document: JobDocument, { from }: { from?: string | undefined } = {}): Promise<DryRun> {
    return this.#transport.json({
      method: 'POST',
      path: ['jobs'],
      query: { from, dryRun: true },
      body: checked(document),
    });
  }

  /** Every job that has not been forgotten, ended ones too. */
  async jobs(): Promise<JobStatus[]> {
    return (await this.#transport.json<{ jobs: JobStatus[] }>({ path: ['jobs'] })).jobs;
  }

  /** At most half a second old, and exact once the job has ended. */
  status(job: string): Promise<JobStatus> {
    return this.#transport.json({ path: ['jobs', job] });
  }

  /** Resolves with the job's last status, however it ended: look at `state`. */
  async waitForEnd(job: string, { signal }: Abortable = {}): Promise<JobStatus> {
    for (;;) {
      const status = await this.#transport.json<JobStatus>({ path: ['jobs', job], signal });
      if (hasEnded(status.state)) return status;
      await sleep(POLL_INTERVAL_MS);
    }
  }

  /** Ends a job at once. Rows that no checkpoint has committed are dropped; `stop` keeps them. */
  cancel(job: string): Promise<JobStatus> {
    return this.#transport.json({ method: 'POST', path: ['jobs', job, 'cancel'] });
  }

  /** Removes an ended job with its checkpoints and results. Its savepoints stay. */
  async forget(job: string): Promise<void> {
    await this.#transport.json({ method: 'DELETE', path: ['jobs', job] });
  }

  /** Saves a running job's state, and resolves with the savepoint's id once that is complete. */
  savepoint(job: string): Promise<string> {
    return this.#save(['jobs', job, 'savepoints']);
  }

  /**
   * Ends a job with a savepoint, and resolves with the savepoint's id.
   * `drain` first fires every open window; such a savepoint cannot be restored.
   */
  stop(job: string, { drain = false }: { drain?: boolean | undefined } = {}): Promise<string> {
    return this.#save(['jobs', job, 'stop'], { drain });
  }

  /** Changes a job's parallelism. It keeps its id and its state. */
  rescale(job: string, parallelism: number): Promise<JobStatus> {
    return this.#transport.json({ method: 'POST', path: ['jobs', job, 'rescale'], body: { parallelism }, slow: true });
  }

  /**
   * Sends lines, in the source's format, to an `http` source, and resolves once they are stored durably.
   * While the source is full it waits and tries again, so awaiting each post gives backpressure.
   */
  async post(job: string, source: string, lines: string | Uint8Array, options: PostOptions = {}): Promise<PostAnswer> {
    const { partition, idempotencyKey, signal } = options;
    const path = ['jobs', job, 'sources', source, 'records'];
    const headers = { ...(idempotencyKey !== undefined && { 'idempotency-key': idempotencyKey }) };
    for (;;) {
      try {
        return await this.#transport.json({ method: 'POST', path, query: { partition }, headers, body: lines, signal });
      } catch (error) {
        if (!(error instanceof ApiError) || error.status !== 429) throw error;
        await sleep(error.retryAfterMs ?? POLL_INTERVAL_MS);
      }
    }
  }

  /** Ends every partition of an `http` source, or one. */
  async closeSource(job: string, source: string, options: { partition?: number | undefined } = {}): Promise<void> {
    const query = { partition: options.partition };
    await this.#transport.json({ method: 'POST', path: ['jobs', job, 'sources', source, 'close'], query });
  }

  /** The rows that a `results` sink keeps, in order. A row with `missed` follows rows that are no longer kept. */
  results<T = unknown>(job: string, sink: string, options: ResultsOptions = {}): AsyncGenerator<Result<T>> {
    const { after, follow, signal } = options;
    const path = ['jobs', job, 'sinks', sink, 'records'];
    return this.#transport.lines({ path, query: { after, follow }, slow: true, signal });
  }

  /** A `results` sink's current rows, as plain records and all of one instant: what an updating stream adds up to. */
  table<T = unknown>(job: string, sink: string, { limit, partial, signal }: TableOptions = {}): AsyncGenerator<T> {
    const path = ['jobs', job, 'sinks', sink, 'table'];
    return this.#transport.lines({ path, query: { limit, partial }, slow: true, signal });
  }

  /** Why the job's earliest open window has not fired, and what to change. */
  explain(job: string): Promise<Explanation> {
    return this.#transport.json({ path: ['jobs', job, 'explain'] });
  }

  /**
   * The job's latest records, and what became of each. The first call starts the trace, for one `key` or a `sample` if
   * given, and it ends a minute after the last. A traced job gives the same results, more slowly.
   */
  trace(job: string, { key, sample, after }: TraceOptions = {}): Promise<Trace> {
    return this.#transport.json({ path: ['jobs', job, 'trace'], query: { key, sample, after } });
  }

  /** Ends a trace at once. */
  async endTrace(job: string): Promise<void> {
    await this.#transport.json({ method: 'DELETE', path: ['jobs', job, 'trace'] });
  }

  /** The workers that are alive. */
  async workers(): Promise<WorkerStatus[]> {
    return (await this.#transport.json<{ workers: WorkerStatus[] }>({ path: ['workers'] })).workers;
  }

  async #save(path: string[], body?: object): Promise<string> {
    return (await this.#transport.json<{ savepoint: string }>({ method: 'POST', path, body, slow: true })).savepoint;
  }
}
