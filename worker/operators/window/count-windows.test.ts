import fc from 'fast-check';
import { expect, it } from 'vitest';
import { conditions, expectResults, RUNS } from '../../../test/conformance/keyed-step.js';
import { ALL_AGGREGATES, keyFields, streams } from '../../../test/model/cases.js';
import { END_OF_TIME, ended } from '../../../test/model/stream.js';
import { runCountWindows } from '../../../test/model/windows.js';
import { feed } from '../../../test/support/batches.js';
import { functionPlan, IDS_AND_FIRING, windowPlan } from '../../../test/support/windows.js';

const COMPACT = ALL_AGGREGATES.filter(({ type }) => !['collect', 'countDistinct', 'percentile'].includes(type));
const runs = { ...RUNS, numRuns: Math.ceil(RUNS.numRuns / 5) };

const windows = fc.record({
  type: fc.constant('count'),
  size: fc.integer({ min: 1, max: 9 }),
  slide: fc.integer({ min: 1, max: 5 }),
});

it.each([
  ['any aggregates', ALL_AGGREGATES],
  ['aggregates of a fixed size', COMPACT],
])('count windows give what the model gives with %s, however batched, restored and rescaled', (_, all) => {
  const steps = fc.record({ key: keyFields, window: windows, aggregates: fc.subarray(all, { minLength: 1 }) });
  const property = fc.property(steps, streams(), conditions(), (step, input, given) => {
    expectResults(windowPlan(step), input, given, { key: step.key, out: runCountWindows(step, ended(input)) });
  });
  fc.assert(property, runs);
});

it("count windows show a job's functions their records in order", () => {
  const kinds = fc.constantFrom('process', 'reduce', 'aggregate');
  const property = fc.property(windows, kinds, streams(), conditions(), (window, kind, input, given) => {
    const step = { key: ['key'], window, allowedLatenessMs: 0, aggregates: IDS_AND_FIRING };
    expectResults(functionPlan(step, kind), input, given, { key: step.key, out: runCountWindows(step, ended(input)) });
  });
  fc.assert(property, runs);
});

it('keeps nothing of a key whose window has just fired', () => {
  const operator = windowPlan({ window: { type: 'count', size: 2, slide: 2 } }).open();
  const { rows } = feed(
    operator,
    [...'abab'].map((key) => ({ time: 0, record: { key } })),
  );
  expect(rows).toEqual([
    { key: 'a', n: 2 },
    { key: 'b', n: 2 },
  ]);
  expect([operator.inspect().bytes, operator.snapshot().size]).toEqual([0, 0]);
});

it('slides a window of 10,000 by one', () => {
  const aggregates = [
    { name: 'min', type: 'min', of: 'x' },
    { name: 'distinct', type: 'countDistinct', of: 'x' },
  ];
  const operator = windowPlan({ key: [], window: { type: 'count', size: 10_000, slide: 1 }, aggregates }).open();
  const records = Array.from({ length: 25_000 }, (_, x) => ({ time: 0, record: { x } }));
  const { rows } = feed(operator, records);
  expect(rows.map(({ min, distinct }) => [min, distinct]).join()).toBe(
    records.map((_, x) => [Math.max(0, x - 9999), Math.min(x + 1, 10_000)]).join(),
  );
  expect(operator.inspect().rows).toBe(9999);
  expect(feed(operator, [{ watermark: END_OF_TIME }]).rows).toEqual([]);
});
