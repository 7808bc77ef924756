import { describe, expect, test } from 'vitest';
import { inAnyOrder, recordsOf, tableOf } from '../test/model/stream.js';
import { aggregates, job, sinks, sources, watermarks, windows } from './index.js';
import { testJob } from './testing.js';

function start(steps, options = {}) {
  const source = sources.http({ time: { field: 'ts', format: 'millis' }, watermark: watermarks.none() });
  return testJob(
    job('test', (flow) => void steps(flow.read(source)).write(sinks.results()).named('out')),
    options,
  );
}

/** What the changes add up to. */
function tableAfter(changes) {
  const stream = changes.map(({ $op, ...record }) => ({
    time: 0,
    record,
    deletes: { insert: false, delete: true }[$op] ?? expect.unreachable(),
  }));
  return inAnyOrder(recordsOf(tableOf(stream)));
}

const MOVES = [
  { user: { id: 'ada' }, city: 'Oslo', ts: 1 },
  { user: { id: 'bob' }, city: 'Oslo', ts: 2 },
  { user: { id: 'cy' }, city: 'Rome', ts: 3 },
  { user: { id: 'ada' }, city: 'Rome', ts: 5 },
  { user: { id: 'bob' }, city: 'Rome', ts: 6 },
  { user: { id: 'ada' }, city: 'Lima', ts: 4 },
  { user: { id: 'dee' }, city: 'Lima', ts: 7 },
];

describe.each([1, 3])('at parallelism %i', (parallelism) => {
  test.each([
    [
      'fields',
      (moves) => moves.dedupe({ key: 'user.id', keep: 'latest' }).keyBy('city').aggregate({ n: aggregates.count() }),
    ],
    [
      'functions',
      (moves) =>
        moves
          .keyBy(({ user }) => user.id)
          .dedupe({ keep: 'latest' })
          .flatMap(({ city }) => [{ town: city }])
          .keyBy(({ town }) => town)
          .aggregate({ aggregates: { n: aggregates.sum(() => 1) } }),
    ],
  ])('an aggregate of an aggregate by %s is right through restarts and rescales', async (_, byCity) => {
    const overall = { cities: aggregates.count(), least: aggregates.min('n'), most: aggregates.max('n') };
    const run = await start((moves) => byCity(moves).keyBy([]).aggregate(overall), { parallelism });
    const tables = [];
    for (const [index, move] of MOVES.entries()) {
      await run.push(move);
      await run.restart({ parallelism: 1 + ((parallelism + index) % 3) });
      tables.push(tableAfter(run.output()).map((row) => Object.values(JSON.parse(row)).join()));
    }
    expect(tables.flat()).toEqual(['1,1,1', '1,2,2', '2,1,2', '2,1,2', '1,3,3', '1,3,3', '2,1,3']);
  });

  test('a path names a nested field, and a result keeps it as it was written', async () => {
    const run = await start(
      (moves) =>
        moves
          .keyBy('user.id')
          .window(windows.tumbling('1s'))
          .aggregate({ n: aggregates.count(), last: aggregates.last('user.id') }),
      { parallelism },
    );
    await run.pushAll([...MOVES.slice(0, 4), { 'user.id': 'bob', user: { id: 'other' }, ts: 9 }]);
    await run.end();
    expect(
      run
        .output()
        .map((row) => `${row['user.id']} ${row.n} ${row.last}`)
        .sort(),
    ).toEqual(['ada 2 ada', 'bob 2 bob', 'cy 1 cy']);
  });

  test("a record whose key cannot be computed is counted by the step, and comes out of that step's rejected", async () => {
    const run = await start((moves) => moves.dedupe({ key: ({ user }) => user.id }).rejected, { parallelism });
    await run.pushAll([MOVES[0], { ts: 2 }]);
    expect(run.output()).toMatchObject([{ raw: '{"ts":2}', position: 2 }]);
  });
});

test('a filter turns an update into a deletion, and a record with no fields is wrapped', async () => {
  const run = await start((moves) =>
    moves
      .keyBy('city')
      .aggregate({ n: aggregates.count() })
      .filter(({ n }) => n < 2)
      .map(({ city }) => city),
  );
  await run.pushAll(MOVES.slice(0, 2));
  expect(run.output()).toEqual([
    { value: 'Oslo', $op: 'insert' },
    { value: 'Oslo', $op: 'delete' },
  ]);
});

test('ttl runs on the wall clock', async () => {
  const run = await start((moves) => moves.keyBy('city').aggregate({ n: aggregates.count() }, { ttl: '1m' }));
  await run.push(MOVES[0]);
  await run.advanceClock('1m');
  await run.push(MOVES[1]);
  expect(run.output()).toEqual(new Array(2).fill({ city: 'Oslo', n: 1, $op: 'insert' }));
});

test('the earliest leaves once the watermark is past it, and what comes after that is late', async () => {
  const run = await start((moves) => {
    const earliest = moves.dedupe({ key: 'user.id', keep: 'earliest', within: '1m' });
    return earliest.map(({ ts }) => ts).union(earliest.late.map(({ ts }) => -ts));
  });
  await run.pushAll([MOVES[3], MOVES[5]]);
  await run.pushWatermark(5);
  await run.push(MOVES[0]);
  expect(run.output()).toEqual([4, -1]);
});

test.each([
  ['dedupe', (records) => records.dedupe({ key: 'k', keep: 'latest' })],
  ['aggregate', (records) => records.keyBy('k').aggregate({ u: aggregates.last('u') })],
])('a function that changes its record leaves the state of the %s before it alone', async (_, update) => {
  const tenfold = (record) => ((record.u.v *= 10), record);
  const run = await start((records) =>
    update(records)
      .map(tenfold)
      .keyBy([])
      .aggregate({ sum: aggregates.sum('u.v') }),
  );
  for (const [k, v] of [
    ['a', 1],
    ['b', 5],
    ['a', 2],
  ])
    await run.push({ k, u: { v }, ts: 1 });
  expect(tableAfter(run.output())).toEqual(inAnyOrder([{ sum: 70 }]));
});

test('a rejected deletion says that it is one', async () => {
  const run = await start(
    (records) =>
      records
        .dedupe({ key: 'k', keep: 'latest' })
        .keyBy([])
        .aggregate({ sum: aggregates.sum('v') }).rejected,
  );
  for (const v of ['x', 1]) await run.push({ k: 1, v, ts: 1 });
  expect(run.output().map(({ reason }) => reason.split(' is ')[0])).toEqual(['v', 'as it was taken back: v']);
});

test.each([
  [
    ['k', 'k'],
    [1, 1],
  ],
  [
    ['k', ''],
    [1, 2],
  ],
  ['', 2],
])('a function is given the key %j, which no document could name', async (key, expected) => {
  const run = await start((records) =>
    records.keyBy(key).process({ onEvent: (_, context) => context.emit({ key: context.key }) }),
  );
  await run.push({ k: 1, '': 2, ts: 1 });
  expect(run.output()).toEqual([{ key: expected }]);
});
