/** Tables and warnings, as users of a real cluster get them. */
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { showStatus } from '../../cli/show/status.js';
import { Client } from '../../sdk/client.js';
import { Cluster, parseLines } from '../support/cluster.js';
import { eventually } from '../support/processes.js';

let cluster: Cluster;
let client: Client;

beforeAll(async () => {
  cluster = await Cluster.start({ workers: 1 });
  client = new Client({ url: cluster.url });
});
afterAll(() => cluster.close());

const totals = { type: 'aggregate', input: 'in', key: 'user.id', aggregates: { n: 'count()' } };
const job = {
  parallelism: 2,
  checkpoint: { interval: '100ms' },
  sources: { in: { type: 'http' } },
  steps: { totals, sizes: { type: 'map', input: 'totals', keep: ['n'] } },
  sinks: {
    keyed: { type: 'results', input: 'totals', retain: 1 },
    keyless: { type: 'results', input: 'sizes', retain: 1, delivery: 'at-least-once' },
  },
};

const linesOf = (users) => users.map((id) => `${JSON.stringify({ user: { id } })}\n`).join('');
const sorted = (rows) => rows.map((row) => JSON.stringify(row)).sort();

function sumOf(metrics, series) {
  const lines = metrics.split('\n').filter((line) => series.test(line));
  return lines.reduce((sum, line) => sum + Number(line.split(' ').at(-1)), 0);
}

async function tableOf(id, sink) {
  const rows = [];
  for await (const row of client.table(id, sink)) rows.push(row);
  return sorted(rows);
}

test('a table stays right through a rescale, the death of every process, and a savepoint', async () => {
  const counts = new Map();
  async function postAndCheck(id, users) {
    await client.post(id, 'in', linesOf(users));
    for (const user of users) counts.set(user, (counts.get(user) ?? 0) + 1);
    await eventually(async () => {
      expect(await tableOf(id, 'keyed')).toEqual(sorted([...counts].map(([user, n]) => ({ 'user.id': user, n }))));
      expect(await tableOf(id, 'keyless')).toEqual(sorted([...counts.values()].map((n) => ({ n }))));
    });
  }

  const first = await cluster.submit(job);
  await postAndCheck(first, [...'abcdefgaab']);
  await eventually(async () => {
    const { nodes } = await client.status(first);
    expect(nodes.totals.keyedState).toEqual({ keys: 7, rows: 7, bytes: expect.any(Number) });
    expect(nodes.sizes.keyedState).toBeUndefined();
    expect(showStatus(await client.status(first))).toMatch(/^totals .* 7 keys, 7 rows, [\d.]+ k?B$/m);
  });
  expect(sumOf(await cluster.text('GET', '/metrics'), /^strandline_state_rows/)).toBe(7);
  await client.rescale(first, 3);
  await postAndCheck(first, [...'abch']);
  await Promise.all([cluster.coordinator.kill(), cluster.workers[0].kill()]);
  cluster.startCoordinator();
  cluster.startWorker();
  await cluster.waitForWorkers(1);
  await postAndCheck(first, [...'adi']);

  // The first job goes on, and what it does from here on is not in the savepoint.
  const from = await client.savepoint(first);
  await client.post(first, 'in', linesOf([...'xyz']));
  await client.stop(first);
  await client.forget(first);
  const { id: second } = await client.submit({ ...job, parallelism: 1 }, { from });
  await postAndCheck(second, [...'aej']);
  expect(await client.status(second)).toMatchObject({ warnings: [], nodes: { keyed: { updating: true } } });
  const printed = await cluster.cli('tail', second, 'keyed', '--table');
  expect(sorted(parseLines(printed.stdout))).toEqual(await tableOf(second, 'keyed'));
  expect(parseLines((await cluster.cli('tail', second, 'keyed', '--no-follow')).stdout)).toMatchObject([
    { $op: 'insert' },
  ]);
  await client.cancel(second);

  const { id: third } = await client.submit(
    { ...job, sinks: { renamed: job.sinks.keyed, keyless: job.sinks.keyless } },
    { from },
  );
  await eventually(async () =>
    expect((await client.status(third)).warnings).toEqual([
      expect.stringMatching(/^renamed: The savepoint has no table/),
    ]),
  );
  await client.cancel(third);
});

