import fc from 'fast-check';
import { expect, test } from 'vitest';
import { textColumn } from '../../test/support/decode.js';
import { valueColumn } from './column.js';
import { toNumbers } from './numbers.js';
import { spelledNumber } from './spelled-number.js';

const NOTATIONS = [undefined, 'assumed point', 'point', 'likely point', 'likely comma', 'comma'];
const _ = undefined;

test.each([
  ['-12', [-12, -12, -12, -12, -12, -12]],
  [' +1E3 ', [1000, 1000, 1000, 1000, 1000, 1000]],
  ['1.5', [1.5, 1.5, 1.5, 1.5, 1.5, _]],
  ['0.123', [0.123, 0.123, 0.123, 0.123, 0.123, _]],
  ['1,5', [_, _, _, 1.5, 1.5, 1.5]],
  ['1.234', [1.234, 1.234, 1.234, 1.234, _, 1234]],
  ['1,234', [_, _, 1234, _, 1.234, 1.234]],
  ['1,234.5', [_, 1234.5, 1234.5, 1234.5, 1234.5, _]],
  ['\u22121.234.567,5', [_, _, _, -1234567.5, -1234567.5, -1234567.5]],
  ['1\u202f234', [_, 1234, 1234, 1234, 1234, 1234]],
])('%s in each notation', (text, numbers) => {
  expect(NOTATIONS.map((notation) => spelledNumber(text, notation))).toEqual(numbers);
});

test.each(['', ' ', '-', '.', '0x10', '1e999', 'Infinity', 'NaN', '1.2.3', '1,23,4', '12 34', '5%'])(
  '"%s" is no number',
  (text) => {
    for (const notation of NOTATIONS) expect(spelledNumber(text, notation)).toBeUndefined();
  },
);

test('a failure names the option that would settle it', () => {
  const reasons = (notation, ...texts) =>
    toNumbers({ ...textColumn(texts), notation }, 'x').failures.map(({ reason }) => reason);
  expect(reasons('assumed point', '1,5', '1,234', 'a')).toEqual([
    'x is "1,5", which is not a number unless format.decimal is ","',
    expect.stringMatching(/^x is "1,234", which is ambiguous.*format\.decimal/),
    'x is "a", which is not a number',
  ]);
});

test('null and a missing field are NaN, and other values fail', () => {
  const { column, failures } = toNumbers(valueColumn([1, '2.5', null, undefined, true, {}]), 'x');
  expect([...column.values.subarray(0, 4)]).toEqual([1, 2.5, NaN, NaN]);
  expect(failures.map(({ row }) => row)).toEqual([4, 5]);
});

test('fuzzing: scanning bytes gives the very double that the text spells', () => {
  const text = fc.string({ unit: fc.constantFrom(...'01234567899999.,-e'), minLength: 1, maxLength: 18, size: 'max' });
  const property = fc.property(fc.array(text), fc.constantFrom(...NOTATIONS), (texts, notation) => {
    const { column } = toNumbers({ ...textColumn(texts), notation }, 'x');
    expect([...column.values]).toEqual(texts.map((one) => spelledNumber(one, notation) ?? NaN));
  });
  fc.assert(property, { seed: 8, numRuns: 2000 });
});
