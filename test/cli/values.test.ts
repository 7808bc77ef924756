/** Long numbers, times, text and paths, from a file through whole jobs. */
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, expect, test } from 'vitest';
import { parseLines } from '../support/cluster.js';
import { StrandlineProcess, temporaryFolder } from '../support/processes.js';

const root = temporaryFolder();
afterAll(() => rmSync(root, { recursive: true, force: true }));

/** Each step reads the one before. */
async function run(path, text, source, ...steps) {
  const cwd = mkdtempSync(join(root, 'job'));
  const job = {
    name: 'values',
    parallelism: 2,
    sources: { s0: { type: 'file', path, time: { field: 'ts' }, watermark: { type: 'monotonic' }, ...source } },
    steps: Object.fromEntries(steps.map((step, index) => [`s${index + 1}`, { ...step, input: `s${index}` }])),
    sinks: { out: { type: 'results', input: `s${steps.length}` } },
  };
  writeFileSync(join(cwd, 'job.json'), JSON.stringify(job));
  writeFileSync(join(cwd, path), text);
  const { status, stdout, stderr } = await new StrandlineProcess(['run', 'job.json'], { cwd }).ended;
  expect(status, stderr).toBe(0);
  expect(stderr).not.toMatch(/warning|no record/i);
  return { rows: parseLines(stdout), stderr };
}

const window = (key, aggregates) => ({ type: 'window', key, window: { type: 'tumbling', size: '1m' }, aggregates });

test('JSON: long ids, paths and ISO times', async () => {
  const lines = [
    ['1780000000000000001', 1, '"2024-01-31T09:00:00+02:00"'],
    ['1780000000000000002', 9007199254740991, '"2024-01-31T09:00:00+02:00"'],
    ['1780000000000000002', 2, '"2024-01-31T08:00:00Z"'],
    ['1780000000000000002', '1e999', null],
  ].map(([id, n, at]) => `{"ts":1000,"user":{"id":${id},"name":"Anna"},"n":${n},"at":${at}}\n`);
  const { rows, stderr } = await run(
    'in.jsonl',
    lines.join(''),
    {},
    { type: 'filter', where: 'user.name.length == 4' },
    window('user.id', { total: 'sum(n)', latest: 'max(at)', names: 'approxDistinct(user.name)', dated: 'count(at)' }),
    { type: 'filter', where: 'user.id == 1780000000000000002' },
    { type: 'map', set: { next: 'user.id + 1' } },
  );
  expect(rows).toMatchObject([
    {
      'user.id': '1780000000000000002',
      next: '1780000000000000003',
      total: '9007199254740993',
      latest: '2024-01-31T08:00:00Z',
      names: 1,
      dated: 2,
    },
  ]);
  expect(stderr).toContain('n is beyond ±1.8e308');
});

test('CSV: typed long numbers, declared text, and a path in the notation of its file', async () => {
  const { rows } = await run(
    'in.csv',
    'ts;id;code;name;net.price\n1000;1780000000000000001;9;Bo;1,5\n2000;1780000000000000002;10;Anna;2,25\n',
    { format: { type: 'csv', types: { id: 'number', code: 'text' } } },
    { type: 'map', set: { trimmed: 'trim(code)' } },
    window(undefined, {
      id: 'max(id)',
      code: 'max(code)',
      trimmed: 'max(trimmed)',
      cost: 'sum(net.price * name.length)',
    }),
  );
  expect(rows).toMatchObject([{ id: '1780000000000000002', code: '9', trimmed: 10, cost: 12 }]);
});

test('an aggregate of an aggregate is exact', async () => {
  const { rows } = await run(
    'in.csv',
    'ts,k,n\n1,a,9007199254740991\n2,b,5\n3,a,2\n',
    {},
    { type: 'aggregate', key: 'k', aggregates: { n: 'sum(n)' } },
    { type: 'aggregate', aggregates: { total: 'sum(n)', most: 'max(n)', last: 'max(text(k))' } },
  );
  expect(rows.at(-1)).toEqual({ $op: 'insert', total: '9007199254740998', most: '9007199254740993', last: 'b' });
});

test.each([{ drop: 'amount' }, { set: { amount: 0 } }])(
  'a column named like a path outlives the map %j',
  async (map) => {
    const text = 'ts,amount,amount.1\n1,1,10\n2,2,20\n';
    const { rows } = await run(
      'in.csv',
      text,
      {},
      { type: 'map', ...map },
      window([], { total: "sum(field('amount.1'))" }),
    );
    expect(rows).toMatchObject([{ total: 30 }]);
  },
);

test('a path that leads nowhere is set as null', async () => {
  const text = '{"ts":1,"user":{"id":7}}\n{"ts":2}\n{"ts":3,"user":null}\n';
  const map = { type: 'map', set: { id: 'user.id' }, keep: 'ts', parallelism: 1 };
  const { rows } = await run('in.jsonl', text, { parallelism: 1 }, map);
  expect(rows.map(({ id }) => id).sort()).toEqual([7, null, null]);
});
