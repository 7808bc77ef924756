import { expect, test } from 'vitest';
import { Batch } from '../../shared/batch/batch.js';
import { parseExpression } from '../../shared/expression/syntax.js';
import { createFilter } from './filter.js';
import { createMap } from './map.js';

const records = [
  { a: '1', b: 'x' },
  { a: 'one', b: 'y' },
  { a: '3', b: 'z' },
];
const batch = Batch.ofRecords(records, { times: Float64Array.of(10, 20, 30), marks: { rows: [2], values: [15] } });
const rejected = [
  { raw: '{"a":"one","b":"y"}', reason: 'a is "one", which is not a number', partition: null, position: null },
];

function run(operator) {
  const [{ rejected }, { out }] = operator.process(batch);
  return { rejected, records: out.records(), times: [...out.times], marksAt: out.marks.rows };
}

test('a filter keeps times and watermarks in place, and rejects the rows that fail', () => {
  expect(run(createFilter({ where: parseExpression('a > 2') }))).toEqual({
    rejected,
    records: [records[2]],
    times: [30],
    marksAt: [0],
  });
});

test.each([
  [
    {
      set: [
        ['a', 'b'],
        ['b', 'a * 2'],
      ],
    },
    [
      { a: 'x', b: 2 },
      { a: 'z', b: 6 },
    ],
  ],
  [
    { set: [['c', '+a']], keep: ['b'] },
    [
      { b: 'x', c: 1 },
      { b: 'z', c: 3 },
    ],
  ],
  [
    { set: [['c', '+a']], drop: ['b'] },
    [
      { a: '1', c: 1 },
      { a: '3', c: 3 },
    ],
  ],
])('a map computes from the incoming record, case %#', (node, expected) => {
  expect(run(createMap({ ...node, set: node.set.map(([field, text]) => [field, parseExpression(text)]) }))).toEqual({
    rejected,
    records: expected,
    times: [10, 30],
    marksAt: [1],
  });
});
