import { readFileSync } from 'node:fs';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { describe, expect, test } from 'vitest';
import { aggregates, job, sinks, sources, watermarks, windows } from './index.js';
import { testJob } from './testing.js';

/** Runs `steps` on records `{ key, ts, … }`, whose watermarks the test pushes. */
function start(steps, options = {}, source = {}) {
  const define = (flow) =>
    steps(flow.read(sources.http(source)).withEventTime((event) => event.ts, watermarks.none()))
      .write(sinks.results())
      .named('out');
  return testJob(job('test', define), options);
}

const at = (...times) => times.map((ts) => ({ key: 'a', ts }));
const sorted = (records) => records.map((record) => JSON.stringify(record)).sort();

/** The text of the line of this file that a message names. */
function lineNamed(message) {
  const [, line] = /\(at sdk\/stream\.test\.ts:(\d+):\d+\)/.exec(message);
  return readFileSync('sdk/stream.test.ts', 'utf8').split('\n')[line - 1];
}

function failOnTwo({ ts }) {
  if (ts === 2) throw new Error('no twos');
  return [ts];
}

describe('functions of a record', () => {
  test.each(['map', 'filter', 'flatMap', 'mapAsync'])(
    'an exception in %s rejects that record, and names its line',
    async (step) => {
      const run = await start((events) => events[step](failOnTwo));
      await run.pushAll(at(1, 2, 3));
      expect(run.output()).toHaveLength(2);
      expect(run.rejected()).toEqual([
        { raw: '{"key":"a","ts":2}', reason: expect.stringContaining('no twos'), partition: 0, position: 2 },
      ]);
      expect(lineNamed(run.rejected()[0].reason)).toContain("throw new Error('no twos')");
    },
  );

  test.each([
    [(events) => events.map(() => {}), 'map gave undefined'],
    [(events) => events.filter(async () => false), 'mapAsync'],
    [(events) => events.flatMap(() => 'text'), 'must return an array'],
    [(events) => events.withEventTime(() => NaN, watermarks.none()), 'gave NaN'],
    [(events) => events.withEventTime(() => null, watermarks.none()), 'gave null'],
    [(events) => events.keyBy((event) => event.no.key).process({ onEvent() {} }), 'undefined'],
  ])('a mistaken result rejects the record, case %#', async (steps, reason) => {
    const run = await start(steps);
    await run.pushAll(at(1));
    expect(run.rejected()).toMatchObject([{ reason: expect.stringContaining(reason) }]);
    expect(lineNamed(run.rejected()[0].reason)).toContain('events');
  });

  test("the source's onError holds for them", async () => {
    const run = await start((events) => events.map(failOnTwo), {}, { onError: 'fail' });
    await expect(run.pushAll(at(1, 2))).rejects.toThrow(/position 2.*no twos/);
  });

  test('flatMap gives its records the time of theirs, however many there are', async () => {
    const run = await start((events) =>
      events
        .flatMap(() => new Array(3).fill(1))
        .flatMap(() => new Array(20_000).fill(1))
        .windowAll(windows.tumbling('1s'))
        .aggregate({ n: aggregates.count() }),
    );
    await run.pushAll(at(1, 1001));
    await run.pushWatermark(999);
    expect(run.output()).toEqual([{ windowStart: 0, windowEnd: 1000, n: 60_000 }]);
  });

  test.each([
    ['filter', 1, (events) => events.filter(() => true)],
    ['flatMap', 500, (events) => events.flatMap((event) => new Array(500).fill(event))],
    ['mapAsync', 1, (events) => events.mapAsync((event) => (event.ts % 7 === 0 ? nextTurn(event) : event))],
    [
      'process',
      500,
      (events) =>
        events.keyBy('key').process({ onEvent: (event, { emit }) => new Array(500).fill(event).forEach(emit) }),
    ],
  ])('%s keeps the watermarks in their places within a batch', async (_, copies, steps) => {
    const times = [...Array(200).keys()];
    const run = await start((events) => {
      const stamped = events.flatMap(() => at(...times)).withEventTime(({ ts }) => ts, watermarks.monotonic());
      return steps(stamped)
        .keyBy('key')
        .process({ onEvent: ({ ts }, ctx) => ctx.emit(ts === ctx.timestamp && ctx.watermark) });
    });
    await run.pushAll(at(0));
    expect(run.output().join()).toBe(
      times.flatMap((ts) => new Array(copies).fill(ts === 0 ? -Infinity : ts - 2)).join(),
    );
  });

  test('mapAsync keeps order, within its concurrency', async () => {
    let [running, most] = [0, 0];
    const slowest = async (turns) => {
      most = Math.max(most, ++running);
      for (let turn = 0; turn < turns; turn++) await nextTurn();
      running--;
      return turns;
    };
    const run = await start((events) => events.flatMap(() => [9, 1, 5, 0, 7, 2]).mapAsync(slowest, { concurrency: 3 }));
    await run.pushAll(at(1));
    expect([run.output(), most]).toEqual([[9, 1, 5, 0, 7, 2], 3]);
  });

  test('mapAsync aborts a call at its timeout', async () => {
    let onCall;
    const called = new Promise((resolve) => (onCall = resolve));
    const run = await start((events) =>
      events.mapAsync((_, { signal }) => new Promise(() => onCall(signal)), { timeout: '1s' }),
    );
    const pushed = run.pushAll(at(1));
    const signal = await called;
    await Promise.all([pushed, run.advanceClock('1s')]);
    expect([signal.aborted, run.rejected()[0].reason]).toEqual([true, expect.stringContaining('timeout of 1s')]);
  });
});

