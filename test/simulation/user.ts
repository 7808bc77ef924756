/** A careful user of a simulated cluster: repeats what may not have arrived, and remembers every row it has seen. */
import assert from 'node:assert/strict';
import type { Job } from '../../coordinator/service/job.js';
import type { CoordinatorService } from '../../coordinator/service/service.js';
import type { ResultRow } from '../../shared/api/requests.js';
import type { JobState, JobStatus } from '../../shared/api/status.js';
import { toFailure } from '../../shared/errors.js';
import type { SimulatedCluster } from './cluster.js';

const PASSING_TROUBLE = ['UNREACHABLE', 'FENCED', 'SHUTTING_DOWN', 'STORAGE_FULL', 'NO_WORKERS'];
const RETRY_MS = 40;

export class User {
  readonly #cluster: SimulatedCluster;
  readonly #seen = new Map<string, ResultRow>();
  #lastKey = 0;

  constructor(cluster: SimulatedCluster) {
    this.#cluster = cluster;
  }

  async submit(document: unknown, from?: string) {
    return (await this.#insist((service) => service.submit(document, from))).id;
  }

  ask<T>(id: string, action: (job: Job) => T | Promise<T>) {
    return this.#insist((service) => action(service.job(id)));
  }

  /** Any coordinator that is alive may get them, as behind a load balancer. */
  post(id: string, records: readonly unknown[], partition = 0, source = 'events') {
    const body = Buffer.from(records.map((record) => JSON.stringify(record)).join('\n'));
    const key = `key-${++this.#lastKey}`;
    const knowsJob = ({ service }: { service?: CoordinatorService }) => service?.jobs().some((job) => job.id === id);
    return this.#insist(
      (service) => service.job(id).post(source, partition, body, key),
      () => this.#cluster.random.pick(this.#cluster.coordinators.filter(knowsJob)),
    );
  }

  status(id: string) {
    return this.ask(id, (job) => job.status());
  }

  async until(id: string, wanted: JobState | ((status: JobStatus) => unknown)) {
    for (; ; await this.#cluster.sleep(RETRY_MS)) {
      const status = await this.status(id);
      if (typeof wanted === 'string' ? status.state === wanted : wanted(status)) return status;
      assert.notEqual(status.state, 'failed', `The job failed: ${status.error?.message}`);
    }
  }

  /** Throws if `seq` has a gap, or if a row that was seen before has changed or gone. */
  async values(id: string, sink: string) {
    const rows = await this.ask(id, async (job) => {
      let text = '';
      const query = { after: 0, follow: false, signal: new AbortController().signal };
      for await (const page of await job.results(sink, query)) text += page;
      return text.split('\n').flatMap((line): ResultRow[] => (line ? [JSON.parse(line)] : []));
    });
    for (const [index, row] of rows.entries()) {
      assert.equal(row.seq, index + 1, `${sink} has a gap or a repeat in seq`);
      const place = `${id}/${sink}/${row.seq}`;
      assert.deepEqual(row, this.#seen.get(place) ?? row, `Row ${place} has changed`);
      this.#seen.set(place, row);
    }
    assert(!this.#seen.has(`${id}/${sink}/${rows.length + 1}`), `${sink} has lost rows that it had shown`);
    return rows.map(({ value }) => value);
  }

  table(id: string, sink: string) {
    return this.ask(id, async (job) => {
      const text = Buffer.concat(
        [...(await job.table(sink, { signal: new AbortController().signal }))].map((piece) => Buffer.from(piece)),
      ).toString();
      return text.split('\n').flatMap((line) => (line ? [JSON.parse(line)] : []));
    });
  }

  async #insist<T>(
    ask: (service: CoordinatorService) => T | Promise<T>,
    choose = () => this.#cluster.inCharge,
  ): Promise<T> {
    for (; ; await this.#cluster.sleep(RETRY_MS)) {
      try {
        return await this.#cluster.request(ask, choose());
      } catch (error) {
        if (!PASSING_TROUBLE.includes(toFailure(error).code)) throw error;
      }
    }
  }
}
