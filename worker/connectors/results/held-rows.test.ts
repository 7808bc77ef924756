import { expect, test } from 'vitest';
import { Batch } from '../../../shared/batch/batch.js';
import { HeldRows } from './held-rows.js';

test.each([
  ['count', 2, Infinity],
  ['size', 100, 4],
])('rows that the coordinator would not keep for their %s are counted, and not held', (_, retain, bytesMax) => {
  const held = new HeldRows(0, retain, bytesMax);
  for (const row of [1, 2, 3, 4, 5]) held.add(Batch.ofRecords([row]), Buffer.from(`${row}\n`));
  expect(held.take().map(({ skipped, lines }) => [skipped, String(lines)])).toEqual([[3, '4\n5\n']]);
});
