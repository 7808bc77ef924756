import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Batch } from '../../shared/batch/batch.js';
import { DELETE, INSERT } from '../../shared/batch/row-kinds.js';
import { aggregate } from '../../test/model/aggregates.js';
import { OneCell } from '../../test/support/aggregates.js';

function changes(rows, hasTimes = false) {
  return Batch.ofRecords(
    rows.map(({ x }) => ({ x })),
    {
      kinds: Uint8Array.from(rows, ({ kind }) => kind),
      times: hasTimes ? Float64Array.from(rows, ({ time }) => time) : undefined,
    },
  );
}

function after(call, inserted, deleted) {
  const rows = [...inserted.map((x) => ({ x, kind: INSERT })), ...deleted.map((x) => ({ x, kind: DELETE }))];
  return new OneCell(call, true).add(changes(rows)).restored().result;
}

const numbers = fc.option(fc.integer({ min: -20, max: 20 }).map((x) => x / 4));
const anything = fc.constantFrom(null, 1, '1', true, 'a', '\0', [1], { a: 1 });

test.each([
  [{ type: 'count' }, anything],
  ...['sum', 'avg', 'min', 'max'].map((type) => [{ type, of: 'x' }, numbers]),
  [{ type: 'percentile', of: 'x', fraction: 0.3 }, numbers],
  ...['count', 'countDistinct', 'collect', 'first', 'last'].map((type) => [{ type, of: 'x' }, anything]),
])('%j is that of the rows that remain', (spec, values) => {
  const step = fc.record({ x: values, time: fc.nat(3), deletes: fc.option(fc.nat(), { freq: 2 }) });
  const batches = fc.array(fc.tuple(fc.array(step, { maxLength: 30, size: 'max' }), fc.boolean()));
  const property = fc.property(batches, fc.boolean(), (batches, hasTimes) => {
    let cell = new OneCell({ type: spec.type, field: spec.of, fraction: spec.fraction }, true);
    const held = [];
    for (const [steps, restores] of batches) {
      const rows = steps.map(({ x, time, deletes }) => {
        if (deletes === null || held.length === 0) {
          held.push({ record: { x }, time: hasTimes ? time : 0 });
          return { x, time, kind: INSERT };
        }
        const chosen = JSON.stringify(held[deletes % held.length]);
        const [gone] = held.splice(
          held.findIndex((event) => JSON.stringify(event) === chosen),
          1,
        );
        return { x: gone.record.x, time: gone.time, kind: DELETE };
      });
      cell.add(changes(rows, hasTimes), { apart: rows.every(({ kind }) => kind === INSERT) });
      if (restores) cell = cell.restored();
      expect(cell.result).toEqual(aggregate(spec, held));
    }
  });
  fc.assert(property, { seed: 1, numRuns: 60 });
});

test('a sum keeps no trace of what was taken back', () => {
  expect(after('sum(x)', [0.1, 0.2], [0.2])).toBe(0.1);
  expect(after('sum(x)', [1e20, 1], [1e20])).toBe(1);
  expect(after('sum(x)', [0.1, null], [0.1])).toBeNull();
  const double = fc.double({ noNaN: true, min: -8e307, max: 8e307 });
  const property = fc.property(fc.array(double), double, double, (others, a, b) => {
    expect(after('sum(x)', [a, ...others, b], others)).toBe(a + b + 0);
  });
  fc.assert(property, { seed: 2, numRuns: 500 });
});

test.each(['min(x)', 'max(x)', 'percentile(x, 0.5)', 'countDistinct(x)', 'collect(x)', 'first(x)', 'last(x)'])(
  '%s ignores the deletion of a value that it does not hold',
  (call) => expect(after(call, [1, 5], [0, 3, 9])).toEqual(after(call, [1, 5], [])),
);

test.each(['count()', 'sum(x)', 'avg(x)', 'min(x)', 'first(x)'])('%s ignores a deletion while it is empty', (call) => {
  const rows = [
    { x: 7, kind: DELETE },
    { x: 1, kind: INSERT },
  ];
  expect(new OneCell(call, true).add(changes(rows)).result).toBe(1);
});

test('values that come in order do not make the multiset a chain', () => {
  const values = Array.from({ length: 50_000 }, (_, x) => x);
  expect(after('min(x)', values, values.slice(0, -2))).toBe(49_998);
});

test('with no times, first and last go by arrival', () => {
  const batches = [
    [null, 'a', 'b'],
    ['c', null],
  ].map((values) => Batch.ofRecords(values.map((x) => ({ x }))));
  const resultOf = (call) => new OneCell(call).add(batches[0]).restored().add(batches[1]).result;
  expect([resultOf('first(x)'), resultOf('last(x)')]).toEqual(['a', 'c']);
});
