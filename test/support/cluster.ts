/**
 * A coordinator and workers as real processes on loopback, each of which a test may kill, freeze or start again.
 *
 *     const cluster = await Cluster.start({ workers: 2 });
 *     const id = await cluster.submit(job);
 *     await cluster.workers[0].kill();
 *     cluster.startWorker();
 *     await cluster.reach(id, 'finished');
 *     await cluster.close();
 */
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { eventually, freePort, strandline, StrandlineProcess, temporaryFolder } from './processes.js';

export interface ClusterOptions {
  workers?: number;
  /** For every process. Requests carry its `STRANDLINE_TOKEN`. */
  env?: Record<string, string>;
  /** By default a folder within `folder`. */
  data?: string;
  coordinatorArgs?: string[];
  workerArgs?: string[];
}

export class Cluster {
  /** Every process's working directory, so jobs' file paths resolve here. */
  readonly folder = temporaryFolder();
  readonly url: string;
  readonly data: string;
  coordinator!: StrandlineProcess;
  readonly #options: ClusterOptions;
  readonly #started: StrandlineProcess[] = [];
  readonly #workers: StrandlineProcess[] = [];

  private constructor(port: number, options: ClusterOptions) {
    this.url = `http://127.0.0.1:${port}`;
    this.data = options.data ?? join(this.folder, 'data');
    this.#options = options;
  }

  /** Resolves once every worker has joined. */
  static async start(options: ClusterOptions = {}) {
    const cluster = new Cluster(await freePort(), options);
    const { workers = 2 } = options;
    cluster.startCoordinator();
    for (let count = 0; count < workers; count++) cluster.startWorker();
    try {
      await cluster.waitForWorkers(workers);
    } catch (error) {
      await cluster.close();
      throw new Error(`The cluster did not start:\n${cluster.log}`, { cause: error });
    }
    return cluster;
  }

  /** Those that have not ended, oldest first. */
  get workers() {
    return this.#workers.filter((worker) => worker.isRunning);
  }

  /** All that its processes, dead ones too, wrote to standard error. */
  get log() {
    return this.#started.map((each) => each.stderr).join('');
  }

  /** On the same port and storage each time. */
  startCoordinator() {
    const { coordinatorArgs = [] } = this.#options;
    const { port } = new URL(this.url);
    return (this.coordinator = this.#spawn(['coordinator', '--port', port, '--data', this.data, ...coordinatorArgs]));
  }

  startWorker(args = this.#options.workerArgs ?? []) {
    const worker = this.#spawn(['worker', '--coordinator', this.url, ...args]);
    this.#workers.push(worker);
    return worker;
  }

  #spawn(args: string[]) {
    const started = new StrandlineProcess(args, { cwd: this.folder, env: this.#options.env });
    this.#started.push(started);
    return started;
  }

  waitForWorkers(count: number) {
    return eventually(async () => {
      const joined = (await this.json('GET', '/v1/workers')).workers.length;
      if (joined !== count) throw new Error(`The cluster has ${joined} workers, not ${count}`);
    });
  }

  /** Runs a client command, such as `cli('status', id)`, against this cluster. */
  cli(...args: string[]) {
    return strandline(args, { cwd: this.folder, env: { ...this.#options.env, STRANDLINE_URL: this.url } });
  }

  /** Text is sent as it is, anything else as JSON. */
  request(method: string, path: string, body?: unknown, headers: Record<string, string> = {}) {
    const isText = typeof body === 'string';
    const token = this.#options.env?.STRANDLINE_TOKEN;
    return fetch(this.url + path, {
      method,
      headers: {
        ...(body !== undefined && { 'content-type': isText ? 'text/plain' : 'application/json' }),
        ...(token && { authorization: `Bearer ${token}` }),
        ...headers,
      },
      body: isText ? body : JSON.stringify(body),
      signal: AbortSignal.timeout(60_000),
    });
  }

  /** Throws unless the answer is a success. */
  async text(method: string, path: string, body?: unknown) {
    const response = await this.request(method, path, body);
    const text = await response.text();
    if (!response.ok) throw new Error(`${method} ${path} answered ${response.status}: ${text}`);
    return text;
  }

  async json(method: string, path: string, body?: unknown) {
    return JSON.parse(await this.text(method, path, body));
  }

  /** Returns the job's id, without waiting for it to run. */
  async submit(job: unknown, query = ''): Promise<string> {
    return (await this.json('POST', `/v1/jobs${query}`, job)).id;
  }

  status(id: string) {
    return this.json('GET', `/v1/jobs/${id}`);
  }

  /** Waits until the job is in one of the states, and returns that status. Gives up at once if the job fails. */
  reach(id: string, states: string | string[], timeoutMs?: number) {
    return eventually(async () => {
      const status = await this.status(id);
      if ([states].flat().includes(status.state)) return status;
      const error = new Error(`The job is ${status.state}, not ${states}: ${JSON.stringify(status.error)}`);
      throw Object.assign(error, { final: status.state === 'failed' });
    }, timeoutMs);
  }

  /** A `results` sink's rows, as `{ seq, timestamp, subtask, value }`. */
  async rows(id: string, sink: string, after = 0) {
    return parseLines(await this.text('GET', `/v1/jobs/${id}/sinks/${sink}/records?after=${after}`));
  }

  async close() {
    await Promise.all(this.#started.map((each) => each.kill()));
    rmSync(this.folder, { recursive: true, force: true });
  }
}

export function parseLines(text: string) {
  return text
    .split('\n')
    .filter(Boolean)
    .map((line) => JSON.parse(line));
}
