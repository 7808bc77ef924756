import { expect, test, vi } from 'vitest';
import { Batch } from '../../shared/batch/batch.js';
import { numberColumn } from '../../shared/batch/column.js';
import { OneCell } from '../../test/support/aggregates.js';

vi.mock('node:worker_threads', () => ({ resourceLimits: { maxOldGenerationSizeMb: 16 } }));

function counting(from, length) {
  return Batch.ofColumns(length, [['x', numberColumn(Float64Array.from({ length }, (_, index) => from + index))]]);
}

test.each([false, true])('fails its job before its table outgrows the heap (retracts: %s)', (retracts) => {
  const cell = new OneCell('countDistinct(x)', retracts).add(counting(0, 2 ** 19));
  expect(cell.add(counting(0, 10)).result).toBe(2 ** 19);
  expect(() => cell.add(counting(-1, 1))).toThrow(
    expect.objectContaining({
      code: 'AGGREGATE_TOO_LARGE',
      fatal: true,
      message: expect.stringMatching(/524,288 values.*approxDistinct\(x\)/),
    }),
  );
});
