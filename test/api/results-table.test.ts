/** The table of a `results` sink, with the real sink calling the coordinator's logs directly. */
import { describe, expect, it } from 'vitest';
import { JobLogs } from '../../coordinator/service/job-logs.js';
import { ReaderMemory } from '../../coordinator/service/reader-memory.js';
import { faultOf } from '../../coordinator/service/worker-messages.js';
import { ResultsTable } from '../../coordinator/store/results-table.js';
import { Batch } from '../../shared/batch/batch.js';
import { DELETE, INSERT } from '../../shared/batch/row-kinds.js';
import { planJob } from '../../shared/job/plan-job.js';
import { TableChanges } from '../../shared/protocol/table-changes.js';
import { MemoryStorage } from '../../shared/storage/memory-storage.js';
import { createResultsSink } from '../../worker/connectors/results.js';
import { parseLines } from '../support/cluster.js';

const put = (record) => ({ ...record, $op: 'insert' });
const take = (record) => ({ ...record, $op: 'delete' });
const batchOf = (...records) =>
  Batch.ofRecords(records, { kinds: Uint8Array.from(records, ({ $op }) => ($op === 'delete' ? DELETE : INSERT)) });
const sorted = (rows) => rows.map((row) => JSON.stringify(row)).sort();

function setUp({ key, mode = 'retract', ...options }) {
  const plan = planJob({
    sources: { in: { type: 'http' } },
    sinks: { out: { type: 'results', input: 'in', ...options } },
  });
  const node = Object.assign(plan.nodes[1], { changelog: { mode, key } });
  const storage = new MemoryStorage();
  let attempt = 0;
  const job = {
    logs: new JobLogs(storage, 'job', plan, null, false),
    warnings: new Set(),
    async restartCoordinator() {
      await job.logs.settled();
      job.logs = new JobLogs(storage, 'job', plan, null, false, job.logs.ends());
    },
    /** A new attempt, from a checkpoint that has these transactions. */
    async deploy(parallelism = 1, restored = []) {
      const callCoordinator = (call) => {
        expect(faultOf({ type: 'call', job: 'job', attempt, slot: 0, callId: 0, call })).toBeUndefined();
        return job.logs.serve(call);
      };
      const context = {
        attempt: ++attempt,
        hasCheckpoints: true,
        callCoordinator,
        warn: (text) => job.warnings.add(text),
      };
      const sinks = Array.from({ length: parallelism }, (_, index) => createResultsSink(node, { ...context, index }));
      for (const [index, transaction] of restored.entries()) await sinks[index % parallelism].commit(transaction);
      for (const sink of sinks) await sink.start();
      return sinks;
    },
    async table(query = {}) {
      const done = new AbortController();
      const pages = [...(await job.logs.table('out', { ...query, signal: done.signal }))];
      done.abort();
      return parseLines(pages.map((page) => Buffer.from(page)).join(''));
    },
  };
  return job;
}

let lastCheckpointId = 0;

async function prepare(sinks) {
  const id = ++lastCheckpointId;
  return (await Promise.all(sinks.map((sink) => sink.prepare(id)))).filter(Boolean);
}

async function checkpoint(sinks) {
  for (const transaction of await prepare(sinks)) await sinks[0].commit(transaction);
}

describe.each(['exactly-once', 'at-least-once'])('under %s', (delivery) => {
  it.each([[['k']], [undefined]])('with the key %j, it follows a model through crashes and rescales', async (key) => {
    let seed = 1;
    const random = (below) => (seed = (seed * 48_271) % 2_147_483_647) % below;
    const job = setUp({ key, delivery, retain: 1 });
    const rowsOf = (model) => sorted([...model.values()]);
    let [saved, transactions, model] = [new Map(), [], new Map()];
    let sinks = await job.deploy(3);

    for (let step = 0; step < 300; step++) {
      const move = random(20);
      if (move < 14) {
        // Without a key, rows repeat, and a deletion may go to another subtask than its insertion.
        const k = random(12);
        const row = random(5) === 0 ? undefined : { k: key ? k : k % 2, n: `é\t${random(3)}` };
        const changes = [...(model.has(k) ? [take(model.get(k))] : []), ...(row ? [put(row)] : [])];
        if (changes.length > 0) await sinks[key ? k % sinks.length : random(sinks.length)].write(batchOf(...changes));
        if (row) model.set(k, row);
        else model.delete(k);
      } else if (move < 16) {
        for (const sink of sinks) await sink.flush();
        expect(sorted(await job.table())).toEqual(rowsOf(delivery === 'exactly-once' ? saved : model));
      } else {
        const prepared = await prepare(sinks);
        const isComplete = move < 19;
        if (isComplete) [saved, transactions] = [new Map(model), prepared];
        // Each commit leaves a whole table, not only the last.
        for (const transaction of isComplete && move < 18 ? prepared.toReversed() : []) {
          await sinks[0].commit(transaction);
          if (transaction.table) expect(sorted(await job.table())).toEqual(rowsOf(saved));
        }
        if (move < 18) continue;
        if (random(2) === 0) await job.restartCoordinator();
        sinks = await job.deploy(1 + random(4), transactions);
        model = new Map(saved);
        expect(sorted(await job.table())).toEqual(rowsOf(saved));
      }
    }
    expect([...job.warnings]).toEqual([]);
  });
});