describe('window functions', () => {
  const list = {
    create: () => [],
    add: (times, { ts }) => (times.push(ts), times),
    merge: (a, b) => (a.push(...b), a),
  };
  const row = (times, { key, window, watermark, firing }) => ({
    key,
    windowStart: window.start,
    windowEnd: window.end,
    times,
    watermark,
    firing,
  });
  const ways = {
    process: (windowed) =>
      windowed.process((events, context) => [
        row(
          events.map(({ ts }) => ts),
          context,
        ),
      ]),
    aggregate: (windowed) => windowed.aggregate({ ...list, result: row }),
    reduce: (windowed) =>
      windowed.reduce(
        (a, b) => (a.times.push(...b.times), a),
        ({ times }, context) => row(times, context),
      ),
    'built-in aggregates of functions': (windowed) =>
      windowed.aggregate({
        times: aggregates.collect(({ ts }) => ts),
        watermark: aggregates.watermark(),
        firing: aggregates.firing(),
      }),
  };
  const byFields = (windowed) =>
    windowed.aggregate({
      times: aggregates.collect('ts'),
      watermark: aggregates.watermark(),
      firing: aggregates.firing(),
    });
  const assigners = [windows.tumbling('1s'), windows.sliding('1s', '250ms'), windows.session('150ms')];

  async function play(way, assigner, key, parallelisms) {
    const define = (flow) => {
      const events = flow.read(sources.http({ time: { field: 'ts' }, watermark: watermarks.bounded('200ms') }));
      const results = way(events.keyBy(key).window(assigner, { allowedLateness: '300ms' }));
      results.write(sinks.print()).named('out');
      results.late.write(sinks.print()).named('late');
    };
    const run = await testJob(job('test', define));
    for (let index = 0; index < 90; index++) {
      const ts = index * 50 - ((index * index * 37) % (index % 5 === 0 ? 2000 : 400));
      await run.push({ key: `k${index % 3}`, ts, times: [ts] });
      if (index % 30 === 15) await run.restart({ parallelism: parallelisms.shift() });
    }
    await run.end();
    // Merged sessions have no one order of arrival.
    const out = run
      .output('out')
      .map((result) => ({ ...result, times: assigner.type === 'session' ? result.times.toSorted() : result.times }));
    return { out: sorted(out), late: sorted(run.output('late')) };
  }

  describe.each(assigners)('over $type windows', (assigner) => {
    test.each(Object.keys(ways))("%s gives a document's results, across rescaling", async (name) => {
      const expected = await play(byFields, assigner, 'key', []);
      expect(expected.late.length).toBeGreaterThan(0);
      expect(expected.out.some((result) => result.includes('"late"'))).toBe(true);
      expect(await play(ways[name], assigner, (event) => event.key, [3, 2, 1])).toEqual(expected);
    });
  });

  test.each([
    (windowed) => windowed.process((events) => events.flatMap(failOnTwo)),
    (windowed) => windowed.reduce((_, event) => failOnTwo(event)),
    (windowed) => windowed.aggregate({ ...list, add: (_, event) => failOnTwo(event), result: row }),
  ])('an exception fails the job, and names its line, case %#', async (way) => {
    const run = await start((events) => way(events.keyBy('key').window(windows.tumbling('1s'))).named('counts'));
    const error = await run
      .pushAll(at(1, 2))
      .then(() => run.end())
      .catch((error) => error);
    expect(error).toMatchObject({ fatal: true, message: expect.stringContaining('counts failed: no twos') });
    expect(lineNamed(error.message)).toContain("throw new Error('no twos')");
  });

  test('a union is keyed by several fields, and waits for its slower half', async () => {
    const define = (flow) => {
      const [left, right] = ['left', 'right'].map((id) =>
        flow.read(sources.http({ time: { field: 'ts' }, watermark: watermarks.none() })).named(id),
      );
      left
        .union(right)
        .keyBy(['key', 'ts'])
        .window(windows.tumbling('1s'))
        .reduce(
          (a) => a,
          (_, { key }) => key,
        )
        .write(sinks.print());
    };
    const run = await testJob(job('test', { parallelism: 2 }, define));
    for (const source of ['left', 'right']) await run.push({ key: 'a', ts: 5 }, { source });
    await run.pushWatermark(999, { source: 'left' });
    expect(run.output()).toEqual([]);
    await run.pushWatermark(999, { source: 'right' });
    expect(run.output()).toEqual([['a', 5]]);
  });
});

