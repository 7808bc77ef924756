/** One fault at a time, on the simulated cluster, for what a user should see of it. */
import crc32 from 'crc-32';
import { describe, expect, test } from 'vitest';
import { TRIES_MAX } from '../../coordinator/core/recovery.js';
import { StrandlineError } from '../../shared/errors.js';
import { FORMAT_VERSION } from '../../shared/storage/stored-object.js';
import { SimulatedCluster } from './cluster.js';
import { DISK_FULL } from './disk.js';
import { User } from './user.js';

const JOB = {
  name: 'counts',
  parallelism: 2,
  sources: { events: { type: 'http', time: { field: 'ts' }, watermark: { type: 'monotonic' } } },
  steps: {
    counts: {
      type: 'window',
      input: 'events',
      key: 'key',
      window: { type: 'tumbling', size: '1s' },
      aggregates: { n: 'count()' },
    },
  },
  sinks: { out: { type: 'results', input: 'counts' }, outside: { type: 'print', input: 'counts' } },
};
/** State that holds it is too large to be inline. */
const LONG_KEY = 'k'.repeat(10_000);

function story(name: string, changes: object, tell) {
  test(name, async () => {
    const cluster = new SimulatedCluster(1);
    const user = new User(cluster);
    await cluster.play(async () => {
      await cluster.startCoordinator();
      cluster.startWorker();
      cluster.startWorker();
      await cluster.sleep(200);
      const id = await user.submit({ ...JOB, ...changes });
      await user.until(id, 'running');
      await tell(helpersFor(cluster, user, id));
    });
  });
}

function helpersFor(cluster, user, id) {
  const keys = (pattern: RegExp) => [...cluster.storage.objects.keys()].filter((key) => pattern.test(key)).sort();
  return {
    cluster,
    user,
    id,
    keys,
    post: (...times) =>
      user.post(
        id,
        times.map((ts) => ({ key: LONG_KEY, ts })),
      ),
    /** Returns just after a checkpoint that began after the call. */
    async checkpointed() {
      await cluster.sleep(200);
      const { completed } = (await user.status(id)).checkpoints;
      await user.until(id, ({ checkpoints }) => checkpoints.completed > completed + 1);
      await cluster.sleep(200);
    },
    async finish(job = id) {
      await user.ask(job, (each) => each.closeSource('events', undefined));
      await user.until(job, 'finished');
      return (await user.values(job, 'out')).map(({ n }) => n);
    },
    async restartCoordinator() {
      cluster.coordinators[0].process.kill();
      await cluster.startCoordinator();
    },
    damageNewest(pattern: RegExp) {
      const bytes = cluster.storage.objects.get(keys(pattern).at(-1));
      bytes[bytes.length >> 1] ^= 1;
    },
  };
}

describe('a worker', () => {
  story('that freezes is given up within 5 s', {}, async ({ cluster, user, id, post, finish }) => {
    await post(1, 2);
    const frozenAt = cluster.clock.nowMs();
    cluster.workers[0].process.freeze(8000);
    const { restarts } = await user.until(id, ({ attempt }) => attempt === 2);
    expect(restarts[0].at - frozenAt).toBeLessThan(5000);
    await cluster.sleep(5000);
    expect(await finish()).toEqual([2]);
  });

  story('is not blamed for a frozen coordinator', {}, async ({ cluster }) => {
    cluster.coordinators[0].process.freeze(3000);
    await cluster.sleep(3100);
    cluster.coordinators[0].process.freeze(10_000);
    await cluster.sleep(12_000);
    expect(cluster.history.join('\n')).not.toContain('nothing was heard');
  });

  story('may be lost any number of times', {}, async ({ cluster, user, id, post, finish }) => {
    for (let round = 1; round <= 2 * TRIES_MAX; round++) {
      await post(round);
      for (const { process } of cluster.workers) process.kill();
      await user.until(id, ({ waitingFor }) => waitingFor === 'workers');
      cluster.startWorker();
      await user.until(id, 'running');
    }
    expect(await finish()).toEqual([2 * TRIES_MAX]);
  });

  story('that leaves lets even a job without checkpoints move', { checkpoint: 'off' }, async (t) => {
    await t.post(1, 2);
    t.cluster.workers[0].leave();
    const { restarts } = await t.user.until(t.id, ({ attempt, state }) => attempt === 2 && state === 'running');
    expect(restarts[0].cause.code).toBe('WORKER_LEFT');
    expect(t.cluster.workers).toHaveLength(1);
    await t.post(3);
    expect(await t.finish()).toEqual([3]);
  });

  story('that dies fails a job without checkpoints, plainly', { checkpoint: 'off' }, async (t) => {
    await t.post(1, 1000);
    await t.cluster.sleep(500);
    expect(await t.user.values(t.id, 'out')).toHaveLength(1);
    t.cluster.workers[1].process.kill();
    const { error, guarantee } = await t.user.until(t.id, 'failed');
    expect([error.message, guarantee]).toEqual([expect.stringContaining('Checkpoints are off'), 'none']);
  });

  story('that cannot reach its peer runs the job alone in the end', {}, async ({ cluster, post, finish }) => {
    const cutPeers = () => {
      for (const link of cluster.network.connections) if (!link.names.join().includes('coordinator')) link.cut(false);
    };
    const connect = cluster.network.connect.bind(cluster.network);
    cluster.network.connect = (...parties) => {
      const sockets = connect(...parties);
      cutPeers();
      return sockets;
    };
    cutPeers();
    await post(1, 2);
    expect(await finish()).toEqual([2]);
  });
});

