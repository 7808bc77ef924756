import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { Batch } from '../../../shared/batch/batch.js';
import { selectorOnSide } from '../../../shared/job/code.js';
import { versionConflicts } from '../../../shared/job/steps/process.js';
import { conditions, expectResults, RUNS, stepUnderTest } from '../../../test/conformance/keyed-step.js';
import { cut, streams } from '../../../test/model/cases.js';
import { runProcess } from '../../../test/model/process.js';
import { BEFORE_TIME, ended, isEvent } from '../../../test/model/stream.js';
import { feed } from '../../../test/support/batches.js';

const COMPUTED = { key: 'key', selectors: ['key'] };

/** It uses all of `ctx`: state that it changes, replaces and clears, and timers that it sets twice, moves and chains. */
const functions = {
  state: () => ({ ids: [], deadline: undefined }),
  onEvent({ id, mark }, ctx) {
    ctx.state.ids.push(id);
    if (mark && ctx.state.deadline !== undefined) ctx.clearTimer(ctx.state.deadline);
    ctx.state = { ...ctx.state, deadline: 4 * Math.floor(ctx.timestamp / 4) + 7 };
    ctx.setTimer(ctx.state.deadline);
    ctx.emit({ key: ctx.key, id, watermark: ctx.watermark });
  },
  onTimer(time, ctx) {
    const { ids } = ctx.state;
    ctx.emit({ key: ctx.key, ids, watermark: ctx.watermark });
    if (ids.length > 2) ctx.setTimer(time + 3);
    ctx.clear();
  },
};

it.each([
  ['a field', { key: 'key' }, ({ key }) => key],
  ['two fields', { key: ['key', 'region'] }, ({ key, region }) => [key, region]],
  ['a function', { key: 'key', selectors: ['key'] }, ({ key, region }) => `${key} ${region}`],
])('keyed by %s, gives what the model gives, however batched, restored and rescaled', (_, options, keyOf) => {
  const property = fc.property(streams(), conditions(), (input, given) => {
    const tested = stepUnderTest(
      { own: { type: 'process', input: 'events', ...options } },
      { functions: { keyed: functions, selectors: new Map([['key', keyOf]]) } },
    );
    expectResults(tested, input, given, { key: ['key'], out: runProcess({ functions, keyOf }, ended(input)) });
  });
  fc.assert(property, RUNS);
});

/** Wall timers that it sets twice, moves and chains, beside event-time timers. Only the ttl and `onTimer` forget a key. */
const onBothClocks = {
  state: functions.state,
  onEvent({ id, mark }, ctx) {
    if (id % 5 === 0) return;
    ctx.state.ids.push(id);
    if (mark && ctx.state.deadline !== undefined) ctx.clearWallTimer(ctx.state.deadline);
    ctx.state.deadline = ctx.setWallTimer(ctx.now + 1 + (id % 7));
    if (id % 4 === 0) ctx.setTimer(ctx.timestamp + 9);
    ctx.emit({ key: ctx.key, ids: ctx.state.ids, now: ctx.now });
  },
  onTimer: functions.onTimer,
  onWallTimer(time, ctx) {
    ctx.emit({ key: ctx.key, ids: ctx.state.ids, time, now: ctx.now, watermark: ctx.watermark });
    if (ctx.state.ids.length > 0 && time % 3 !== 0) ctx.setWallTimer(time + 2);
  },
};

/** Has the wall clock move with the watermarks, and so between batches, since each watermark is made to end one. */
function withMovingClock(tested, input, given) {
  const first = input.find((element) => !isEvent(element))?.watermark;
  const nowAfter = (watermark) => 1e12 + (watermark === BEFORE_TIME ? 0 : watermark - first + 1);
  const { open } = tested;
  const setClock = (watermark) => (tested.context.clock.nowMs = () => nowAfter(watermark));
  tested.open = (states, watermark, rowsTarget) => {
    setClock(watermark);
    const driver = open(states, watermark, rowsTarget);
    const process = driver.process.bind(driver);
    return Object.assign(driver, { process: (batch, side) => (setClock(driver.watermark), process(batch, side)) });
  };
  const batchSizes = cut(input, given.batchSizes).flatMap((piece) => {
    const ends = piece.flatMap((element, at) => (isEvent(element) && at < piece.length - 1 ? [] : [at + 1]));
    return ends.map((end, index) => end - (ends[index - 1] ?? 0));
  });
  return { nowAfter, given: { ...given, batchSizes } };
}

it('with wall timers and a ttl, gives what the model gives', () => {
  const property = fc.property(streams(), conditions(), fc.integer({ min: 1, max: 12 }), (input, drawn, ttlMs) => {
    const tested = stepUnderTest(
      { own: { type: 'process', input: 'events', key: 'key', ttl: `${ttlMs}ms` } },
      { functions: { keyed: onBothClocks } },
    );
    const { nowAfter, given } = withMovingClock(tested, input, drawn);
    const out = runProcess({ functions: onBothClocks, keyOf: ({ key }) => key, ttlMs, nowAfter }, ended(input));
    expectResults(tested, input, given, { key: ['key'], out, keepsState: true });
  });
  fc.assert(property, RUNS);
});

