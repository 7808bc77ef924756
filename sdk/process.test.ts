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