describe('a job', () => {
  story('that keeps failing backs off, then fails with its reason', {}, async ({ cluster, user, id }) => {
    cluster.outside = () => {
      throw new StrandlineError('REFUSED', 'The database said no.');
    };
    const { error, restarts, attempt } = await user.until(id, 'failed');
    expect(error).toEqual({ code: 'REFUSED', message: 'The database said no. The job gave up after 8 tries.' });
    expect(attempt).toBe(TRIES_MAX);
    expect(restarts.at(-1).at - restarts.at(-2).at).toBeGreaterThan(8000);
  });

  story('fails at once for what no restart can mend, and its state can still be saved', {}, async (t) => {
    await t.post(1, 2);
    await t.checkpointed();
    t.cluster.outside = () => {
      throw new StrandlineError('NO_TABLE', 'No such table.', { fatal: true });
    };
    expect(await t.user.until(t.id, 'failed')).toMatchObject({ attempt: 1, error: { code: 'NO_TABLE' } });
    t.cluster.outside = () => {};
    const savepoint = await t.user.ask(t.id, (job) => job.savepoint());
    expect(await t.finish(await t.user.submit(JOB, savepoint))).toEqual([2]);
  });

  story('keeps its counts and watermarks in view through a restart, and after its end', {}, async (t) => {
    await t.post(1, 2500);
    await t.checkpointed();
    const isBackWith = (wanted: number) => (status) => {
      expect(status.nodes.counts).toMatchObject({ in: 2, out: 1, watermark: 2499 });
      return status.attempt === wanted && status.state === 'running';
    };
    await t.restartCoordinator();
    await t.user.until(t.id, isBackWith(2));
    await Promise.all([t.user.ask(t.id, (job) => job.rescale(3)), t.user.until(t.id, isBackWith(3))]);
    await t.finish();
    const { nodes } = await t.user.status(t.id);
    await t.restartCoordinator();
    expect((await t.user.status(t.id)).nodes.counts).toMatchObject({ in: 2, out: 2, watermark: 2 ** 53 - 1 });
    expect((await t.user.status(t.id)).nodes.counts.subtasks[2].inputs).toEqual(nodes.counts.subtasks[2].inputs);
  });

  story('is spread over every worker again after a coordinator restart', {}, async (t) => {
    await t.restartCoordinator();
    const { nodes } = await t.user.until(t.id, ({ attempt, state }) => attempt === 2 && state === 'running');
    expect(new Set(nodes.counts.subtasks.map(({ worker }) => worker)).size).toBe(2);
  });

  const idleSource = { sources: { events: { ...JOB.sources.events, partitions: 2 } } };
  story('that drains fires every window, though a partition is silent', idleSource, async (t) => {
    await t.post(1, 2, 1500);
    const savepoint = await t.user.ask(t.id, (job) => job.stop(true));
    expect((await t.user.values(t.id, 'out')).map(({ n }) => n)).toEqual([2, 1]);
    await expect(t.user.submit(JOB, savepoint)).rejects.toMatchObject({ code: 'SAVEPOINT_DRAINED' });
  });

  story('that has ended says why it cannot be saved', { checkpoint: { interval: '1h' } }, async ({ user, id }) => {
    await user.ask(id, (job) => job.cancel());
    const stopped = await user.submit(JOB);
    const savepoint = await user.ask(stopped, (job) => job.stop(false));
    const refusalOf = (ended) => user.ask(ended, (job) => job.savepoint().catch(({ message }) => message));
    expect(await refusalOf(id)).toContain('It has no checkpoint, so it cannot be saved.');
    expect(await refusalOf(stopped)).toContain(`Its latest savepoint is ${savepoint}.`);
  });

  story('with no worker answers a request for a savepoint in the end', {}, async ({ cluster, id }) => {
    for (const { process } of cluster.workers) process.kill();
    const asking = cluster.request((service) => service.job(id).savepoint());
    await expect(asking).rejects.toMatchObject({ code: 'NO_WORKERS' });
  });
});

