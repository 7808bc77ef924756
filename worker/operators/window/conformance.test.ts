import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { valueAt, valueColumn } from '../../../shared/batch/column.js';
import { fieldTree } from '../../../shared/expression/syntax.js';
import { windowsOf } from '../../../test/model/bounds.js';
import {
  ALL_AGGREGATES,
  pieceSizes,
  type WindowCase,
  windowCases,
  type WindowKind,
} from '../../../test/model/cases.js';
import { ended, inAnyOrder, isEvent, recordsOf } from '../../../test/model/stream.js';
import { runWindows } from '../../../test/model/windows.js';
import { type Conditions, feed, runUnder, type Seen, seenIn, windowPlan } from '../../../test/support/windows.js';
import { ObjectAccumulator } from '../../aggregates/object-accumulator.js';
import type { WindowDefinition } from './definition.js';

const [SEED, RUNS] = [Number(process.env.SEED ?? 1), Number(process.env.RUNS ?? 100)];
/** Calendar cases are slow to model, and share all but their bounds with tumbling ones. */
const runsOf = (kind: WindowKind) => ({ seed: SEED, numRuns: kind === 'calendar' ? Math.ceil(RUNS / 5) : RUNS });

const COMPACT = ALL_AGGREGATES.filter(({ type }) => !['collect', 'countDistinct', 'percentile'].includes(type));

const conditions = (combiner: fc.Arbitrary<Conditions['combiner']> = fc.constant(null)) =>
  fc.record<Conditions>({
    batchSizes: pieceSizes,
    asColumns: fc.array(fc.boolean(), { minLength: 1, maxLength: 3 }),
    resultRows: fc.constantFrom(1, 3, 8192),
    restores: fc.oneof(fc.constant([0]), fc.constant([1]), fc.array(fc.nat(3), { minLength: 1, maxLength: 5 })),
    combiner,
  });

const combinerLimits = fc.record({
  cellsMax: fc.constantFrom(1, 4, 1000),
  trialRecords: fc.constantFrom(5, 1000),
  rowsPerRecordMax: fc.constantFrom(0.5, 1),
  restTrialsMin: fc.constant(1),
  restTrialsMax: fc.constant(2),
});

/** Each key's rows in their order. Between keys, the order is free. */
function byKey(seen: Seen[], key: readonly string[], withWatermarks: boolean) {
  const rows: Record<string, unknown[]> = {};
  for (const { time, record, after } of seen) {
    (rows[JSON.stringify(key.map((field) => record[field]))] ??= []).push([time, record, withWatermarks && after]);
  }
  return rows;
}

function expectModel({ step, input }: WindowCase, given: Conditions, change?: Parameters<typeof runUnder>[3]) {
  const model = runWindows(step, ended(input));
  const actual = runUnder(given, step, input, change);
  // A combiner leaves out watermarks that change no result.
  const isExact = !given.combiner;
  expect(byKey(actual.out, step.key, isExact)).toEqual(byKey(seenIn(model.out), step.key, isExact));
  const late = seenIn(input).filter(({ record }) => recordsOf(model.late).includes(record));
  expect(byKey(actual.late, step.key, isExact)).toEqual(byKey(late, step.key, isExact));
  const watermarks = model.out.flatMap((element) => (isEvent(element) ? [] : [element.watermark]));
  expect(actual.watermarks).toEqual(isExact ? watermarks : watermarks.filter((w) => actual.watermarks.includes(w)));
  expect(actual.watermarks.at(-1)).toBe(watermarks.at(-1));
}

describe.each<WindowKind>(['tumbling', 'sliding', 'session', 'calendar'])('%s windows', (kind) => {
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

it.each<WindowKind>(['tumbling', 'sliding', 'calendar'])('a combiner changes no result of %s windows', (kind) => {
  const cases = windowCases({ kinds: [kind], aggregates: COMPACT });
  fc.assert(
    fc.property(cases, conditions(combinerLimits), (drawn, given) => expectModel(drawn, given)),
    runsOf(kind),
  );
});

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
    fc.property(cases, conditions(combinerLimits), (drawn, given) => expectModel(drawn, given, withOrderedIds)),
    runsOf('sliding'),
  );
});
