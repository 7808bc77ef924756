import { describe, expect, test } from 'vitest';
import { aggregates, job, sinks, sources, watermarks, windows } from './index.js';
import { testJob } from './testing.js';

const NOW = Date.UTC(2030, 0, 1);

const events = () => sources.http({ time: { field: 'ts', format: 'millis' }, watermark: watermarks.none() });

function start(functions, options = {}, after = (stream) => stream) {
  const define = (flow) => void after(flow.read(events()).keyBy('key').process(functions)).write(sinks.results());
  return testJob(job('test', define), { now: NOW, ...options });
}

describe('wall timers', () => {
  const alarm = {
    onEvent({ set = [], clear = [] }, ctx) {
      set.forEach(ctx.setWallTimer);
      clear.forEach(ctx.clearWallTimer);
    },
    onWallTimer: (time, ctx) => ctx.emit([ctx.key, time - NOW, ctx.now - NOW]),
  };

  test.each([1, 3])('run on the millisecond in a quiet job, once, through rescales from %i', async (parallelism) => {
    const run = await start(alarm, { parallelism });
    await run.push({ key: 'a', ts: 0, set: [NOW + 37, NOW + 37, NOW + 50, NOW + 7_654_321], clear: [NOW + 50, 0] });
    await run.push({ key: 'b', ts: 0, set: [NOW + 6543, NOW - 5] });
    expect(run.take()).toEqual([['b', -5, 0]]);
    await run.advanceClock('36ms');
    expect(run.take()).toEqual([]);
    await run.advanceClock('1ms');
    expect(run.take()).toEqual([['a', 37, 37]]);
    await run.restart({ parallelism: 2 });
    await run.advanceClock('7s');
    expect(run.take()).toEqual([['b', 6543, 6543]]);
    await run.restart({ parallelism: 4 });
    await run.advanceClock('1d');
    expect(run.take()).toEqual([['a', 7_654_321, 7_654_321]]);
  });

  test('a number that cannot be a time is a delay, unless the clock itself is in 1970', async () => {
    const run = await start(alarm);
    await run.advanceClock('10ms');
    await run.push({ key: 'a', ts: 0, set: [500] });
    await run.advanceClock('1s');
    expect(run.take()).toEqual([['a', 510, 510]]);
    await expect(run.push({ key: 'a', ts: 0, clear: [500] })).rejects.toThrow('the time that setWallTimer returned');

    const early = await start(alarm, { now: 0 });
    await early.advanceClock('10ms');
    await early.push({ key: 'a', ts: 0, set: [500] });
    await early.advanceClock('1s');
    expect(early.take()).toEqual([['a', 500 - NOW, 500 - NOW]]);
  });

  test('one that sets the next runs as often in a test as it would in life', async () => {
    const again = (_, ctx) => ctx.emit(ctx.setWallTimer(ctx.now + 7000) - NOW);
    const run = await start({ onEvent: again, onWallTimer: again });
    await run.push({ key: 'a', ts: 0 });
    await run.advanceClock('20m');
    expect(run.output()).toEqual(Array.from({ length: 172 }, (_, index) => 7000 * (index + 1)));
  });

  test('one that keeps setting itself lets the job go on', async () => {
    const again = (_, ctx) => ctx.emit(ctx.setWallTimer(NOW) - NOW);
    const run = await start({ onEvent: again, onWallTimer: again });
    await run.push({ key: 'a', ts: 0 });
    await run.advanceClock('2ms');
    await run.restart();
    expect(run.output()).toEqual([0, 1, 2, 3]);
  });

  test('what they emit is never late for a window', async () => {
    const count = (stream) => stream.windowAll(windows.tumbling('1s')).aggregate({ n: aggregates.count() });
    const run = await start({ ...alarm, onWallTimer: (_, ctx) => ctx.emit({}) }, {}, count);
    await run.push({ key: 'a', ts: 1500, set: [NOW + 10, NOW + 20] });
    await run.restart();
    await run.advanceClock('10ms');
    await run.pushWatermark(4999);
    await run.advanceClock('10ms');
    await run.end();
    expect(run.output().map(({ windowStart, n }) => [windowStart, n])).toEqual([
      [1000, 1],
      [5000, 1],
    ]);
  });

  test.each([
    [{ onEvent: alarm.onEvent }, NOW, 'there is no onWallTimer'],
    [alarm, '5s', 'needs epoch milliseconds, as in ctx.now + 5000, not 5s'],
    [{ ...alarm, onWallTimer: async () => {} }, NOW, 'onWallTimer gave a promise'],
  ])('a misuse fails the job and says why (%#)', async (functions, time, message) => {
    const run = await start(functions);
    await expect(run.push({ key: 'a', ts: 0, set: [time] })).rejects.toThrow(message);
  });
});

