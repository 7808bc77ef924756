import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { outcomes } from '../../test/support/expressions.js';
import { Batch } from '../batch/batch.js';
import { type Column, NULL_TEXT, numberColumn, valueColumn } from '../batch/column.js';
import { toNumbers } from '../batch/numbers.js';
import { StrandlineError } from '../errors.js';
import { compileCondition, compileExpression } from './expression.js';
import { BUILT_INS } from './functions.js';
import { parseExpression } from './syntax.js';

function textColumn(texts, notation?): Column {
  let end = 0;
  const starts = new Int32Array(texts.length).fill(NULL_TEXT);
  const ends = starts.slice();
  texts.forEach((text, row) => {
    if (text !== null) [starts[row], ends[row]] = [end, (end += Buffer.byteLength(text))];
  });
  return { kind: 'text', bytes: Buffer.from(texts.join('')), starts, ends, notation };
}

const record = {
  n: 7,
  ten: '10',
  nine: '9',
  id: '0001',
  word: 'Straße',
  none: null,
  user: { tags: ['a', 'b'] },
  'Unit Price': '2.5',
  'user.id': 'a',
  'order.items': [{ x: 1 }],
};

test.each([
  ['n * 2 + 1', 15],
  ['ten + nine', 19],
  ['-n % 4', -3],
  ['2 ** 3', 8],
  ['n / 0', null],
  ['none + 1', null],
  ['missing ** 0', null],
  ['(n > 5) * 3', 3],
  ['ten > nine', true],
  ['word > "A"', true],
  ['id == 1', true],
  ['id == "1"', false],
  ['id === "0001"', true],
  ['none < 1 || none >= 1', false],
  ['none == missing && missing == undefined', true],
  ['none != 5', true],
  ['word == none * 1', false],
  ['none ?? "else"', 'else'],
  ['0 || word', 'Straße'],
  ['n > 9 && word > 1', false],
  ['isNumber(word) ? word * 2 : -1', -1],
  ['`${id}-${n}`', '0001-7'],
  ['user.tags[1]', 'b'],
  ['user.tags.length', 2],
  ['user?.address.city', null],
  ['user.id == "a" && user?.id == "a"', true],
  ['user["id"]', null],
  ['order.items[0].x', 1],
  ['word.length + user.id.length', 7],
  ['undefined.x', null],
  ['field("Unit Price") * 2', 5],
  ['round(1.005, 2)', 1.01],
  ['round(-2.5)', -3],
  ['round(1234, -2)', 1200],
  ['max(n, ten, 3)', 10],
  ['lower(none)', null],
  ['upper(slice(word, 0, 3))', 'STR'],
  ['replace("a.b.c", ".", "$&")', 'a$&b$&c'],
  ['split("a b", " ")[1]', 'b'],
  ['includes([9, 10], ten) && includes(word, "aß") && !includes(user.tags, "c")', true],
  ['boolean("No")', false],
  ['isoTime(0)', '1970-01-01T00:00:00.000Z'],
  [`parseJson('{"a":1}').a`, 1],
  ['word + 1', { failed: 'word is "Straße", which is not a number' }],
  ['word == 1', { failed: 'word is "Straße", which is not a number' }],
  ['user.tags > 1', { failed: 'user.tags is ["a","b"], which is not a number' }],
])('%s', (text, expected) => {
  expect(outcomes(text, Batch.ofRecords([record]))).toEqual([expected]);
});

test('reads decimal commas where the column has them', () => {
  const batch = Batch.ofColumns(2, [['x', textColumn(['1,5', null], 'comma')]]);
  expect(outcomes('(x ?? 1) * 2', batch)).toEqual([3, 2]);
  const defaulted = compileExpression(parseExpression('x ?? 2')).evaluate(batch).column;
  expect([...toNumbers(defaulted, 'x').column.values]).toEqual([1.5, 2]);
  expect(outcomes('x > 1.4', batch)).toEqual([true, false]);
});

test('gives a bare field as it is, and names the fields that it reads', () => {
  const column = textColumn(['a']);
  expect(compileExpression(parseExpression('x')).evaluate(Batch.ofColumns(1, [['x', column]])).column).toBe(column);
  expect(compileExpression(parseExpression('a.b + abs(field("c d")) + a.e')).fields).toEqual(['a.b', 'c d', 'a.e']);
});

test('reads a path in columns, and in their notation', () => {
  const batch = Batch.ofColumns(1, [
    ['name', textColumn(['Anna'])],
    ['net.price', textColumn(['1,5'], 'comma')],
  ]);
  expect(outcomes('name.length * net.price', batch)).toEqual([6]);
  const parsed = batch.withColumn('gross', { ...valueColumn([{ price: '2,5' }]), notation: 'comma' });
  expect(outcomes('gross.price * 2', parsed)).toEqual([5]);
});

test.each([
  'constructor',
  '__proto__',
  'process',
  'globalThis',
  'user.constructor',
  'user["__proto__"]',
  'word.toString',
  'row ?? out ?? k0',
])('%s reaches nothing', (text) => {
  expect(outcomes(text, Batch.ofRecords([record]))).toEqual([null]);
});