it('keeps the latest row of a key that comes again with no deletion, in its place', async () => {
  const job = setUp({ key: ['user.id'] });
  const sinks = await job.deploy();
  await sinks[0].write(batchOf(put({ user: { id: 'a' }, n: 5 }), put({ user: { id: 'b' }, n: 1 })));
  await checkpoint(sinks);
  await sinks[0].write(batchOf(put({ user: { id: 'a' }, n: 1 })));
  await checkpoint(sinks);
  expect(await job.table()).toEqual([
    { user: { id: 'a' }, n: 1 },
    { user: { id: 'b' }, n: 1 },
  ]);
  expect(await job.table({ limit: 1 })).toHaveLength(1);
});

it('gives plain records, wherever "$op" stood, and warns of a deletion that finds no row', async () => {
  const job = setUp({});
  const sinks = await job.deploy();
  await sinks[0].write(batchOf(put({}), { $op: 'insert', n: 1 }, take({ n: 2 })));
  await checkpoint(sinks);
  expect(await job.table()).toEqual([{}, { n: 1 }]);
  expect([...job.warnings]).toEqual([expect.stringMatching(/delete rows that its table does not have/)]);
});

it('keeps its staged changes through a compaction of its log', async () => {
  const job = setUp({ key: ['k'], delivery: 'at-least-once' });
  const [sink] = await job.deploy();
  for (let n = 0; n < 200; n++) {
    await sink.write(batchOf(put({ k: n % 100, n })));
    await sink.flush();
  }
  const transactions = await prepare([sink]);
  await job.restartCoordinator();
  await job.deploy(1, transactions);
  expect(await job.table()).toEqual(Array.from({ length: 100 }, (_, k) => ({ k, n: 100 + k })));
});

it('is refused and warned of, for good, once it has outgrown its limit', async () => {
  const storage = new MemoryStorage();
  const table = await ResultsTable.open(storage, 'table', 0, 1000);
  for (let epoch = 0; table.warnings.length === 0; epoch++) {
    expect(table.rows({ withStaged: false }).rows).toHaveLength(epoch);
    const changes = new TableChanges();
    changes.add(`{"n":${epoch}}`, 1);
    await table.take({ type: 'stage', attempt: 1, epoch, changes: changes.encode() });
    await table.take({ type: 'commit', attempt: 1, epoch });
  }
  await table.settled();
  const reopened = await ResultsTable.open(storage, 'table', 0, 1000);
  expect(reopened.warnings).toEqual([expect.stringMatching(/no longer kept.*postgres/)]);
  expect(() => reopened.rows({ withStaged: false })).toThrow(expect.objectContaining({ code: 'TABLE_TOO_LARGE' }));
  expect(reopened.save()).toBeUndefined();
});

it('of an append-only stream is refused once rows have gone, unless a part will do', async () => {
  const job = setUp({ mode: 'append', retain: 3 });
  const sinks = await job.deploy();
  await sinks[0].write(Batch.ofRecords([1, 2, 3]));
  await checkpoint(sinks);
  expect(await job.table()).toEqual([1, 2, 3]);
  await sinks[0].write(Batch.ofRecords([4]));
  await checkpoint(sinks);
  await expect(job.table()).rejects.toThrow('The sink has had 4 rows, and no longer keeps 1 row of them.');
  expect(await job.table({ partial: true })).toEqual([2, 3, 4]);
  expect(await job.table({ partial: true, limit: 1 })).toEqual([2]);
});

describe('readers', () => {
  it('get the very same bytes, a small page at a time, from any row on', async () => {
    const job = setUp({ mode: 'append' });
    const sinks = await job.deploy();
    const values = Array.from({ length: 5000 }, (_, n) => `é${n}`);
    await sinks[0].write(Batch.ofRecords(values));
    await checkpoint(sinks);
    const read = async (after) => {
      const pages = [];
      for await (const page of await job.logs.results('out', { after, follow: false })) pages.push(page);
      return pages;
    };
    const [first, second] = [await read(0), await read(0)];
    expect(second[1].buffer === first[1].buffer).toBe(true);
    expect(Math.max(...first.map(({ length }) => length))).toBeLessThanOrEqual(128 * 1024);
    for (const after of [0, 1, 2345, 4999]) {
      expect(parseLines((await read(after)).join('')).map(({ seq, value }) => [seq, value])).toEqual(
        values.map((value, n) => [n + 1, value]).slice(after),
      );
    }
  });

  it('share a table that has not changed, and are refused while too many old ones are held', () => {
    const memory = new ReaderMemory();
    const log = { bytes: 200 * 2 ** 20 };
    const readers = [0, 1, 2, 3].map(() => new AbortController());
    const share = (version, reader) => memory.share(log, version, () => () => [], readers[reader].signal);
    expect(share(1, 0)).toBe(share(1, 1));
    share(2, 2);
    readers[0].abort();
    expect(() => share(3, 3)).toThrow(expect.objectContaining({ code: 'TOO_MANY_READERS' }));
    readers[1].abort();
    expect(share(3, 3)).toBeTypeOf('function');
  });
});