it.each([
  ['fields', [{ key: 'key' }, { key: 'other' }], ({ key, other }, side) => (side === 0 ? key : other)],
  [
    'fields and a function',
    [{ key: ['key', 'region'] }, COMPUTED],
    ({ key, other, region }, side) => [side === 0 ? key : other, region],
  ],
  ['functions', [COMPUTED, COMPUTED], ({ key, other }, side) => String(side === 0 ? key : other)],
])('on two streams keyed by %s, with wall timers and a ttl, gives what the model gives', (_, keys, keyOf) => {
  const keyed = { ...onBothClocks, onEvent: undefined, onLeft: onBothClocks.onEvent, onRight: noteAndClear };
  const selectors = new Map([0, 1].map((side) => [selectorOnSide('key', side), (record) => keyOf(record, side)]));
  const property = fc.property(streams(), conditions(), (oneSided, drawn) => {
    const input = oneSided.map((element) => (isEvent(element) ? onEitherSide(element) : element));
    const tested = stepUnderTest(
      { own: { type: 'connect', left: 'events', right: 'others', keys, ttl: '6ms' } },
      { functions: { keyed, selectors } },
    );
    const { nowAfter, given } = withMovingClock(tested, input, drawn);
    const out = runProcess({ functions: keyed, keyOf, ttlMs: 6, nowAfter }, ended(input));
    expectResults(tested, input, given, { key: ['key'], out, keepsState: true });
  });
  fc.assert(property, { ...RUNS, numRuns: RUNS.numRuns / 4 });
});

function noteAndClear({ id, mark }, ctx) {
  ctx.emit({ key: ctx.key, id, ids: ctx.state.ids });
  if (mark) ctx.clear();
}

/** On the right the key is in another field, and the left's holds something else. */
function onEitherSide({ time, record }) {
  if (record.region === 'north') return { time, record: { ...record, region: record.id % 2 }, side: 0 };
  return { time, record: { ...record, region: record.id % 2, key: 'wrong', other: record.key }, side: 1 };
}

function processOf(keyed, options = {}) {
  return stepUnderTest({ own: { type: 'process', input: 'events', key: 'key', ...options } }, { functions: { keyed } });
}

const A_RECORD = [{ time: 0, record: { key: 'a' } }];

it('warns if one side has numbers for keys, and the other their digits', () => {
  const warningsAfter = (left, right) => {
    const tested = stepUnderTest(
      { own: { type: 'connect', left: 'events', right: 'others', keys: [{ key: 'key' }, { key: 'key' }] } },
      { functions: { keyed: { onLeft() {}, onRight() {} } } },
    );
    const operator = tested.open();
    [left, right].forEach((key, side) => feed(operator, [{ time: 0, record: { key } }], side));
    return tested.warnings;
  };
  expect([...warningsAfter(7, 8), ...warningsAfter('7', '8'), ...warningsAfter(7, 'all')]).toEqual([]);
  expect(warningsAfter('7', 8)).toEqual([expect.stringContaining('7 and "7" are different keys')]);
});

it('drops the wall timers that are waiting when its input ends, and says so', () => {
  const tested = processOf({ onEvent: (_, ctx) => ctx.setWallTimer(ctx.now + 1), onWallTimer() {} });
  const operator = tested.open();
  feed(operator, ended(A_RECORD));
  expect([operator.nextWallTimer, operator.inspect().keys]).toEqual([Infinity, 0]);
  expect(tested.warnings).toEqual([expect.stringContaining('ended while wall timers were waiting')]);
});