describe('keyed process', () => {
  const process = (functions, options?) =>
    start((events) => events.keyBy('key').process(functions).named('watch'), options);

  test("timers follow Flink's rules", async () => {
    const run = await process({
      onEvent({ set = [], clear = [] }, ctx) {
        set.forEach(ctx.setTimer);
        clear.forEach(ctx.clearTimer);
      },
      onTimer(time, ctx) {
        ctx.emit(`${ctx.key} ${time} at ${ctx.watermark}`);
        if (time === 10) ctx.setTimer(25);
      },
    });
    await run.push({ key: 'a', ts: 0, set: [30, 10, 10, 40, 99], clear: [40, 7] });
    await run.push({ key: 'b', ts: 0, set: [20] });
    await run.pushWatermark(50);
    expect(run.take()).toEqual(['a 10 at 50', 'b 20 at 50', 'a 25 at 50', 'a 30 at 50']);
    await run.push({ key: 'b', ts: 0, set: [5] });
    expect(run.take()).toEqual([]);
    await run.restart({ parallelism: 3 });
    await run.pushWatermark(51);
    expect(run.take()).toEqual(['b 5 at 51']);
    await run.end();
    expect(run.take()).toEqual([`a 99 at ${Number.MAX_SAFE_INTEGER}`]);
  });

  test('state of every kind survives rescaling, for each key apart', async () => {
    const fresh = () => ({
      n: 0n,
      map: new Map([[1, new Set(['x'])]]),
      date: new Date(5),
      bytes: Uint8Array.of(1, 2),
      buffer: Buffer.from('b'),
      list: [undefined, -0, NaN],
    });
    const run = await process({
      state: fresh,
      onEvent(event, ctx) {
        ctx.state.n++;
        if (event.show) ctx.emit({ key: ctx.key, state: ctx.state });
        if (event.clear) ctx.clear();
      },
    });
    const keys = [null, 0, '0', false, '', '__proto__'];
    for (const parallelism of [4, 2]) {
      await run.pushAll(keys.map((key) => ({ key, ts: 0 })));
      await run.restart({ parallelism });
    }
    await run.restart({ parallelism: 1 });
    await run.pushAll([...keys.map((key) => ({ key, ts: 0, show: true, clear: true })), { key: 0, ts: 0, show: true }]);
    const shown = (key, n) => ({ key, state: { ...fresh(), n } });
    expect(run.output()).toEqual([...keys.map((key) => shown(key, 3n)), shown(0, 1n)]);
  });

  test('what is emitted does not change with the state', async () => {
    const run = await process({
      state: () => ({ seen: [] }),
      onEvent: ({ ts }, { state, emit }) => (state.seen.push(ts), emit(state)),
    });
    await run.pushAll(at(1, 2));
    expect(run.output()).toEqual([{ seen: [1] }, { seen: [1, 2] }]);
  });

  class Pool {}

  test.each([
    [{ on: { done() {} } }, 'state.on.done is a function'],
    [{ pools: [new Pool()] }, 'state.pools[0] is an instance of Pool'],
    [new Map([['a', new WeakMap()]]), 'state.get("a") is an instance of WeakMap'],
  ])('state that cannot be saved fails at the first record, case %#', async (state, message) => {
    const run = await process({ onEvent: (_, ctx) => (ctx.state = state) });
    await expect(run.pushAll(at(1))).rejects.toThrow(`watch failed: ${message}, which cannot be saved`);
  });

  test('state that goes bad later fails at the next checkpoint', async () => {
    const run = await process({ onEvent: ({ ts }, ctx) => (ctx.state = ts < 99 ? ts : new Pool()) });
    await run.pushAll(at(...Array(100).keys()));
    await expect(run.restart()).rejects.toThrow('state is an instance of Pool');
  });

  test('circular state is kept', async () => {
    const ring = { next: {} };
    ring.next = { next: ring };
    const run = await process({ state: () => ring, onEvent: (_, ctx) => ctx.emit(ctx.state.next.next === ctx.state) });
    await run.pushAll(at(1));
    await run.restart();
    await run.pushAll(at(2));
    expect(run.output()).toEqual([true, true]);
  });

  test('timers that never stop fail the job at the end of its input', async () => {
    const run = await process({ onEvent: (_, ctx) => ctx.setTimer(1), onTimer: (time, ctx) => ctx.setTimer(time + 1) });
    await run.pushAll(at(1));
    await expect(run.end()).rejects.toThrow('keeps setting timers');
  });
});

