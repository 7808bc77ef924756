import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { valueAt, valueColumn } from '../../../shared/batch/column.js';
import { fieldTree } from '../../../shared/expression/syntax.js';
import { type Conditions, conditions, expectResults, RUNS } from '../../../test/conformance/keyed-step.js';
import { windowsOf } from '../../../test/model/bounds.js';
import { ALL_AGGREGATES, type WindowCase, windowCases, type WindowKind } from '../../../test/model/cases.js';
import { ended, inAnyOrder, recordsOf } from '../../../test/model/stream.js';
import { runWindows } from '../../../test/model/windows.js';
import { feed } from '../../../test/support/batches.js';
import { windowPlan } from '../../../test/support/windows.js';
import { ObjectAccumulator } from '../../aggregates/object-accumulator.js';
import type { WindowDefinition } from './definition.js';
import { type CombinerLimits, createCombiner } from './window-combiner.js';
import { WindowOperator } from './window-operator.js';

/** These are slow to model. Calendar windows share all but their bounds with tumbling ones. */
const FEWER_RUNS = { calendar: 5, cumulative: 4 };
const runsOf = (kind: WindowKind) => ({ ...RUNS, numRuns: Math.ceil(RUNS.numRuns / (FEWER_RUNS[kind] ?? 1)) });

const COMPACT = ALL_AGGREGATES.filter(({ type }) => !['collect', 'countDistinct', 'percentile'].includes(type));

const combinerLimits = fc.record({
  cellsMax: fc.constantFrom(1, 4, 1000),
  trialRecords: fc.constantFrom(5, 1000),
  rowsPerRecordMax: fc.constantFrom(0.5, 1),
  restTrialsMin: fc.constant(1),
  restTrialsMax: fc.constant(2),
});

function expectModel(
  { step, input }: WindowCase,
  given: Conditions,
  limits?: CombinerLimits,
  change = (same: WindowDefinition) => same,
) {
  const tested = windowPlan(step);
  const definition = change(tested.definition);
  tested.step = {
    createOperator: (environment) => new WindowOperator(definition, environment, tested.context),
    createCombiner: () => createCombiner(definition, tested.thresholds, limits),
  };
  expectResults(tested, input, given, { key: step.key, ...runWindows(step, ended(input)) });
}

describe.each<WindowKind>(['tumbling', 'sliding', 'cumulative', 'session', 'calendar'])('%s windows', (kind) => {
  it.each([
    ['any aggregates', ALL_AGGREGATES],
    ['aggregates of a fixed size', COMPACT],
  ])('give what the model gives with %s, however batched, restored and rescaled', (_, aggregates) => {
    const cases = windowCases({ kinds: [kind], aggregates });
    fc.assert(
      fc.property(cases, conditions(), (drawn, given) => expectModel(drawn, given)),
      runsOf(kind),
    );
  });

  it('report the windows that hold state, and the next firing', () => {
    const cases = windowCases({ kinds: [kind], aggregates: [{ name: 'n', type: 'count' }], maxRecords: 8 });
    const property = fc.property(cases, ({ step, input }) => {
      const operator = windowPlan(step).open();
      feed(operator, input);
      const report = operator.inspect();
      const watermark = input.findLast((element) => 'watermark' in element)?.watermark ?? -Infinity;

      // Lateness aside, the windows that hold state are those that the end of the input would fire.
      const waiting = recordsOf(runWindows(step, ended(input)).out.slice(runWindows(step, input).out.length));
      const ends = waiting.map(({ windowEnd }) => windowEnd as number);
      expect(report.nextFiring).toBe(ends.length > 0 ? Math.min(...ends) - 1 : null);
      for (const { start, end, keys } of report.windows) {
        expect(end - 1 + step.allowedLatenessMs).toBeGreaterThan(watermark);
        const rows = waiting.filter((row) => row.windowStart === start && row.windowEnd === end);
        if (end - 1 > watermark) expect(keys).toBe(rows.length);
        if (kind !== 'session') expect(windowsOf(step.window, start)).toContainEqual({ start, end });
      }
      if (step.allowedLatenessMs === 0) {
        const bounds = new Set(inAnyOrder(waiting.map(({ windowStart, windowEnd }) => [windowStart, windowEnd])));
        expect(report.windows).toHaveLength(Math.min(bounds.size, 8));
      }
    });
    fc.assert(property, runsOf(kind));
  });
});

it.each<WindowKind>(['tumbling', 'sliding', 'cumulative', 'calendar'])(
  'a combiner changes no result of %s windows',
  (kind) => {
    const cases = windowCases({ kinds: [kind], aggregates: COMPACT });
    fc.assert(
      fc.property(cases, conditions({ combines: true }), combinerLimits, (drawn, given, limits) =>
        expectModel(drawn, given, limits),
      ),
      runsOf(kind),
    );
  },
);

it('runs sessions a millisecond behind when told to', () => {
  const cases = windowCases({ kinds: ['session'] }).map((drawn) => ({ ...drawn, step: { ...drawn.step, lagMs: 1 } }));
  fc.assert(
    fc.property(cases, conditions(), (drawn, given) => expectModel(drawn, given)),
    runsOf('session'),
  );
});

it('never merges an accumulator that depends on order, not even for sliding windows', () => {
  const withOrderedIds = (definition: WindowDefinition): WindowDefinition => ({
    ...definition,
    createAggregates(inputs) {
      const input = inputs.values(fieldTree('id'));
      const ids = new ObjectAccumulator<unknown[]>({
        kind: 'ordered',
        adder: () => (state, row) => [...(state ?? []), valueAt(input(), row)],
        merge: () => expect.unreachable(),
        bytes: (state) => state.length,
      });
      const results = (cells) => valueColumn(ids.map(cells, (state) => state));
      return new Map([['ids', { accumulators: [ids], results }]]);
    },
  });
  const aggregates = [{ name: 'ids', type: 'collect', of: 'id' } as const];
  const cases = windowCases({ kinds: ['sliding', 'tumbling'], aggregates });
  fc.assert(
    fc.property(cases, conditions({ combines: true }), combinerLimits, (drawn, given, limits) =>
      expectModel(drawn, given, limits, withOrderedIds),
    ),
    runsOf('sliding'),
  );
});
