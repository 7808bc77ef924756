import { describe, expect, test } from 'vitest';
import { aggregates, job, sinks, sources, watermarks, windows } from './index.js';
import { testJob } from './testing.js';

/** Runs the steps over the records, with a rescale after the first two. */
async function resultsOf(steps, records) {
  const source = sources.http({ time: { field: 'ts', format: 'millis' }, watermark: watermarks.none() });
  const run = await testJob(
    job('test', { parallelism: 2 }, (flow) => void steps(flow.read(source)).write(sinks.results())),
  );
  await run.pushAll(records.slice(0, 2));
  await run.restart({ parallelism: 3 });
  await run.pushAll(records.slice(2));
  await run.end();
  return run.output();
}

const SALES = [
  { shop: 'a', key: 2, amount: 5, ts: 30 },
  { shop: 'a', key: 3, amount: 9, ts: 10 },
  { shop: 'b', key: 1, amount: 7, ts: 20 },
  { shop: 'a', key: 1, amount: 1, ts: 40 },
];

const inOrderOf = (field) => (a, b) => a[field] - b[field];

describe('top', () => {
  test('ranks the results of each window', async () => {
    const best = (sales) =>
      sales
        .keyBy('shop')
        .window(windows.tumbling('1s'))
        .aggregate({ total: aggregates.sum('amount') })
        .top({ by: 'total desc', limit: 1, rank: 'place', perWindow: true });
    expect(await resultsOf(best, SALES)).toEqual([{ shop: 'a', windowStart: 0, windowEnd: 1000, total: 15, place: 1 }]);
  });

  test.each([
    ['a field', (sales, options) => sales.top({ key: 'shop', ...options })],
    ['a function', (sales, options) => sales.keyBy(({ shop }) => shop).top(options)],
  ])('keyed by %s, updates its ranking', async (_, top) => {
    const changes = await resultsOf((sales) => top(sales, { by: 'key desc', limit: 1 }), SALES);
    expect(changes).toEqual([
      { $op: 'insert', ...SALES[0] },
      { $op: 'delete', ...SALES[0] },
      { $op: 'insert', ...SALES[1] },
      { $op: 'insert', ...SALES[2] },
    ]);
  });
});

describe('over', () => {
  test.each([
    ['fields', (sales, options) => sales.over({ key: 'shop', ...options }), 'amount'],
    ['functions', (sales, options) => sales.keyBy(({ shop }) => shop).over(options), ({ amount }) => amount],
  ])('by %s, adds aggregates of its frame to each record', async (_, over, amount) => {
    const options = { rows: 2, aggregates: { total: aggregates.sum(amount), before: aggregates.previous('amount') } };
    expect((await resultsOf((sales) => over(sales, options), SALES)).sort(inOrderOf('ts'))).toEqual([
      { ...SALES[1], total: 9, before: null },
      { ...SALES[2], total: 7, before: null },
      { ...SALES[0], total: 14, before: 9 },
      { ...SALES[3], total: 6, before: 5 },
    ]);
  });

  test('takes an unbounded range', async () => {
    const options = { key: 'shop', range: 'unbounded', aggregates: { total: aggregates.sum('amount') } };
    const results = await resultsOf((sales) => sales.over(options), SALES);
    expect(results.sort(inOrderOf('ts')).map(({ total }) => total)).toEqual([9, 7, 14, 15]);
  });

  test('with no options, sorts', async () => {
    expect(await resultsOf((sales) => sales.over(), SALES)).toEqual(SALES.toSorted(inOrderOf('ts')));
  });
});

test('unnest makes a record of each element', async () => {
  const orders = [
    { items: ['x', 'y'], ts: 1 },
    { items: [], ts: 2 },
    { items: ['z'], ts: 3 },
  ];
  expect(await resultsOf((all) => all.unnest({ field: 'items', as: 'item', position: 'at' }), orders)).toEqual([
    { item: 'x', at: 1, ts: 1 },
    { item: 'y', at: 2, ts: 1 },
    { item: 'z', at: 1, ts: 3 },
  ]);
});
