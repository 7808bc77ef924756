import fc from 'fast-check';
import { expect, it } from 'vitest';
import { Batch } from '../../../shared/batch/batch.js';
import { toNumbers } from '../../../shared/batch/numbers.js';
import { conditions, expectResults, RUNS, stepUnderTest } from '../../../test/conformance/keyed-step.js';
import { overStep } from '../../../test/jobs/documents.js';
import { ALL_AGGREGATES, keyFields, streams } from '../../../test/model/cases.js';
import { type OverStep, runOver } from '../../../test/model/over.js';
import { type Element, ended } from '../../../test/model/stream.js';
import { columnOf, feed } from '../../../test/support/batches.js';

const AGGREGATES = [
  ...ALL_AGGREGATES.filter(({ type }) => type !== 'watermark' && type !== 'firing'),
  { name: 'before', type: 'previous', of: 'value', offset: 1 },
  { name: 'third', type: 'previous', of: 'id', offset: 3 },
];
const frames = fc.oneof(
  fc.record({ rows: fc.integer({ min: 1, max: 9 }) }),
  fc.record({ rangeMs: fc.nat(12) }),
  fc.constantFrom({}, { rangeMs: Infinity }),
);
const steps = fc
  .tuple(
    keyFields,
    frames,
    fc.option(fc.integer({ min: 1, max: 6 })),
    fc.oneof(fc.subarray(AGGREGATES, { maxLength: 2 }), fc.subarray(AGGREGATES)),
  )
  .map(([key, frame, slack, aggregates]): OverStep => {
    const forgetAfterMs = slack === null ? undefined : slack + (Number.isFinite(frame.rangeMs) ? frame.rangeMs : 0);
    return { key, ...frame, forgetAfterMs, aggregates };
  });
const tested = (options: object) => stepUnderTest({ running: { type: 'over', input: 'events', ...options } });
const at = (time: number, x: unknown): Element => ({ time, record: { x } });

it('gives what the model does, however batched, restored and rescaled', () => {
  const property = fc.property(steps, streams(40), conditions(), (step, input, given) => {
    const outlives = step.aggregates.some(({ type }) => type === 'previous' || !Number.isFinite(step.rangeMs));
    const model = { key: step.key, ...runOver(step, ended(input)), keepsState: outlives && !step.forgetAfterMs };
    expectResults(tested(overStep(step, 'events')), input, given, model);
  });
  fc.assert(property, RUNS);
});

it('keeps no trace of a large value that has left the frame, and keeps long whole numbers exact', () => {
  const input = [at(1, 1e20), at(2, 1), at(3, 1), at(4, '9007199254740993'), at(5, 2)];
  const { rows } = feed(tested({ rows: 2, aggregates: { sum: 'sum(x)', max: 'max(x)' } }).open(), ended(input));
  expect(rows.slice(2).map(({ sum, max }) => [sum, max])).toEqual([
    [2, 1],
    ['9007199254740994', '9007199254740993'],
    ['9007199254740995', '9007199254740993'],
  ]);
});

it('rejects a record that an aggregate cannot read, and leaves it out of every frame', () => {
  const operator = tested({ aggregates: { sum: 'sum(x)', before: 'previous(x)' } }).open();
  const { rows, rejected } = feed(operator, ended([at(1, 1), at(2, 'many'), at(3, 2)]));
  expect(rows.at(-1)).toEqual({ x: 2, sum: 3, before: 1 });
  expect(rejected.map(({ reason }) => reason)).toEqual(['x is "many", which is not a number']);
});

it('rejects a record that cannot take a field, unless it only sorts', () => {
  const records = [7, 'a', [1], new Date(0), { x: 1 }];
  const run = (options: object) =>
    feed(
      tested(options).open(),
      Batch.ofRecords(records, { times: new Float64Array(5), marks: { rows: [5], values: [1] } }),
    );
  const { rows, rejected } = run({ aggregates: { n: 'count()' } });
  expect(rows).toEqual([{ x: 1, n: 1 }]);
  expect(rejected.map(({ reason }) => reason)).toEqual(Array(4).fill(expect.stringContaining('make it an object')));
  expect(run({}).rows).toEqual(records);
});

it('lets a record go as soon as it is out of range of all that may yet come', () => {
  const operator = tested({ range: '10ms', aggregates: { n: 'count()' } }).open();
  feed(operator, [at(0, 1), at(5, 1), { watermark: 10 }]);
  const rowsAt = (watermark: number) => (feed(operator, [{ watermark }]), operator.inspect().rows);
  // The key's own cell counts as one.
  expect([10, 11, 15, 16].map(rowsAt)).toEqual([3, 2, 2, 0]);
});

it('cuts its output short where each result is a long list', () => {
  const input = Array.from({ length: 2000 }, (_, time) => at(time, time));
  const { batches } = feed(tested({ aggregates: { all: 'collect(x)' } }).open(), ended(input));
  expect(batches.map(({ length }) => length)).toEqual([1448, 552, 0]);
});

it("gives an earlier record's text with its file's way of spelling numbers", () => {
  const step = tested({ aggregates: { before: 'previous(x)' } });
  const operator = step.open();
  const column = { ...columnOf(['1.500', '2,5']), notation: 'comma' };
  feed(operator, Batch.ofColumns(2, [['x', column]], { times: Float64Array.of(1, 2) }));
  const [batch] = feed(operator, [{ watermark: 3 }]).batches;
  expect([[...toNumbers(batch.column('before'), '').column.values], step.warnings]).toEqual([[NaN, 1500], []]);
  feed(operator, ended([at(3, 1.5)]));
  expect(step.warnings).toEqual([expect.stringContaining('take it of number(x)')]);
});
