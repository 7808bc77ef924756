import fc from 'fast-check';
import { expect, it } from 'vitest';
import { BATCH_ROWS_TARGET } from '../../shared/batch/batch.js';
import { RUNS, stepUnderTest } from '../../test/conformance/keyed-step.js';
import { cut, pieceSizes, streams } from '../../test/model/cases.js';
import { isEvent } from '../../test/model/stream.js';
import { runUnnest } from '../../test/model/unnest.js';
import { batchOf, elementsOf, feed } from '../../test/support/batches.js';
import { changes } from '../../test/support/changes.js';

const unnest = (options: object) => stepUnderTest({ each: { type: 'unnest', input: 'events', ...options } }).step;

it('gives what the model does, with times, kinds and watermarks in their places', () => {
  const steps = fc.record({
    field: fc.constant('list'),
    as: fc.constantFrom(undefined, 'item', 'value'),
    position: fc.constantFrom(undefined, 'place'),
    keepEmpty: fc.boolean(),
  });
  const lists = fc.infiniteStream(fc.option(fc.array(fc.constantFrom(1, 'a', null, [2], { b: 3 }), { maxLength: 3 })));
  const property = fc.property(
    steps,
    streams(20),
    lists,
    pieceSizes,
    fc.boolean(),
    (step, stream, drawn, sizes, form) => {
      const input = stream.map((element) => {
        if (!isEvent(element)) return element;
        const { time, record } = element;
        return { time, record: { ...record, list: drawn.next().value }, ...(record.mark && { deletes: true }) };
      });
      const operator = unnest(step);
      const out = cut(input, sizes).flatMap((piece) =>
        feed(operator, batchOf(piece, form)).batches.flatMap(elementsOf),
      );
      expect(out).toEqual(runUnnest(step, input));
    },
  );
  fc.assert(property, RUNS);
});

it.each([
  [undefined, { order: { id: 7, items: 'a' } }],
  ['item', { order: { id: 7 }, item: 'a' }],
])('takes a list from inside an object (as: %s)', (as, result) => {
  const input = [{ time: 0, record: { order: { id: 7, items: ['a'] } } }];
  for (const asColumns of [true, false])
    expect(feed(unnest({ field: 'order.items', as }), batchOf(input, asColumns)).rows).toEqual([result]);
});

it('gives a record that lacks the field its null under keepEmpty', () => {
  const { rows } = feed(unnest({ field: 'list', keepEmpty: true }), changes(['+', { id: 1 }]));
  expect(rows).toEqual([{ id: 1, list: null }]);
});

it('rejects what is no list', () => {
  const { rows, rejected } = feed(unnest({ field: 'x' }), changes(['+', { x: 'a,b' }], ['+', { x: [1] }]));
  expect(rows).toEqual([{ x: 1 }]);
  expect(rejected.map(({ reason }) => reason)).toEqual([expect.stringMatching(/is not a list.*split\(\)/)]);
});

it('cuts a long list into batches, but never an update', () => {
  const record = { x: new Array(BATCH_ROWS_TARGET + 1).fill(0) };
  const lengthsOf = (input) => feed(unnest({ field: 'x' }), input).batches.map(({ length }) => length);
  expect(lengthsOf([{ time: 0, record }])).toEqual([BATCH_ROWS_TARGET, 1]);
  expect(lengthsOf(changes(['-', record], ['+', record], ['+', { x: [1] }]))).toEqual([2 * record.x.length, 1]);
});
