import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Batch } from '../../shared/batch/batch.js';
import { NULL_TEXT, numberColumn, valueColumn } from '../../shared/batch/column.js';
import { decodeFrame, encodeFrame } from './frames.js';

const channel = { node: 'counts', subtask: 1, input: 0 };
const across = (element) => decodeFrame(encodeFrame({ type: 'element', channel, element })).element;

test('every kind of column arrives as it left', () => {
  const text = {
    kind: 'text',
    bytes: Buffer.from('..ä,bc'),
    starts: Int32Array.of(2, NULL_TEXT, 5),
    ends: Int32Array.of(4, NULL_TEXT, 5),
    notation: 'comma',
  };
  const meta = {
    marks: { rows: [1, 3], values: [-5, 2 ** 50] },
    times: Float64Array.of(1, 2, 3),
    weights: Float64Array.of(4, 5, 6),
    kinds: Uint8Array.of(0, 1, 0),
    selected: new Map([['key', numberColumn(Float64Array.of(3, 2, 1))]]),
  };
  const origin = { partition: 'a.csv', positions: Float64Array.of(7, 8, 9) };
  const columns = [
    ['t', text],
    ['n', numberColumn(Float64Array.of(-0, NaN, 1.5))],
    ['v', valueColumn([undefined, null, { a: [true] }])],
  ];
  const batch = across(Batch.ofColumns(3, columns, { ...meta, origin }));
  expect(batch.records()).toEqual([
    { t: 'ä', n: -0 },
    { t: null, n: null, v: null },
    { t: '', n: 1.5, v: { a: [true] } },
  ]);
  expect(batch).toMatchObject({ ...meta, origin });
  expect(batch.column('t').notation).toBe('comma');
});

test.each([
  [
    {
      when: new Date(5),
      id: 2n ** 70n,
      small: 1n,
      big: 2 ** 53,
      seen: new Set([1]),
      by: new Map([[1, 'a']]),
      bytes: Uint8Array.of(1),
    },
  ],
  [JSON.parse('{"__proto__": {"a": 1}}')],
  [{ half: '\ud83d', long: `${'x'.repeat(200)}\udc00` }],
  ['a line'],
])('the record %o arrives as it left', (record) => {
  expect(across(Batch.ofRecords([record])).records()).toStrictEqual([record]);
});

test('a record that holds itself is refused in plain words', () => {
  const record = {};
  record.self = record;
  expect(() => across(Batch.ofRecords([record]))).toThrow(/cannot be sent.*without cycles/);
});

test('records arrive as they left, whether they are all alike or not', () => {
  const word = fc.string({ unit: fc.constantFrom('a', 'é', '\ud83d', '\ude00', '\ufeff'), maxLength: 14 });
  const kinds = [fc.integer(), fc.double(), word, fc.oneof(fc.integer(), word, fc.constantFrom(null, undefined, [1]))];
  const alike = fc.tuple(fc.constantFrom(...kinds), fc.constantFrom(...kinds), fc.boolean()).chain(([a, b, hasAll]) => {
    const record = fc.record({ a, 'b "': b }, { noNullPrototype: true, ...(!hasAll && { requiredKeys: [] }) });
    return fc.oneof(fc.array(record, { minLength: 1 }), fc.array(a, { minLength: 1 }));
  });
  const property = fc.property(alike, (records) => {
    expect(across(Batch.ofRecords(records)).records()).toStrictEqual(records);
  });
  fc.assert(property, { seed: 1, numRuns: 1000 });
});