test('ttl forgets a key that has had no record for that long, also across a restart', async () => {
  const run = await start({ ttl: '1m', state: () => 0, onEvent: (_, ctx) => ctx.emit(++ctx.state) });
  for (const pause of ['59999ms', '59999ms', '1m', 0]) {
    await run.push({ key: 'a', ts: 0 });
    await run.advanceClock(pause);
    await run.restart({ parallelism: 2 });
  }
  expect(run.output()).toEqual([1, 2, 3, 1]);
});

test.each([
  [{ ttl: 5000 }, /ttl: .*unit/],
  [{ version: 1.5 }, /version: /],
  [{ migrate: (old) => old }, /Add version: 1/],
  [{ version: 2, migrate: true }, /migrate must be a function/],
])('process refuses %o', async (options, message) => {
  await expect(start({ onEvent() {}, ...options })).rejects.toThrow(message);
});

describe('connect', () => {
  const unpaid = {
    state: () => ({ ordered: false, paid: false }),
    onLeft({ ts }, ctx) {
      ctx.state.ordered = true;
      ctx.setTimer(ts + 100);
    },
    onRight: (_, ctx) => void (ctx.state.paid = true),
    onTimer: (_, ctx) => ctx.emit([ctx.key, ctx.state.paid]),
  };
  function connecting(leftKey, rightKey, functions = unpaid) {
    return job('test', { parallelism: 2 }, (flow) => {
      const [orders, payments] = ['orders', 'payments'].map((id) => flow.read(events()).named(id));
      orders.keyBy(leftKey).connect(payments.keyBy(rightKey)).process(functions).write(sinks.results());
    });
  }

  test.each([
    ['id', 'order.id', (id) => id],
    [({ id }) => id, ({ order }) => order.id, (id) => id],
    [['id'], ({ order }) => [order.id], (id) => [id]],
  ])('shares state by key, waits for the slower side, and rescales (%#)', async (leftKey, rightKey, keyOf) => {
    const run = await testJob(connecting(leftKey, rightKey));
    await run.push({ order: { id: 'a' }, ts: 9 }, { source: 'payments' });
    await run.pushAll(
      ['a', 'b', 'c'].map((id, ts) => ({ id, ts })),
      { source: 'orders' },
    );
    await run.pushWatermark(1000, { source: 'orders' });
    await run.restart({ parallelism: 3 });
    await run.push({ order: { id: 'c' }, ts: 9 }, { source: 'payments' });
    expect(run.output()).toEqual([]);
    await run.pushWatermark(102, { source: 'payments' });
    expect(run.output().sort()).toEqual([
      [keyOf('a'), true],
      [keyOf('b'), false],
      [keyOf('c'), true],
    ]);
  });

  test('a stream may be connected to itself', async () => {
    const run = await testJob(
      job('test', (flow) => {
        const transfers = flow.read(events());
        const add =
          (sign) =>
          ({ amount }, ctx) =>
            ctx.emit([ctx.key, (ctx.state += sign * amount)]);
        const both = transfers.keyBy('from').connect(transfers.keyBy('to'));
        both.process({ state: () => 0, onLeft: add(-1), onRight: add(1) }).write(sinks.results());
      }),
    );
    await run.push({ from: 'a', to: 'b', amount: 5, ts: 0 });
    await run.push({ from: 'b', to: 'c', amount: 2, ts: 0 });
    expect(run.output().sort()).toEqual([
      ['a', -5],
      ['b', 3],
      ['b', 5],
      ['c', 2],
    ]);
  });

  test.each([
    [connecting('id', ['id', 'shop']), 'keyed by a field and the other by a list of 2'],
    [connecting('id', 'id', { onLeft() {} }), "A connected process's onRight must be a function"],
    [job('test', (flow) => flow.read(events()).keyBy('id').connect(flow.read(events()))), 'Call keyBy() on it first'],
  ])('a mistake is refused (%#)', async (mistaken, message) => {
    await expect(testJob(mistaken)).rejects.toThrow(message);
  });
});