describe('a restore', () => {
  const counting = { state: () => 0, onEvent: (_, ctx) => ctx.emit(++ctx.state) };
  const showing = { onEvent: (_, ctx) => ctx.emit(ctx.state) };
  function savedBy(keyed, options?, states?) {
    const operator = processOf(keyed, options).open(states);
    feed(operator, A_RECORD);
    return operator.snapshot();
  }

  it('migrates each state once, from the version that saved it', () => {
    const keyed = { ...showing, migrate: (old, from) => ({ old, from }) };
    const second = savedBy(keyed, { version: 2 }, savedBy(counting));
    const shown = (version) => feed(processOf(keyed, { version }).open(second), A_RECORD).rows;
    expect(shown(2)).toEqual([{ old: 1, from: 0 }]);
    expect(shown(5)).toEqual([{ old: { old: 1, from: 0 }, from: 2 }]);
  });

  it.each([
    [1, (old) => old, "has version 2, and cannot go back to this job's version 1"],
    [3, undefined, 'has version 2, and needs a migrate(old, fromVersion)'],
    [3, (old) => old.a.b, "own could not migrate the state of key 'a' from version 2 to 3: Cannot read"],
    [3, () => {}, 'migrate gave undefined'],
    [3, async (old) => old, 'migrate gave a promise'],
    [3, () => ({ url: new URL('file:') }), 'state.url is an instance of URL'],
  ])('into version %i fails where the state does not fit (%#)', (version, migrate, message) => {
    const saved = savedBy(counting, { version: 2 });
    expect(() => processOf({ ...showing, migrate }, { version }).open(saved)).toThrow(message);
  });

  it('is refused from the plans alone, if they show that', () => {
    const edits = [
      [{}, { version: 0 }],
      [{}, { version: 1, migrates: true }],
      [{}, { version: 1 }],
      [{ version: 2 }, { version: 1, migrates: true }],
    ];
    expect(edits.map(([before, after]) => versionConflicts(before, after).length)).toEqual([0, 0, 1, 1]);
  });

  it.each([
    ['setTimer', 'onTimer'],
    ['setWallTimer', 'onWallTimer'],
  ])('fails if what %s set has lost its function', (set, handler) => {
    const saved = savedBy({ onEvent: (_, ctx) => ctx[set](5), [handler]() {} });
    expect(() => processOf(counting).open(saved)).toThrow(`holds timers of own, which now has no ${handler}`);
  });

  it('gives state that had no ttl a whole one', () => {
    const tested = processOf(counting, { ttl: '1s' });
    expect(tested.open(savedBy(counting)).nextWallTimer).toBe(tested.context.clock.nowMs() + 1000);
  });
});

it('runs many timers of one key in order, whatever order they were set in', () => {
  const COUNT = 200_000;
  const keyed = {
    onEvent(_, ctx) {
      for (let i = 0; i < COUNT; i++) ctx.setTimer((i * 7919) % COUNT);
      for (let time = 1; time < COUNT; time += 2) ctx.clearTimer(time);
    },
    onTimer: (time, ctx) => ctx.emit(time),
  };
  const operator = stepUnderTest(
    { own: { type: 'process', input: 'events', key: 'key' } },
    { functions: { keyed } },
  ).open();
  const { rows } = feed(operator, ended([{ time: 0, record: { key: 'a' } }]));
  expect(rows.length).toBe(COUNT / 2);
  expect(rows.every((time, index) => time === 2 * index)).toBe(true);
});

it('warns of a timer on a stream with no watermarks', () => {
  const keyed = { onEvent: (_, ctx) => ctx.setTimer(5), onTimer() {} };
  const warningsAfter = (input) => {
    const tested = stepUnderTest({ own: { type: 'process', input, key: 'raw' } }, { functions: { keyed } });
    feed(tested.open(), Batch.ofRecords([{ raw: 'a' }]));
    return tested.warnings;
  };
  expect(warningsAfter('events')).toEqual([]);
  expect(warningsAfter('events.rejected')).toEqual([expect.stringContaining('fires only when the input ends')]);
});

describe('the size of its state', () => {
  const MB = 2 ** 20;
  const open = (onEvent) =>
    stepUnderTest(
      { own: { type: 'process', input: 'events', key: 'key' } },
      { functions: { keyed: { onEvent } } },
    ).open();
  const send = (driver, count, keyOf = () => 'a') =>
    feed(
      driver,
      Array.from({ length: count }, (_, time) => ({ time, record: { key: keyOf(time) } })),
    );
  const kilobytes = (count) => Array.from({ length: count }, (_, at) => String(at).padEnd(1024));
  const withCycle = (state) => Object.assign(state, { self: state });

  it.each([
    ['text', 1, () => 'x'.repeat(10 * MB)],
    ['bytes', 1, () => ({ bytes: new Uint8Array(10 * MB) })],
    ['a list', 1, () => withCycle({ seen: kilobytes(10_240) })],
    ['a set', 1, () => new Set(kilobytes(10_240))],
    ['a map', 1, () => new Map(kilobytes(10_240).entries())],
    ['many keys', 1024, () => kilobytes(10)],
  ])('follows 10 MB in %s, which the limit on state does not count', (_, keys, make) => {
    const driver = open((_, ctx) => void (ctx.state = make()));
    send(driver, keys, String);
    expect(driver.inspect().bytes / (10 * MB)).toBeCloseTo(1.04, 1);
    expect(driver.countedBytes).toBeLessThan(MB);
  });

  it('is sampled again as the records double, and after a checkpoint', () => {
    let size = 0;
    const driver = open((_, ctx) => void (ctx.state = 'x'.repeat(size)));
    const megabytesAfter = (records, megabytes) => {
      size = megabytes * MB;
      send(driver, records);
      return Math.round(driver.inspect().bytes / MB);
    };
    expect([megabytesAfter(2, 1), megabytesAfter(3, 5), megabytesAfter(1, 2)]).toEqual([1, 5, 5]);
    driver.snapshot();
    expect(megabytesAfter(0, 2)).toBe(2);
  });
});
