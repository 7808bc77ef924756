/** Paths as field names, and the warning for a field that no record has, on real decoders and the real runtime. */
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { planJob } from '../../shared/job/plan-job.js';
import { connectors } from '../../worker/connectors/connectors.js';
import { LocalJob } from '../../worker/host/local-job.js';
import { inAnyOrder } from '../model/stream.js';
import { temporaryFolder } from '../support/processes.js';

const LINES = [
  { user: { id: 'a', mail: 'x' }, meta: { at: '1970-01-01T00:00:01Z' }, amount: 1 },
  { user: { id: 'b' }, meta: { at: '1970-01-01T00:00:02Z' }, amount: 2 },
  { 'user.id': 'a', user: { id: 'other' }, 'meta.at': '1970-01-01T00:00:03Z', amount: 4 },
  { user: null, meta: { at: '1970-01-01T00:00:04Z' }, amount: 8 },
];

async function run(
  steps,
  { parallelism = 2, name = 'in.jsonl', text = LINES.map((line) => JSON.stringify(line)).join('\n'), source = {} } = {},
) {
  const path = join(temporaryFolder(), name);
  writeFileSync(path, text);
  const ids = ['events', ...Object.keys(steps)];
  const plan = planJob({
    parallelism,
    sources: {
      events: { type: 'file', path, time: { field: 'meta.at' }, watermark: { type: 'monotonic' }, ...source },
    },
    steps: Object.fromEntries(Object.entries(steps).map(([id, step], index) => [id, { input: ids[index], ...step }])),
    sinks: { out: { type: 'print', input: ids.at(-1) } },
  });
  const rows = [];
  const createSink = async () => ({
    write: (batch) => void rows.push(...batch.records()),
    prepare: async () => undefined,
  });
  const job = new LocalJob(plan, { connectors: { ...connectors, createSink }, encodeFrames: true });
  await job.finish();
  const reports = job.report();
  const unseen = reports.flatMap(({ fields }) => (fields?.unseen.length ? fields : []));
  return { rows: inAnyOrder(rows), unseen, rejected: reports.flatMap(({ rejectedSamples }) => rejectedSamples) };
}

const sums = (key, sum = 'sum(amount)') => ({
  type: 'window',
  key,
  window: { type: 'tumbling', size: '1m' },
  aggregates: { sum },
});

test('a key and a time may be paths, unless a record has a field of exactly that name', async () => {
  const { rows, unseen } = await run({ sums: sums('user.id'), shown: { type: 'map', keep: ['user.id', 'sum'] } });
  expect(rows).toEqual(
    inAnyOrder(
      [
        ['a', 5],
        ['b', 2],
        [null, 8],
      ].map(([id, sum]) => ({ 'user.id': id, sum })),
    ),
  );
  expect(unseen).toEqual([]);
});

test('a time becomes milliseconds where it lies, and a path is dropped where it lies', async () => {
  const { rows } = await run({
    a: { type: 'filter', where: 'amount == 1 || amount == 4' },
    b: { type: 'map', drop: ['user.mail', 'amount'] },
  });
  expect(rows).toEqual(
    inAnyOrder([
      { user: { id: 'a' }, meta: { at: 1000 } },
      { 'user.id': 'a', user: { id: 'other' }, 'meta.at': 3000 },
    ]),
  );
});

test('a path reaches into a field that a map has set', async () => {
  const text = 'meta.at,json,amount\n1000,"{""id"":7}",2\n';
  const { rows } = await run(
    { parsed: { type: 'map', set: { user: 'parseJson(json)' } }, sums: sums('user.id') },
    { name: 'in.csv', text },
  );
  expect(rows.map((row) => JSON.parse(row))).toMatchObject([{ 'user.id': 7, sum: 2 }]);
});

test.each([
  [{ sums: sums('user.di') }, 'user.di', 'user.id'],
  [{ sums: sums('amount', 'count(usr)') }, 'usr', 'user'],
  [{ set: { type: 'map', set: { buyer: 'user' } }, sums: sums('buyer.name') }, 'buyer.name', 'buyer.mail'],
])('a field that no record has is reported with those that they do have, case %#', async (steps, missing, present) => {
  expect((await run(steps)).unseen).toMatchObject([{ unseen: [missing], others: expect.arrayContaining([present]) }]);
});

test('plain text is not spread into its letters', async () => {
  const source = { format: { type: 'text', plain: true }, time: undefined, watermark: undefined };
  const { rows, rejected } = await run({ set: { type: 'map', set: { n: 1 } } }, { text: 'hello', source });
  expect([rows, rejected]).toMatchObject([[], [{ raw: 'hello', reason: expect.stringContaining('format.plain') }]]);
});
