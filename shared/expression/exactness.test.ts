import fc from 'fast-check';
import { expect, test } from 'vitest';
import { textColumn } from '../../test/support/decode.js';
import { wholeNumbers, written } from '../../test/support/whole-numbers.js';
import { Batch } from '../batch/batch.js';
import { numericColumn, valueColumn, valuesOf } from '../batch/column.js';
import { exact, parseExact } from '../batch/numeric.js';
import { BOOLEAN, decimal, INTEGER, LIST, NUMBER, TEXT, UNDECLARED_TEXT } from '../types/field-type.js';
import { closedSchema } from '../types/schema.js';
import { compileCondition, compileExpression } from './expression.js';
import { parseExpression } from './syntax.js';
import { typeOf } from './type-of.js';

function evaluate(text, columns = {}, length = 1) {
  const { column, failures } = compileExpression(parseExpression(text)).evaluate(
    Batch.ofColumns(length, Object.entries(columns)),
  );
  expect(failures).toEqual([]);
  return valuesOf(column);
}

const COLUMNS = [
  (wholes) => textColumn(wholes.map(String)),
  (wholes) => valueColumn(wholes.map(written)),
  (wholes) => valueColumn(wholes),
  (wholes) => numericColumn(wholes.map((whole) => exact(whole))),
];

test.each([
  ['a + b', (a, b) => a + b],
  ['a - b', (a, b) => a - b],
  ['a * b', (a, b) => a * b],
  ['a % b', (a, b) => (b === 0n ? null : a % b)],
  ['-a + abs(b)', (a, b) => -a + (b < 0n ? -b : b)],
  ['number(a) + round(floor(b))', (a, b) => a + b],
  ['min(a, b) - max(a, b)', (a, b) => (a < b ? a - b : b - a)],
  ['a == b', (a, b) => a === b],
  ['a + 1 != b', (a, b) => a + 1n !== b],
  ['a < b', (a, b) => a < b],
  ['a >= b', (a, b) => a >= b],
  ['`${a - b}`', (a, b) => String(a - b)],
  ['includes([+b, 1], a)', (a, b) => a === b || a === 1n],
])('%s is exact, in any column and with a literal', (text, model) => {
  const pairs = fc.array(fc.tuple(wholeNumbers, wholeNumbers), { minLength: 1 });
  const toColumn = fc.constantFrom(...COLUMNS);
  const expected = (a, b) => (typeof model(a, b) === 'bigint' ? written(model(a, b)) : model(a, b));
  const plain = (values) => values.map((value) => (value === 0 ? 0 : value));
  const property = fc.property(pairs, toColumn, toColumn, (pairs, toA, toB) => {
    const columns = { a: toA(pairs.map(([a]) => a)), b: toB(pairs.map(([, b]) => b)) };
    expect(plain(evaluate(text, columns, pairs.length))).toEqual(pairs.map(([a, b]) => expected(a, b)));
    const literal = pairs[0][1];
    const withLiteral = evaluate(text.replace(/\bb\b/g, `(${literal})`), columns, pairs.length);
    expect(plain(withLiteral)).toEqual(pairs.map(([a]) => expected(a, literal)));
  });
  fc.assert(property, { seed: 1, numRuns: 100 });
});

test.each([
  ['9007199254740991 + 2', '9007199254740993'],
  ['9007199254740993 - 2', 9007199254740991],
  ['9223372036854775807 + 1', '9223372036854775808'],
  ['0x7fff_ffff_ffff_ffff == 9223372036854775807n', true],
  ['9223372036854775807 * 9223372036854775807 * 1000 > 8e40', true],
  ['1780000000000000002 - 1e18', '780000000000000002'],
  ['1780000000000000002 + 0.5', 1.78e18],
  ['1780000000000000002 / 2', 8.9e17],
  ['1780000000000000002 + null', null],
  ['1780000000000000002 > 1.78e18', true],
  ['1e20 + 1', 1e20],
  ['round(1780000000000000050, -2)', '1780000000000000100'],
  ['includes([1780000000000000002], "1780000000000000001")', false],
  ['includes([1780000000000000002], "1780000000000000002")', true],
])('%s', (text, expected) => {
  expect(evaluate(text)).toEqual([expected]);
});

test("a filter keeps no id's neighbours, and reports each bad row once", () => {
  const ids = ['none', '1780000000000000001', '1,780,000,000,000,000,002', '1780000000000000002', '7', null];
  const batch = Batch.ofColumns(ids.length, [['id', { ...textColumn(ids), notation: 'point' }]]);
  const { rows, failures } = compileCondition(parseExpression('id == 1780000000000000002')).rowsOf(batch);
  expect([[...rows], failures.map(({ row }) => row)]).toEqual([[2, 3], [0]]);
});

test.each([
  ['a + b', [0.3, '12345678901234565.39']],
  ['a * 3', [0.3, '37037036703703703.67']],
  ['a * b', [0.02, '-30864197253086419.725']],
  ['a + b == 0.3', [true, false]],
  ['round(b)', [0, -3]],
  ['floor(b) + ceil(a)', [1, '12345678901234565']],
])('%s of decimals', (text, expected) => {
  const column = (...digits) => numericColumn(digits.map(parseExact));
  expect(evaluate(text, { a: column('0.10', '12345678901234567.89'), b: column('0.2', '-2.5') }, 2)).toEqual(expected);
});

test.each([
  ['n + 1', INTEGER],
  ['n * n', NUMBER],
  ['n / 2', NUMBER],
  ['unknown + 1', NUMBER],
  ['price * price - n', decimal(4)],
  ['max(n, price)', decimal(2)],
  ['-(n > 1)', INTEGER],
  ['n ?? 0.5', NUMBER],
  ['n > 1 ? "a" : null', TEXT],
  ['upper(unknown) ?? trim(unknown)', UNDECLARED_TEXT],
  ['n > 1 ? "a" : 1', undefined],
  ['unknown ?? 0', undefined],
  ['n > 1 && !unknown', BOOLEAN],
  ['1780000000000000002', INTEGER],
  ['17800000000000000020', NUMBER],
  ['split(unknown, " ")', LIST],
  ['length(`${n}`)', INTEGER],
  ['parseJson(unknown)', undefined],
])('the type of %s', (text, type) => {
  const schema = closedSchema([
    { name: 'n', type: INTEGER },
    { name: 'price', type: decimal(2) },
  ]);
  expect(typeOf(parseExpression(text), schema)).toEqual(type);
});
