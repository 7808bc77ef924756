import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { Batch } from '../../shared/batch/batch.js';
import { numberColumn, numericColumn, valueColumn } from '../../shared/batch/column.js';
import { exact } from '../../shared/batch/numeric.js';
import { DELETE } from '../../shared/batch/row-kinds.js';
import { OneCell } from '../../test/support/aggregates.js';
import { textColumn } from '../../test/support/decode.js';
import { wholeNumbers, written } from '../../test/support/whole-numbers.js';

const batchOf = (values) => Batch.ofRecords(values.map((x) => ({ x })));
const deletionOf = (batch) => batch.with({ kinds: new Uint8Array(batch.length).fill(DELETE) });

const COLUMNS = [
  (wholes) => textColumn(wholes.map(String)),
  (wholes) => valueColumn(wholes.map(written)),
  (wholes) => valueColumn(wholes),
  (wholes) => numericColumn(wholes.map((whole) => exact(whole))),
];

describe.each([
  ['sum(x)', (a, b) => a + b],
  ['min(x)', (a, b) => (a < b ? a : b)],
  ['max(x)', (a, b) => (a > b ? a : b)],
])('%s of whole numbers is exact', (call, fold) => {
  const part = fc.record({
    wholes: fc.array(wholeNumbers, { minLength: 1 }),
    toColumn: fc.constantFrom(...COLUMNS),
    way: fc.constantFrom('added', 'merged', 'combined'),
  });
  const toBatch = ({ wholes, toColumn }) => Batch.ofColumns(wholes.length, [['x', toColumn(wholes)]]);
  const expected = (parts) => written(parts.flatMap(({ wholes }) => wholes).reduce(fold));

  test('however they are merged, sent and restored', () => {
    const property = fc.property(fc.array(part, { minLength: 1 }), (parts) => {
      let cell = new OneCell(call);
      for (const each of parts) {
        if (each.way === 'combined') cell.absorb(new OneCell(call).add(toBatch(each)).send());
        else cell = cell.add(toBatch(each), { apart: each.way === 'merged' }).restored();
      }
      expect(cell.result).toBe(expected(parts));
    });
    fc.assert(property, { seed: 1, numRuns: 200 });
  });

  test('when some are taken back', () => {
    const property = fc.property(part, fc.array(part), (kept, others) => {
      const cell = new OneCell(call, true);
      for (const each of [...others, kept]) cell.add(toBatch(each), { apart: each.way === 'merged' });
      const restored = cell.restored();
      expect(restored.result).toBe(expected([kept, ...others]));
      for (const each of others) restored.add(deletionOf(toBatch({ ...each, toColumn: kept.toColumn })));
      expect(restored.result).toBe(expected([kept]));
    });
    fc.assert(property, { seed: 2, numRuns: 200 });
  });
});

describe.each([false, true])('where retracts is %s', (retracts) => {
  test.each([
    ['sum(x)', [9007199254740991, 2], '9007199254740993'],
    ['sum(x)', [9007199254740991, 2, -9007199254740991], 2],
    ['sum(x)', ['9223372036854775807', '9223372036854775807'], '18446744073709551614'],
    ['sum(x)', ['1780000000000000002', 0.5], 1.78e18],
    ['sum(x)', [0.1, 0.2], 0.1 + 0.2],
    ['sum(x)', [1e20, 1e20], 2e20],
    ['sum(x)', [1e308, 1e308], 'Infinity'],
    ['avg(x)', [-1e308, -1e308], '-Infinity'],
    ['avg(x)', ['1780000000000000001', '-1780000000000000000'], 0.5],
    ['sum(x)', [true, false, true, null], 2],
    ['sum(x > 1)', [1, 2, 3], 2],
    ['max(x)', [false, true], 1],
    ['percentile(x, 0.5)', [false, true], 0.5],
    ['percentile(x, 0.5)', [-1e308, 1e308], 0],
    ['count(x)', [0, '', false, null, undefined], 3],
    ['max(x)', ['9', '10'], 10],
    ['max(replace(x, "$", ""))', ['$9', '$10'], 10],
    ['max(text(x))', ['9', 10, null], '9'],
    ['min(text(x))', ['pear', 'apple'], 'apple'],
    ['min(text(x))', [null], null],
    [{ type: 'max', field: 'x', as: 'text' }, ['pear', 'apple'], 'pear'],
    ['max(x)', ['2024-01-31T08:00:00Z', '2024-01-31T09:00:00+02:00'], '2024-01-31T08:00:00Z'],
    ['min(x)', ['2024-01-31 00:00:01', '2024-01-31', '2024-02-01'], '2024-01-31'],
    ['max(x)', ['2024-01-31T08:00:00.000000001Z', '2024-01-31T09:00+01'], '2024-01-31T08:00:00.000000001Z'],
    ['max(x)', ['2024-01-31T08:00Z', '2024-01-31T09:00+01:00'], '2024-01-31T09:00+01:00'],
    ['min(x)', ['17:00', '08:30:15'], '08:30:15'],
    ['max(x)', ['1970-01-02', 1e9], 1e9],
  ])('%j of %j is %j, in either order', (call, values, expected) => {
    for (const order of [values, values.toReversed()]) {
      const cell = new OneCell(call, retracts);
      for (const value of order) cell.add(batchOf([value]), { apart: true });
      expect([cell.restored().result, cell.rejected]).toEqual([expected, []]);
    }
  });

  test('decimals add up exactly', () => {
    const batch = Batch.ofColumns(3, [['x', numericColumn([exact(1n, 1), exact(20n, 2), NaN])]]);
    expect(new OneCell('sum(x)', retracts).add(batch).restored().result).toBe(0.3);
  });

  test.each([
    ['sum(x)', Infinity, 'x is beyond ±1.8e308'],
    ['avg(x)', -Infinity, 'x is beyond ±1.8e308'],
    ['max(x)', Infinity, 'x is beyond ±1.8e308'],
    ['sum(x)', '2024-01-31', 'x is "2024-01-31", which is not a number'],
    ['max(x)', 'pear', 'not a number or an ISO date or time; to compare it as text, write text(x)'],
    ['max(x)', '2024-02-30', 'not a number or an ISO date'],
  ])('%s rejects %s', (call, value, reason) => {
    const cell = new OneCell(call, retracts).add(batchOf([1, value]));
    expect([cell.result, cell.rejected]).toEqual([1, [expect.stringContaining(reason)]]);
  });
});

test('max(text(x)) goes on from the number that format 1 saved', () => {
  const loaded = (saved) => new OneCell('max(text(x))').absorb([numberColumn(Float64Array.of(saved))]);
  expect([loaded(7).add(batchOf(['5'])).result, loaded(NaN).result]).toEqual(['7', null]);
});

test.each([false, true])('an infinity that cannot win stands for no value (retracting: %s)', (retracts) => {
  const least = new OneCell('min(x)', retracts).add(batchOf([Infinity, 3, Infinity]));
  const greatest = new OneCell('max(x)', retracts).add(batchOf([-Infinity]));
  expect([least.result, least.rejected, greatest.restored().result]).toEqual([3, [], -Infinity]);
});