test.each([
  ['a = 1', 'write =='],
  ['a and b', 'Write &&'],
  ['Unit Price', 'field("Unit Price")'],
  ['a; b', 'cannot be read from "; b"'],
  ['a +', 'ends too soon'],
  ['a + " " + b', 'template'],
  ['a.toLowerCase()', 'Did you mean "lower"?'],
  ['Math.abs(a)', 'Did you mean "abs"?'],
  ['rond(a)', 'Did you mean "round"?'],
  ['abs(a, b)', 'takes 1 argument, not 2'],
  ['field(a)', 'one name in quotes'],
  ...[
    'this',
    '() => 1',
    'new A',
    '/a/',
    'a++',
    'typeof a',
    'a & 1',
    '(a, b)',
    '({})',
    'a`b`',
    'import("fs")',
    'abs(...a)',
  ].map((text) => [text, 'not allowed']),
  ['eval("1")', 'no function'],
  ['('.repeat(4000) + 'a' + ')'.repeat(4000), 'nested deeper'],
  ['a' + '+a'.repeat(300), 'nested deeper'],
  ['a' + '.a'.repeat(300), 'nested deeper'],
  ['a'.repeat(10_001), 'longer than'],
])('refuses case %#', (text, message) => {
  expect(() => compileExpression(parseExpression(text))).toThrow(message);
});

test('the manual lists every function', () => {
  const manual = readFileSync('docs/expressions.md', 'utf8');
  expect([...BUILT_INS.keys()].filter((name) => !manual.includes(`\`${name}(`))).toEqual([]);
});

describe('fuzzing', () => {
  const texts = ['1', '-2.5', '10', '0', '007', 'a', 'ab', 'é', '', null];
  const operators = ['-', '*', '/', '%', '**', '<', '<=', '>', '>=', '==', '!=', '&&', '||', '??'];
  const grammar = (leaves, binary, others) =>
    fc.letrec((tie) => ({
      tree: fc.oneof(
        { maxDepth: 4 },
        fc.constantFrom(...leaves),
        fc
          .tuple(tie('tree'), fc.constantFrom(...binary), tie('tree'))
          .map(([a, operator, b]) => `(${a} ${operator} ${b})`),
        fc
          .tuple(fc.constantFrom(...others), tie('tree'), tie('tree'), tie('tree'))
          .map(([write, ...operands]) => write(...operands)),
      ),
    })).tree;

  test('the loops for number and text columns agree with those for plain values', () => {
    const rows = texts.flatMap((s) =>
      [0, 1, -2.5, 7, null].flatMap((x) => ['10', 'ab', null].map((t) => ({ s, t, x }))),
    );
    const of = (field) => rows.map((row) => row[field]);
    const typed = Batch.ofColumns(rows.length, [
      ['s', textColumn(of('s'))],
      ['t', textColumn(of('t'))],
      ['x', numberColumn(Float64Array.from(of('x'), (x) => x ?? NaN))],
    ]);
    const plain = Batch.ofColumns(
      rows.length,
      ['s', 't', 'x'].map((field) => [field, valueColumn(of(field))]),
    );
    const others = [
      (a) => `(!${a})`,
      (a) => `(-${a})`,
      (a, b, c) => `(${a} ? ${b} : ${c})`,
      (a, b) => `max(${a}, ${b})`,
      (a) => `upper(${a})`,
      (a) => `\`<\${${a}}\``,
    ];
    const leaves = ['s', 't', 'x', '0', '1', 'true', ...texts.map((text) => JSON.stringify(text))];
    const blurred = (results) => results.map((result) => (result?.failed ? { failed: true } : result));
    fc.assert(
      fc.property(grammar(leaves, operators, others), (text) => {
        const expected = blurred(outcomes(text, plain));
        expect(blurred(outcomes(text, typed))).toEqual(expected);
        const holding = expected.flatMap((result, row) => (result && !result.failed ? [row] : []));
        expect([...compileCondition(parseExpression(text)).rowsOf(typed).rows]).toEqual(holding);
      }),
      { seed: 1, numRuns: 1000 },
    );
  });

  test('numbers behave as in JavaScript', () => {
    const batch = Batch.ofColumns(1, [
      ['x', numberColumn(Float64Array.of(3))],
      ['y', numberColumn(Float64Array.of(-0.5))],
    ]);
    const others = [
      (a) => `(-${a})`,
      (a, b, c) => `(${a} < ${b} ? ${b} : ${c})`,
      (a, b, c) => `(${a} == ${b} ? ${c} : ${a})`,
    ];
    fc.assert(
      fc.property(grammar(['x', 'y', '0', '2', '0.1'], ['+', '-', '*', '&&', '||', '??'], others), (text) => {
        expect(outcomes(text, batch)[0] + 0).toBe(new Function('x', 'y', `return ${text} + 0`)(3, -0.5));
      }),
      { seed: 2, numRuns: 500 },
    );
  });

  test('any text is either evaluated or refused with a reason', () => {
    const token = fc.constantFrom(
      ...operators,
      ...'()[]{}`"\'\\.,?:!$#@\n ',
      '${',
      '//',
      '/*',
      'n',
      'word',
      '1e999',
      '1n',
      'field',
      'abs',
      'class',
    );
    fc.assert(
      fc.property(fc.array(token, { maxLength: 8 }), (tokens) => {
        try {
          expect(outcomes(tokens.join(''), Batch.ofRecords([record]))).toHaveLength(1);
        } catch (error) {
          expect(error).toBeInstanceOf(StrandlineError);
        }
      }),
      { seed: 3, numRuns: 5000 },
    );
  });
});