describe('a job from a savepoint', () => {
  const writingTo = (path: string) => ({ sinks: { ...JOB.sinks, files: { type: 'file', input: 'counts', path } } });
  const warningsOf = async ({ cluster }, from: string, path = 'out') =>
    (await cluster.request((service) => service.dryRun({ ...JOB, ...writingTo(path) }, from))).warnings;

  story('is warned of rows that its job has written since, to the same place', writingTo('out'), async (t) => {
    await t.post(1, 1000);
    await t.checkpointed();
    const savepoint = await t.user.ask(t.id, (job) => job.savepoint());
    expect(await warningsOf(t, savepoint)).toEqual([expect.stringContaining(`job ${t.id} has gone on writing there`)]);
    await t.post(2000, 3000);
    await t.checkpointed();
    await t.user.ask(t.id, (job) => job.cancel());
    const warning = `The sink files may write rows to the folder out a second time, since after ${savepoint} job ${t.id} wrote 2 rows there.`;
    const unread = expect.stringContaining(`lacks whatever was posted to job ${t.id}`);
    expect(await warningsOf(t, savepoint, './out/')).toEqual([expect.stringContaining(warning), unread]);
    expect(await warningsOf(t, savepoint, 'elsewhere')).toEqual([unread]);

    const next = await t.user.submit({ ...JOB, ...writingTo('out') }, savepoint);
    await t.restartCoordinator();
    expect((await t.user.status(next)).warnings).toEqual([expect.stringContaining(warning), unread]);
  });

  story('is not warned if nothing was written since, for as long as that is known', writingTo('out'), async (t) => {
    await t.post(1, 1000);
    await t.checkpointed();
    const whileRunning = await t.user.ask(t.id, (job) => job.savepoint());
    const atTheStop = await t.user.ask(t.id, (job) => job.stop(false));
    expect([await warningsOf(t, whileRunning), await warningsOf(t, atTheStop)]).toEqual([[], []]);
    await t.user.ask(t.id, (job) => job.delete());
    expect(await warningsOf(t, whileRunning)).toEqual([expect.stringContaining('That job has been deleted')]);
    expect(await warningsOf(t, atTheStop)).toEqual([]);
  });

  story('is warned of rows that another job from it has written', writingTo('out'), async (t) => {
    await t.post(1, 1000);
    await t.checkpointed();
    const savepoint = await t.user.ask(t.id, (job) => job.stop(false));
    const first = await t.user.submit({ ...JOB, ...writingTo('out') }, savepoint);
    expect((await t.user.status(first)).warnings).toEqual([]);
    await t.finish(first);
    expect(await warningsOf(t, savepoint)).toEqual([expect.stringContaining(`job ${first} wrote 1 row there`)]);
  });
});