test.each([
  [
    (flow) =>
      flow
        .read(sources.http())
        .keyBy('key')
        .window(windows.tumbling('1s'))
        .reduce((a) => a),
    'Call withEventTime()',
  ],
  [(flow) => flow.read(sources.http({ partitons: 2 })), 'Did you mean "partitions"?'],
  [(flow) => flow.read(sources.http()).named('x').map(String).named('x'), 'Two nodes are named "x"'],
  [(flow) => flow.read(sources.http()).rejected.named('x'), 'no step of its own'],
  [(flow) => flow.read(sources.http()).map('x'), 'must be a function'],
])('a wrong job is refused, case %#', async (steps, message) => {
  await expect(testJob(job('test', (flow) => steps(flow).write(sinks.print())))).rejects.toThrow(message);
});

test('a key is one group, whichever other keys share its batch', async () => {
  const count = (events) =>
    events
      .keyBy((event) => event.key)
      .window(windows.tumbling('1s'))
      .process((records, { key }) => [[key, records.length]]);
  const run = await start(count, { parallelism: 3 });
  for (const keys of [
    ['hello', ''],
    ['hello', '', 'é', '\ud83d'],
    ['hello', null],
    ['\ud83d', '\ude00'],
  ]) {
    await run.pushAll(keys.map((key) => ({ key, ts: 1 })));
  }
  await run.end();
  expect(sorted(run.output())).toEqual(
    sorted([
      ['hello', 3],
      ['', 2],
      ['é', 1],
      ['\ud83d', 2],
      ['\ude00', 1],
      [null, 1],
    ]),
  );
});

describe('mapAsync', () => {
  test('makes a call again that has failed, as often as retries allows, but not one that was misused', async () => {
    const calls = [];
    const lookUp = async ({ ts }) => {
      if (calls.push(ts) && calls.filter((other) => other === ts).length <= ts) throw new Error('unavailable');
      return ts === 0 ? undefined : ts;
    };
    const run = await start((events) => events.mapAsync(lookUp, { retries: 2 }));
    await run.pushAll(at(0, 2, 3));
    expect([run.output(), calls]).toEqual([[2], [0, 2, 2, 2, 3, 3, 3]]);
    expect(run.rejected().map(({ reason }) => reason)).toEqual([
      expect.stringContaining('gave undefined'),
      expect.stringContaining('unavailable'),
    ]);
  });

  test('opens a resource before the first call, and closes it when the attempt is over', async () => {
    const log = [];
    const options = { open: async () => `pool ${log.push('open')}`, close: (pool) => log.push(`close ${pool}`) };
    const run = await start((events) => events.mapAsync((_, { resource }) => resource, options));
    await run.pushAll(at(1, 2));
    await run.restart();
    await run.pushAll(at(3));
    await run.end();
    expect([run.output(), log]).toEqual([
      ['pool 1', 'pool 1', 'pool 3'],
      ['open', 'close pool 1', 'open', 'close pool 3'],
    ]);
  });
});