const MISSPELT = 'The job names the field "user.di", which has been in no record. Did you mean "user.id"?';
const misspelt = {
  sources: job.sources,
  steps: { totals: { ...totals, key: 'user.di' } },
  sinks: { out: { type: 'results', input: 'totals' } },
};

test('a field that no record has is warned of everywhere, until one has it', async () => {
  expect((await client.dryRun(misspelt)).warnings).toEqual([]);
  const id = await cluster.submit(misspelt);
  await client.post(id, 'in', linesOf(['a']));
  await eventually(async () => expect((await client.status(id)).warnings).toEqual([MISSPELT]));
  for (const { stdout } of await Promise.all([cluster.cli('status', id), cluster.cli('explain', id)])) {
    expect(stdout).toContain(`Warning: ${MISSPELT}`);
    expect(stdout).not.toContain('Nothing is wrong');
  }
  expect(await cluster.text('GET', '/metrics')).toMatch(/^strandline_job_warnings\{.*\} 1$/m);
  await client.post(id, 'in', '{"user":{"di":"a"}}\n');
  await eventually(async () => expect((await client.status(id)).warnings).toEqual([]));
  await client.cancel(id);
});

test('run prints changes as they are, and ends with its warnings', async () => {
  writeFileSync(join(cluster.folder, 'users.jsonl'), linesOf(['a']));
  const document = { ...misspelt, sources: { in: { type: 'file', path: 'users.jsonl' } } };
  writeFileSync(join(cluster.folder, 'job.json'), JSON.stringify(document));
  const { status, stdout, stderr } = await cluster.cli('run', 'job.json');
  expect({ status, stdout }).toEqual({ status: 0, stdout: '{"user.di":null,"n":1,"$op":"insert"}\n' });
  expect(stderr.trimEnd().split('\n').at(-1)).toBe(`Warning: ${MISSPELT}`);
});

test('a trace tells a deletion from a record', async () => {
  const latest = { type: 'dedupe', input: 'in', key: 'user.id', keep: 'latest' };
  const steps = { latest, totals: { ...totals, input: 'latest' } };
  const id = await cluster.submit({ ...misspelt, steps }, '?trace=true');
  await client.post(id, 'in', linesOf(['a', 'a']));
  await eventually(async () => {
    const { rows } = await client.trace(id);
    const outcomes = rows.filter(({ node }) => node === 'totals').map(({ outcome }) => outcome);
    expect(outcomes).toEqual(['processed', 'taken-back', 'processed']);
  });
  await client.cancel(id);
});

test("a join's counts for each side reach its status and the metrics", async () => {
  const source = { type: 'http', time: { field: 'ts' }, watermark: { type: 'monotonic' } };
  const id = await cluster.submit({
    parallelism: 2,
    sources: { orders: source, payments: source },
    steps: { paid: { type: 'join', left: 'orders', right: 'payments', on: 'id', between: [0, '1s'] } },
    sinks: { out: { type: 'discard', input: 'paid' } },
  });
  const at = (ts, ids) => [...ids].map((id) => `${JSON.stringify({ id, ts })}\n`).join('');
  await client.post(id, 'orders', at(1000, 'abcde') + at(9000, 'y'));
  await client.post(id, 'payments', at(1500, 'aabx') + at(9000, 'z'));
  const status = await eventually(async () => {
    const latest = await client.status(id);
    expect(latest.nodes.paid.join).toEqual({
      left: { arrived: 6, matched: 2, unmatched: 3 },
      right: { arrived: 5, matched: 3, unmatched: 1 },
    });
    return latest;
  });
  expect(showStatus(status)).toMatch(/^paid +left +6 +2 +3\npaid +right +5 +3 +1$/m);
  const metrics = await cluster.text('GET', '/metrics');
  expect(sumOf(metrics, /^strandline_join_matched_total\{.*side="right"/)).toBe(3);
  expect(sumOf(metrics, /^strandline_join_unmatched_total\{.*side="right"/)).toBe(1);
  await client.cancel(id);
});
