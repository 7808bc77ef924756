import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Batch } from '../../shared/batch/batch.js';
import { numberColumn, valueColumn } from '../../shared/batch/column.js';
import { fieldTree } from '../../shared/expression/syntax.js';
import { OneCell } from '../../test/support/aggregates.js';
import { percentile } from './percentile.js';

const batchOf = (values) => Batch.ofColumns(values.length, [['x', valueColumn(values)]]);
const range = (length, valueOf) => Array.from({ length }, (_, index) => valueOf(index));
const resultOf = (call, values) => new OneCell(call).add(batchOf(values)).result;

test.each([
  ['approxDistinct(x)', (index) => `user-${index}`],
  ['approxPercentile(x, 0.9)', (index) => (index % 1000) * 0.37],
  ['approxPercentile(x, 0.4)', (index) => (-1.02) ** index],
])('%s does not depend on order, batches or merging', (call, valueOf) => {
  const part = fc.tuple(fc.nat(8000), fc.constantFrom(0, 3, 300, 3000), fc.boolean());
  const property = fc.property(fc.array(part, { maxLength: 5 }), (parts) => {
    const lists = parts.map(([from, length]) => range(length, (index) => valueOf(from + index)));
    const cell = new OneCell(call);
    lists.forEach((list, index) => {
      if (parts[index][2]) cell.absorb(new OneCell(call).add(batchOf(list)).send());
      else cell.add(batchOf(list), { apart: true });
    });
    expect(cell.restored().result).toBe(resultOf(call, lists.flat().reverse()));
  });
  fc.assert(property, { seed: 1, numRuns: 30 });
});

test('approxDistinct is exact for a small cell, and compares values as countDistinct does', () => {
  expect(resultOf('approxDistinct(x)', [1, '1', 1, null, undefined, '', { a: 1, b: 2 }, { b: 2, a: 1 }])).toBe(4);
  expect(
    resultOf(
      'approxDistinct(x)',
      range(2000, (index) => index % 512),
    ),
  ).toBe(512);
});

test.each([600, 5000, 40_000, 100_000])('approxDistinct of %i values has a standard error of about 0.81%', (count) => {
  const errors = range(12, (trial) => {
    const values = range(count, (index) => (trial % 2 ? `${trial}-${index}` : trial * 1e6 + index));
    return resultOf('approxDistinct(x)', values) / count - 1;
  });
  expect(Math.hypot(...errors) / Math.sqrt(errors.length)).toBeLessThan(0.012);
  expect(Math.max(...errors.map(Math.abs))).toBeLessThan(0.025);
});

test('approxPercentile is within 1% of percentile', () => {
  const values = fc.array(fc.double({ min: 1e-300, noNaN: true, noDefaultInfinity: true }), {
    minLength: 1,
    maxLength: 200,
    size: 'max',
  });
  const property = fc.property(values, fc.constantFrom(1, -1), fc.nat(100), (sizes, sign, percent) => {
    const values = sizes.map((size) => sign * size);
    const [near, exact] = ['approxPercentile', 'percentile'].map((name) =>
      resultOf(`${name}(x, ${percent / 100})`, values),
    );
    expect(Math.abs(near / exact - 1)).toBeLessThan(0.01);
  });
  fc.assert(property, { seed: 2, numRuns: 300 });
  expect(
    resultOf(
      'approxPercentile(x, 0.5)',
      range(101, (index) => index - 20),
    ),
  ).toBe(30);
  expect(resultOf('approxPercentile(x, 0.5)', [null])).toBeNull();
});

test('a sketch is small for a small cell, and bounded for any', () => {
  const savedLength = (call, values) => new OneCell(call).add(batchOf(values)).save()[0].values[0].length;
  const wide = range(60_000, (index) => (-1.01) ** index);
  expect(savedLength('approxDistinct(x)', [1, 2])).toBe(2);
  expect(savedLength('approxDistinct(x)', wide)).toBe(16_384);
  expect(savedLength('approxPercentile(x, 0.5)', [1, 2])).toBe(7);
  expect(savedLength('approxPercentile(x, 0.5)', wide)).toBeLessThan(8200);
  expect(resultOf('approxPercentile(x, 0.75)', wide) / 1.01 ** 30_000).toBeCloseTo(1, 0);
});

test('percentile holds a long list, and past its limit fails the job with the way out', () => {
  const values = Float64Array.from({ length: 100_001 }, (_, index) => -index);
  const batch = Batch.ofColumns(values.length, [['x', numberColumn(values)]]);
  expect(new OneCell('percentile(x, 0.5)').add(batch).restored().add(batch, { apart: true }).result).toBe(-50_000);

  const spec = { name: 'p99', type: 'percentile', of: fieldTree('ms'), fraction: 0.99 };
  const [limited] = percentile(() => numberColumn(values), spec, 2).accumulators;
  limited.grow(1);
  expect(() => limited.add(new Int32Array(3), Int32Array.of(0, 1, 2), batch)).toThrow(
    expect.objectContaining({
      code: 'AGGREGATE_TOO_LARGE',
      fatal: true,
      message: expect.stringMatching(/"p99".*approxPercentile\(ms, 0.99\)/),
    }),
  );
});
