import fc from 'fast-check';
import { expect, it } from 'vitest';
import { Batch } from '../../../shared/batch/batch.js';
import { conditions, expectResults, RUNS, stepUnderTest } from '../../../test/conformance/keyed-step.js';
import { streams } from '../../../test/model/cases.js';
import { BEFORE_TIME, type Element, ended, isEvent } from '../../../test/model/stream.js';
import { feed } from '../../../test/support/batches.js';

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

/** One record at a time, with every timer in a list. */
function runProcess(keyOf, input: readonly Element[]): Element[] {
  const out: Element[] = [];
  const states = new Map();
  let timers = [];
  let watermark = BEFORE_TIME;
  const contextOf = (key, timestamp) => {
    const name = JSON.stringify(key);
    const clearTimer = (time) => (timers = timers.filter((timer) => timer.name !== name || timer.time !== time));
    return {
      ...{ key, timestamp, watermark, clearTimer },
      get state() {
        return states.get(name) ?? states.set(name, functions.state()).get(name);
      },
      set state(state) {
        states.set(name, state);
      },
      emit: (record) => out.push({ time: timestamp, record: structuredClone(record) }),
      setTimer: (time) => clearTimer(time).push({ name, key, time }),
      clear: () => states.delete(name),
    };
  };
  for (const element of input) {
    if (isEvent(element)) {
      functions.onEvent(element.record, contextOf(keyOf(element.record), element.time));
      continue;
    }
    watermark = element.watermark;
    while (timers.sort((a, b) => a.time - b.time)[0]?.time <= watermark) {
      const { key, time } = timers.shift();
      functions.onTimer(time, contextOf(key, time));
    }
    out.push(element);
  }
  return out;
}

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
    expectResults(tested, input, given, { key: ['key'], out: runProcess(keyOf, ended(input)) });
  });
  fc.assert(property, RUNS);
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
