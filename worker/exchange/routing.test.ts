import { expect, test } from 'vitest';
import { Batch } from '../../shared/batch/batch.js';
import { valuesOf } from '../../shared/batch/column.js';
import { hashKey, keyGroupOf, subtaskOfGroup } from '../../shared/key-groups.js';
import { createRouter } from './routing.js';

const batch = Batch.ofRecords(
  [...'abcabc'].map((id) => ({ user: { id } })),
  { marks: { rows: [6], values: [9] } },
);

test.each([
  ['broadcast', ['abcabc', 'abcabc']],
  ['rebalance', ['acb', 'bac']],
  [
    'keyed',
    [0, 1].map((subtask) =>
      [...'abcabc'].filter((id) => subtaskOfGroup(keyGroupOf(hashKey(id), 128), 2, 128) === subtask).join(''),
    ),
  ],
])('%s gives each receiver its records in order, and every watermark', (routing, expected) => {
  const parts = createRouter({ routing, key: ['user.id'] }, 2, 128, 0).split(batch);
  expect(parts.map((part) => valuesOf(part.column('user.id')).join(''))).toEqual(expected);
  expect(parts.map(({ lastWatermark }) => lastWatermark)).toEqual([9, 9]);
});
