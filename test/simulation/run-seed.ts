/** One run: a random job is fed while faults strike, and what it has committed in the end must be what the model says. */
import assert from 'node:assert/strict';
import { hasEnded } from '../../shared/api/job-state.js';
import { messageOf, toFailure } from '../../shared/errors.js';
import { inAnyOrder, recordsOf, type Row, tableOf } from '../model/stream.js';
import { SimulatedCluster } from './cluster.js';
import { Faults } from './faults.js';
import { User } from './user.js';
import { drawWorkload } from './workloads/draw.js';
import type { Workload } from './workloads/workload.js';

/** Returns what happened, a line for each event. */
export async function runSeed(seed: number): Promise<string[]> {
  const cluster = new SimulatedCluster(seed);
  const workload = drawWorkload(cluster.random);
  cluster.files = workload.files ?? {};
  try {
    await cluster.play(() => new Story(cluster, workload).tell());
    return cluster.history;
  } catch (cause) {
    const repeat = `Repeat it with: SEED=${seed} npm run test:simulation`;
    const lines = [JSON.stringify(workload.document), ...cluster.history.slice(0, 200)];
    throw new Error(`Seed ${seed} failed: ${messageOf(cause).slice(0, 2000)}\n${repeat}\n${lines.join('\n')}`, {
      cause,
    });
  }
}

class Story {
  readonly #cluster: SimulatedCluster;
  readonly #workload: Workload;
  readonly #user: User;
  readonly #faults: Faults;
  readonly #faultChance: number;
  /** Each takes over from a savepoint of the one before. */
  readonly #jobs: string[] = [];
  #handOver: Promise<void> | undefined;

  constructor(cluster: SimulatedCluster, workload: Workload) {
    this.#cluster = cluster;
    this.#workload = workload;
    this.#user = new User(cluster);
    this.#faults = new Faults(cluster, () => this.#job);
    this.#faultChance = cluster.random.pick([0.2, 0.4, 0.8]);
  }

  get #job() {
    return this.#jobs.at(-1)!;
  }

  async tell() {
    const { random } = this.#cluster;
    await this.#cluster.startCoordinator();
    for (let count = random.between(1, 3); count > 0; count--) this.#cluster.startWorker();
    await this.#cluster.sleep(random.pick([0, 100, 100, 100]));
    await this.#submit();

    const unsent = Object.entries(this.#workload.posts).flatMap(([source, partitions]) =>
      partitions.map((rows, partition) => ({ source, partition, rows: [...rows] })),
    );
    while (unsent.some(({ rows }) => rows.length > 0)) {
      this.#temptFate();
      if (random.chance(0.04)) (this.#handOver ??= this.#stopAndRestore()).catch(() => {});
      await Promise.all(unsent.map(({ rows, ...to }) => this.#post(rows.splice(0, random.between(0, 10)), to)));
      await this.#cluster.sleep(random.between(0, 80));
      if (random.chance(0.3)) await this.#awaitCheckpoint();
      if (random.chance(0.2)) await this.#user.values(this.#job, 'out');
    }
    await this.#handOver;
    await this.#end();
    await this.#check();
  }

  #temptFate() {
    const { random, clock } = this.#cluster;
    if (random.chance(this.#faultChance)) clock.after(random.between(0, 150), () => this.#faults.strike());
  }

  async #submit(from?: string) {
    const parallelism = this.#cluster.random.between(1, 4);
    this.#jobs.push(await this.#user.submit({ ...this.#workload.document, parallelism }, from));
  }

  async #post(records: Row[], { source, partition }: { source: string; partition: number }) {
    if (records.length === 0) return;
    try {
      await this.#user.post(this.#job, records, partition, source);
    } catch (error) {
      if (!this.#handOver || !['JOB_STOPPING', 'JOB_ENDED'].includes(toFailure(error).code)) throw error;
      await this.#handOver;
      await this.#user.post(this.#job, records, partition, source);
    }
  }

  /** Otherwise one long outage would swallow all of the input, and later faults would find nothing at stake. */
  async #awaitCheckpoint() {
    const job = this.#job;
    const before = (await this.#user.status(job)).checkpoints.completed;
    await this.#user.until(job, ({ state, checkpoints }) => checkpoints.completed > before || hasEnded(state));
  }

  async #stopAndRestore() {
    await this.#cluster.sleep(this.#cluster.random.between(0, 20));
    this.#cluster.note('stop, to restore');
    await this.#submit(await this.#user.ask(this.#job, (job) => job.stop(false)));
  }

  async #end() {
    const drains = this.#cluster.random.chance(0.25);
    this.#cluster.note(drains ? 'stop with drain' : 'close');
    this.#temptFate();
    this.#temptFate();
    if (drains) await this.#user.ask(this.#job, (job) => job.stop(true));
    for (const source of drains ? [] : Object.keys(this.#workload.posts))
      await this.#user.ask(this.#job, (job) => job.closeSource(source, undefined));
    await this.#user.until(this.#job, drains ? 'stopped' : 'finished');
  }

  async #committed(sink: string) {
    const committed = [];
    for (const job of this.#jobs) committed.push(...(await this.#user.values(job, sink)));
    return committed;
  }

  async #check() {
    const shorten = (rows: unknown[]) => inAnyOrder(rows).map((row) => row.replaceAll(/\.{2,}/g, ''));
    const { nodes } = await this.#user.status(this.#job);
    const { rows, tables = {} } = this.#workload.outcome(nodes.late ? await this.#committed('late') : []);
    for (const [sink, expected] of Object.entries(rows)) {
      assert.deepEqual(shorten(await this.#committed(sink)), shorten(expected));
      assert.equal(nodes[sink]!.in, expected.length, `${sink} counted wrongly`);
    }
    for (const [sink, expected] of Object.entries(tables)) {
      const changes = (await this.#committed(sink)).map(({ $op, ...record }) => ({
        time: 0,
        record,
        deletes: $op === 'delete',
      }));
      assert.deepEqual(shorten(recordsOf(tableOf(changes))), shorten(expected));
      assert.deepEqual(shorten(await this.#user.table(this.#job, sink)), shorten(expected));
      assert.equal(nodes[sink]!.in, changes.length, `${sink} counted wrongly`);
    }
    for (const [source, partitions] of Object.entries({ ...this.#workload.posts, ...this.#workload.files }))
      assert.equal(nodes[source]!.in, partitions.flat().length, `${source} counted wrongly`);
  }
}
