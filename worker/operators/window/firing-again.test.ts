import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import {
  type Conditions,
  conditions,
  expectResults,
  expectTable,
  RUNS,
  type StepUnderTest,
} from '../../../test/conformance/keyed-step.js';
import { ALL_AGGREGATES, cut, type WindowCase, windowCases, type WindowKind } from '../../../test/model/cases.js';
import { type Element, END_OF_TIME, recordsOf, tableOf } from '../../../test/model/stream.js';
import { EARLY, runWindows } from '../../../test/model/windows.js';
import { feed } from '../../../test/support/batches.js';
import { functionPlan, IDS_AND_FIRING, windowPlan } from '../../../test/support/windows.js';

const EARLY_MS = 10_000;
const runs = { ...RUNS, numRuns: Math.ceil(RUNS.numRuns / 6) };

const COMPACT = ALL_AGGREGATES.filter(({ type }) => !['collect', 'countDistinct', 'percentile'].includes(type));

/** Before each batch in turn: whether the time for early firings has come. */
const clockTicks = fc.array(fc.boolean(), { minLength: 1, maxLength: 4 });
const options = fc.constantFrom({ earlyMs: EARLY_MS }, { updates: true }, { earlyMs: EARLY_MS, updates: true }, {});

/** The harness hands each batch to the combiner first, so that is where the clock moves. */
function expectModel(tested: StepUnderTest, { step, input }: WindowCase, given: Conditions, ticks: boolean[]) {
  const pieces = [...cut(input, given.batchSizes), [{ watermark: END_OF_TIME }]];
  const isDue = (batch: number) => step.earlyMs !== undefined && ticks[batch % ticks.length];
  const modelAfter = (count: number) =>
    runWindows(
      step,
      pieces.slice(0, count).flatMap((piece, batch) => (isDue(batch) ? [EARLY, ...piece] : piece)),
    );
  const own = tested.step;
  const run = (combines: boolean, check: (given: Conditions, batchCount: () => number) => void) => {
    let batches = 0;
    const createCombiner = () => {
      const combiner = combines ? own.createCombiner() : undefined;
      const add = (batch, floor) => {
        if (isDue(batches++)) tested.context.clock.leap(EARLY_MS);
        return combiner ? [...combiner.add(batch, floor), ...combiner.flush()] : [batch];
      };
      return { add, flush: () => [] };
    };
    tested.step = { ...own, createCombiner };
    check({ ...given, combines: true }, () => batches);
  };

  run(given.asColumns[0]!, (given) =>
    expectResults(tested, input, given, { key: step.key, ...modelAfter(pieces.length) }),
  );
  if (!step.updates) return;
  run(false, (given, batchCount) =>
    expectTable(tested, input, given, () => recordsOf(tableOf(modelAfter(batchCount()).out))),
  );
}

describe.each<WindowKind>(['tumbling', 'sliding', 'cumulative', 'session'])('%s windows', (kind) => {
  it('fire early and take results back as the model does, however batched, restored and rescaled', () => {
    const cases = fc.oneof(
      ...[ALL_AGGREGATES, COMPACT].map((aggregates) => windowCases({ kinds: [kind], aggregates, maxRecords: 20 })),
    );
    const property = fc.property(cases, options, conditions(), clockTicks, (drawn, more, given, ticks) => {
      const step = { ...drawn.step, ...more };
      expectModel(windowPlan(step), { ...drawn, step }, given, ticks);
    });
    fc.assert(property, runs);
  });

  it("do the same with a job's functions, which see records in order of arrival", () => {
    // Sessions merge values, which loses that order.
    const kinds = kind === 'session' ? fc.constant('process') : fc.constantFrom('process', 'reduce', 'aggregate');
    const cases = windowCases({ kinds: [kind], maxRecords: 20 });
    const property = fc.property(cases, options, kinds, conditions(), clockTicks, (drawn, more, made, given, ticks) => {
      const step = { ...drawn.step, ...more, key: ['key'], aggregates: IDS_AND_FIRING };
      expectModel(functionPlan(step, made), { ...drawn, step }, given, ticks);
    });
    fc.assert(property, runs);
  });
});

const window = { type: 'tumbling', sizeMs: 10, offsetMs: 0 } as const;
const record: Element = { time: 0, record: { key: 'a' } };
const rowsOf = (effects) => [...effects].flatMap((effect) => effect.out?.records() ?? []);

it('fires early with no input, and then waits for no clock until something changes', () => {
  const { open, context } = windowPlan({ window, earlyMs: EARLY_MS });
  const operator = open();
  feed(operator, [record]);
  context.clock.leap(EARLY_MS - 1);
  expect(rowsOf(operator.tick())).toEqual([]);
  context.clock.leap(1);
  expect(rowsOf(operator.tick())).toMatchObject([{ key: 'a', n: 1 }]);
  expect(operator.nextWallTimer).toBe(Infinity);
});

it('goes on from state that was saved with or without early', () => {
  const [plain, early] = [windowPlan({ window }), windowPlan({ window, earlyMs: EARLY_MS })];
  const first = plain.open();
  feed(first, [record]);
  const second = early.open(first.snapshot());
  early.context.clock.leap(EARLY_MS);
  expect(rowsOf(second.tick())).toMatchObject([{ n: 1 }]);
  expect(feed(plain.open(second.snapshot()), [record, { watermark: 9 }]).rows).toMatchObject([{ n: 2 }]);
});

it('forgets a result once its window cannot fire again', () => {
  const operator = windowPlan({ window, allowedLatenessMs: 5, updates: true }).open();
  feed(operator, [record, { watermark: 13 }]);
  expect(operator.inspect().rows).toBe(2);
  feed(operator, [{ watermark: 14 }]);
  expect([operator.inspect().bytes, operator.snapshot().size]).toEqual([0, 0]);
});

it('keeps one cell for each key of a cumulative day in steps of a second', () => {
  const day = { type: 'cumulative', sizeMs: 86_400_000, stepMs: 1000, offsetMs: 0 } as const;
  const operator = windowPlan({ window: day }).open();
  const seconds = Array.from({ length: 5000 }, (_, second) => second);
  const { rows } = feed(
    operator,
    seconds.flatMap((second) => [{ ...record, time: 1000 * second }, { watermark: 1000 * second + 999 }]),
  );
  expect(rows.map(({ n }) => n - 1).join()).toBe(seconds.join());
  expect(operator.inspect().rows).toBe(1);
});