describe('storage', () => {
  story('holds two checkpoints, a trimmed log, and savepoints that outlive their job', {}, async (t) => {
    await t.post(...Array(50).keys());
    await t.checkpointed();
    const savepoint = await t.user.ask(t.id, (job) => job.savepoint());
    // State changes all the time, so that each checkpoint has a file of its own.
    const { completed } = (await t.user.status(t.id)).checkpoints;
    while ((await t.user.status(t.id)).checkpoints.completed < completed + 4) {
      await t.post(50);
      await t.cluster.sleep(100);
    }
    await t.cluster.sleep(200);
    expect(t.keys(/checkpoints/)).toHaveLength(2);
    await t.checkpointed();
    expect(t.keys(/journal/)).toHaveLength(1);
    expect(t.keys(/sources/).map((key) => t.cluster.storage.objects.get(key).length < 1000)).toEqual([true]);
    await t.user.ask(t.id, (job) => job.stop(false));
    await t.user.ask(t.id, (job) => job.delete());
    expect(t.keys(/^jobs/)).toEqual([]);
    expect(await t.finish(await t.user.submit(JOB, savepoint))).toEqual([50]);
  });

  story('is written no state while a job is idle, and keeps the file that its checkpoints share', {}, async (t) => {
    await t.post(1, 2);
    await t.checkpointed();
    const written = t.keys(/checkpoints/);
    await t.checkpointed();
    await t.checkpointed();
    expect(written).toHaveLength(1);
    expect(t.keys(/checkpoints/)).toEqual(written);

    const savepoint = await t.user.ask(t.id, (job) => job.savepoint());
    await t.restartCoordinator();
    expect(await t.finish()).toEqual([2]);
    expect(await t.finish(await t.user.submit(JOB, savepoint))).toEqual([2]);
  });

  story('that is damaged where both checkpoints share it fails the job', {}, async (t) => {
    await t.post(1);
    await t.checkpointed();
    t.damageNewest(/checkpoints/);
    await t.restartCoordinator();
    const { error } = await t.user.until(t.id, 'failed');
    expect(error.message).toMatch(/in key group \d+ its checksum is wrong.*no older checkpoint/);
  });

  story('loses the files of checkpoints that a crash cut short, and of a job whose end it cut short', {}, async (t) => {
    await t.post(1, 2);
    await t.checkpointed();
    t.cluster.mishap = (key) => (key.includes('journal') ? { error: DISK_FULL, lands: false } : undefined);
    await t.post(3);
    await t.user.until(t.id, ({ storageError }) => storageError !== undefined);
    const beforeTheCrash = t.keys(/checkpoints/);
    t.cluster.coordinators[0].process.kill();
    t.cluster.mishap = () => undefined;
    await t.cluster.startCoordinator();
    await t.checkpointed();
    expect(beforeTheCrash).not.toEqual([]);
    expect(t.keys(/checkpoints/).filter((key) => beforeTheCrash.includes(key))).toEqual([]);

    t.cluster.storage.remove = async () => {};
    expect(await t.finish()).toEqual([3]);
    await t.cluster.sleep(200);
    expect(t.keys(/checkpoints/)).not.toEqual([]);
    delete t.cluster.storage.remove;
    await t.restartCoordinator();
    expect(t.keys(/checkpoints/)).toEqual([]);
  });

  story('need not keep a savepoint for long, however rarely the job from it checkpoints', {}, async (t) => {
    await t.post(1, 2);
    const savepoint = await t.user.ask(t.id, (job) => job.stop(false));
    const next = await t.user.submit({ ...JOB, checkpoint: { interval: '1h' } }, savepoint);
    await t.cluster.sleep(2000);
    for (const key of t.keys(/^savepoints/)) t.cluster.storage.objects.delete(key);
    await t.restartCoordinator();
    expect(await t.finish(next)).toEqual([2]);
  });

  story('that is damaged falls back on the checkpoint before, if that repeats no row', {}, async (t) => {
    await t.post(1);
    await t.checkpointed();
    await t.post(2);
    const { completed } = (await t.user.status(t.id)).checkpoints;
    await t.user.until(t.id, ({ checkpoints }) => checkpoints.completed > completed);
    await t.cluster.sleep(200);
    t.damageNewest(/checkpoints/);
    await t.restartCoordinator();
    expect(await t.finish()).toEqual([2]);
    expect((await t.user.status(t.id)).restarts.at(-1).cause.code).toBe('STATE_DAMAGED');
  });

  story('that is damaged fails the job, if falling back would repeat a row', {}, async (t) => {
    await t.checkpointed();
    await t.post(1, 1000);
    while ((await t.user.values(t.id, 'out')).length === 0) await t.cluster.sleep(20);
    t.damageNewest(/checkpoints/);
    await t.restartCoordinator();
    const { error } = await t.user.until(t.id, 'failed');
    expect(error.message).toMatch(/checksum is wrong.*would repeat rows/);
    expect(await t.user.values(t.id, 'out')).toHaveLength(1);
  });

  story('with a damaged journal shows the job as failed, until the file is put back', {}, async (t) => {
    await t.post(1, 2);
    await t.checkpointed();
    t.damageNewest(/journal/);
    await t.restartCoordinator();
    const failed = { name: 'counts', state: 'failed', error: { code: 'STATE_DAMAGED' } };
    expect(await t.user.status(t.id)).toMatchObject(failed);
    t.damageNewest(/journal/);
    await t.restartCoordinator();
    expect(await t.finish()).toEqual([2]);
  });

  story('keeps no job whose submission was cut short, but shows one that lost its definition', {}, async (t) => {
    const { storage } = t.cluster;
    const create = storage.create.bind(storage);
    const written = [];
    storage.create = (key, bytes) => (written.push([key, bytes]), create(key, bytes));
    const cutShort = await t.user.submit(JOB);
    t.cluster.coordinators[0].process.kill();
    await t.cluster.sleep(1000);
    for (const key of t.keys(new RegExp(`^jobs/(${cutShort}/|${t.id}/definition)`))) storage.objects.delete(key);
    await create(...written.find(([key]) => key.startsWith(`jobs/${cutShort}/`)));
    await t.cluster.startCoordinator();
    expect(t.keys(new RegExp(`^jobs/${cutShort}/`))).toEqual([]);
    expect(await t.user.status(t.id)).toMatchObject({ state: 'failed', error: { code: 'STATE_DAMAGED' } });
  });

  story('that has lost the end of a log of results fails the job, and gives no seq twice', {}, async (t) => {
    await t.post(1, 2, 1000);
    await t.checkpointed();
    t.cluster.storage.objects.delete(t.keys(/sinks/).at(-1));
    await t.restartCoordinator();
    await t.post(2000);
    const { error } = await t.user.until(t.id, ({ state }) => state === 'failed');
    expect(error).toMatchObject({ code: 'LOG_DAMAGED', message: expect.stringMatching(/sinks.*missing/) });
  });

  story('that has lost posts which no checkpoint has read fails the job', {}, async (t) => {
    for (const worker of t.cluster.workers) worker.process.kill();
    await t.post(1, 2);
    await t.user.ask(t.id, (job) => job.rescale(1));
    t.cluster.storage.objects.delete(t.keys(/sources/).at(-1));
    await t.restartCoordinator();
    t.cluster.startWorker();
    const { error } = await t.user.until(t.id, ({ state }) => state === 'failed');
    expect(error).toMatchObject({ code: 'LOG_DAMAGED', message: expect.stringMatching(/sources.*missing/) });
  });

  story('in a newer format is left to the release that wrote it', {}, async ({ cluster, keys }) => {
    const stored = cluster.storage.objects.get(keys(/^epochs/)[0]);
    const epoch = Buffer.from(stored.buffer);
    epoch.writeUInt16BE(FORMAT_VERSION + 1, 8);
    epoch.writeInt32BE(crc32.buf(epoch.subarray(8)), 4);
    await expect(cluster.startCoordinator()).rejects.toThrow('Upgrade Strandline');
    expect(keys(/^epochs/)).toHaveLength(1);
  });

  story('that is full says so, acknowledges nothing, and the job goes on once there is room', {}, async (t) => {
    await t.user.post(t.id, [{ key: 'a', ts: 1 }]);
    t.cluster.mishap = () => ({ error: DISK_FULL, lands: false });
    const posting = t.cluster.request((service) => service.job(t.id).post('events', 0, Buffer.from('{}'), null));
    await expect(posting).rejects.toBe(DISK_FULL);
    await expect(t.cluster.request((service) => service.submit(JOB))).rejects.toBe(DISK_FULL);
    await t.user.until(t.id, ({ storageError }) => storageError?.code === 'STORAGE_FULL');
    await t.cluster.sleep(60_000);
    t.cluster.mishap = () => undefined;
    expect(await t.finish()).toEqual([1]);
    expect((await t.user.status(t.id)).storageError).toBeUndefined();
  });
});
