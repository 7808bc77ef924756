import fc from 'fast-check';
import { expect, it } from 'vitest';
import { Batch } from '../../../shared/batch/batch.js';
import type { Notation } from '../../../shared/batch/column.js';
import { toNumbers } from '../../../shared/batch/numbers.js';
import { DELETE, INSERT } from '../../../shared/batch/row-kinds.js';
import { conditions, expectResults, expectTable, RUNS, stepUnderTest } from '../../../test/conformance/keyed-step.js';
import { dedupeStep } from '../../../test/jobs/documents.js';
import { streams } from '../../../test/model/cases.js';
import { type DedupeStep, runDedupe } from '../../../test/model/dedupe.js';
import { type Element, ended, recordsOf, tableOf } from '../../../test/model/stream.js';
import { columnOf, feed } from '../../../test/support/batches.js';

const steps = (keep: DedupeStep['keep']) =>
  fc.record<DedupeStep>({
    key: fc.constantFrom(['key'], ['key', 'region']),
    keep: fc.constant(keep),
    withinMs: fc.option(fc.nat(12), { nil: undefined }),
  });
const tested = (step: DedupeStep) => stepUnderTest({ unique: dedupeStep(step, 'events') });
const at = (time: number, id: number): Element => ({ time, record: { key: 'a', id } });
const idsOf = ({ rows }) => rows.map(({ id }) => id);

it.each(['first', 'earliest'] as const)(
  'keeps the %s as the model does, however batched, restored and rescaled',
  (keep) => {
    const property = fc.property(steps(keep), streams(), conditions(), (step, input, given) => {
      const model = { key: step.key, ...runDedupe(step, ended(input)), keepsState: step.withinMs === undefined };
      expectResults(tested(step), input, given, model);
    });
    fc.assert(property, RUNS);
  },
);

it('keeps the latest as the model does, however batched, restored and rescaled', () => {
  const property = fc.property(steps('latest'), streams(), conditions(), (step, input, given) =>
    expectTable(tested(step), input, given, (soFar) => recordsOf(tableOf(runDedupe(step, soFar).out))),
  );
  fc.assert(property, RUNS);
});

it('forgets a key only once the watermark is past its time plus within, and warns of a record that comes later still', () => {
  const step = tested({ key: ['key'], keep: 'first', withinMs: 10 });
  const operator = step.open();
  expect(idsOf(feed(operator, [at(0, 1), { watermark: 10 }, at(9, 2), { watermark: 11 }, at(9, 3)]))).toEqual([1, 3]);
  expect(step.warnings).toEqual([]);
  expect(idsOf(feed(operator, [{ watermark: 50 }, at(9, 4)]))).toEqual([4]);
  expect(step.warnings).toEqual([expect.stringContaining('Raise "within"')]);
});

it.each(['first', 'earliest', 'latest'] as const)('warns of duplicates that are far apart, keeping the %s', (keep) => {
  const warningsOf = (...times: number[]) => {
    const step = tested({ key: ['key'], keep, withinMs: 10 });
    feed(step.open(), times.map(at));
    return step.warnings;
  };
  expect([warningsOf(0, 20), warningsOf(20, 0)]).toEqual([[], []]);
  const warned = [expect.stringContaining('only when the watermark passes')];
  expect([warningsOf(0, 21), warningsOf(21, 0)]).toEqual([warned, warned]);
});

it('takes a record exactly at the watermark as on time', () => {
  const operator = tested({ key: ['key'], keep: 'earliest' }).open();
  const { rows, late } = feed(operator, [at(7, 1), { watermark: 5 }, at(5, 2), at(4, 3)]);
  expect([rows, recordsOf(late)]).toEqual([[], [{ key: 'a', id: 3 }]]);
  expect(idsOf(feed(operator, [{ watermark: 6 }]))).toEqual([2]);
});

it("keeps each record's own way of spelling numbers", () => {
  const { open } = tested({ key: ['key'], keep: 'latest' });
  const csv = (amount: string, notation: Notation) =>
    Batch.ofColumns(
      1,
      [
        ['key', columnOf(['a'])],
        ['amount', { ...columnOf([amount]), notation }],
      ],
      { times: Float64Array.of(1) },
    );
  const before = open();
  feed(before, csv('1,500', 'comma'));
  const { batches } = feed(open(before.snapshot()), csv('1,500', 'point'));
  expect(
    batches.map((batch) => [batch.kinds?.[0] ?? INSERT, toNumbers(batch.column('amount'), '').column.values[0]]),
  ).toEqual([
    [DELETE, 1.5],
    [INSERT, 1500],
  ]);
});

it.each([
  ['point', '1.5'],
  ['comma', '1,5'],
])('keeps an update in one batch when JSON replaces CSV with a decimal %s', (notation: Notation, amount) => {
  const operator = tested({ key: ['key'], keep: 'latest' }).open();
  const times = Float64Array.of(1, 1);
  const amounts = { ...columnOf([amount, amount]), notation };
  feed(operator, Batch.ofColumns(2, Object.entries({ key: columnOf(['a', 'b']), amount: amounts }), { times }));
  const { batches } = feed(
    operator,
    Batch.ofRecords(
      ['a', 'b'].map((key) => ({ key, amount: 2 })),
      { times },
    ),
  );
  expect(batches.map((batch) => [...toNumbers(batch.column('amount'), '').column.values])).toEqual([[1.5, 2, 1.5, 2]]);
});
