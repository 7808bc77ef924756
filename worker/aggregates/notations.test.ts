import { expect, it } from 'vitest';
import { Batch } from '../../shared/batch/batch.js';
import { valueColumn, valuesOf } from '../../shared/batch/column.js';
import { toNumbers } from '../../shared/batch/numbers.js';
import { stepUnderTest } from '../../test/conformance/keyed-step.js';
import { BEFORE_TIME, END_OF_TIME } from '../../test/model/stream.js';
import { columnOf, feed } from '../../test/support/batches.js';
import { decodeBatch, encodeBatch } from '../exchange/batch-codec.js';

const TUMBLING = { type: 'window', window: { type: 'tumbling', size: '1s' } };
const tested = (options: object) =>
  stepUnderTest({ step: { input: 'events', key: 'k', aggregates: { l: 'last(v)' }, ...options } });
const csv = (k: string, v: string, notation?: string) =>
  Batch.ofColumns(
    1,
    Object.entries({ k, v }).map(([name, text]) => [name, { ...columnOf([text]), notation }]),
    { times: Float64Array.of(1) },
  );
const numbersOf = (column) => [...toNumbers(column, '').column.values];
const read = (batches: Batch[], field: string) =>
  batches.filter(({ length }) => length > 0).flatMap((batch) => numbersOf(batch.column(field)));
const finish = (operator) => feed(operator, [{ watermark: END_OF_TIME }]).batches;

it.each([
  TUMBLING,
  { type: 'window', window: { type: 'session', gap: '1s' } },
  { type: 'window', window: { type: 'count', size: 3, slide: 2 } },
  { ...TUMBLING, key: ['k', 'v'] },
])('keeps the notation of keys, first, last and collect across a restore: %j', (options) => {
  const step = tested({ aggregates: { f: 'first(v)', l: 'last(v)', all: 'collect(v)' }, ...options });
  const before = step.open();
  feed(before, csv('2,5', '1.500', 'comma'));
  const batches = finish(step.open(step.open(before.snapshot()).snapshot()));
  expect(['k', 'f', 'l'].map((field) => read(batches, field))).toEqual([[2.5], [1500], [1500]]);
  const lists = batches[0].column('all');
  expect(numbersOf({ ...valueColumn(valuesOf(lists).flat()), notation: lists.notation })).toEqual([1500]);
  expect(step.warnings).toEqual([]);
});

it('gives it to each key group, wherever that is restored', () => {
  const step = tested(TUMBLING);
  const before = step.open();
  for (const key of 'abcd') feed(before, csv(key, '9,5', 'comma'));
  const groups = [...before.snapshot()];
  expect(groups.length).toBeGreaterThan(1);
  expect(groups.flatMap((group) => read(finish(step.open(new Map([group]))), 'l'))).toEqual([9.5, 9.5, 9.5, 9.5]);
});

it('keeps it through the combiner', () => {
  const step = tested(TUMBLING);
  const [combiner, operator] = [step.step.createCombiner(), step.open()];
  const sent = [...combiner.add(csv('2,5', '1.500', 'comma'), BEFORE_TIME), ...combiner.flush()];
  expect(sent.map(({ weights }) => [...weights])).toEqual([[1]]);
  feed(operator, decodeBatch(encodeBatch(sent[0])));
  const batches = finish(operator);
  expect([read(batches, 'k'), read(batches, 'l')]).toEqual([[2.5], [1500]]);
});

it.each([{ type: 'aggregate' }, { ...TUMBLING, allowedLateness: '1m', updates: true }])(
  'keeps it in both rows of an update: %j',
  (options) => {
    const step = tested(options);
    const before = step.open();
    feed(before, [{ watermark: 2000 }]);
    feed(before, csv('a', '9,5', 'likely comma'));
    const { batches } = feed(step.open(before.snapshot(), 2000), csv('a', '10,25', 'likely comma'));
    expect(read(batches, 'l')).toEqual([9.5, 10.25]);
  },
);

it('warns where notations meet, but only of a result that they read differently', () => {
  const step = tested({ type: 'aggregate' });
  const operator = step.open();
  feed(operator, csv('a', '7'));
  expect(read(feed(operator, csv('b', '9,5', 'comma')).batches, 'l')).toEqual([9.5]);
  expect(step.warnings).toEqual([]);
  feed(operator, csv('c', '1.500'));
  expect(step.warnings).toEqual([expect.stringContaining('where "l" is read as a number, it may be misread')]);
});
