import fc from 'fast-check';
import { expect, test, vi } from 'vitest';
import { outcome, outcomes } from '../../test/support/expressions.js';
import { Batch } from '../batch/batch.js';
import { setting } from './setting.js';
import { parseExpression } from './syntax.js';

const { raw } = String;
const record = { line: 'Order 17 of ada, order 204', none: null, n: 1205, pattern: raw`\d+`, bad: '(' };

test.each([
  [raw`regexTest(line, /^order \d+/)`, false],
  [raw`regexTest(line, /^order \d+/i)`, true],
  [raw`regexTest(line, "(?i)^order \\d+")`, true],
  [raw`regexTest("a\nb", /^b/m) && regexTest("a\nb", /a.b/s) && !regexTest("a\nb", /a.b|^b/)`, true],
  [raw`regexTest(n, /^\d{4}$/)`, true],
  ['regexTest(line, n > 5 ? /ada/ : /bob/)', true],
  ['regexTest(none, /a/)', null],
  ['regexTest(line, none)', null],
  ['regexTest(line, null)', null],
  ['regexExtract(line, pattern) * 2', 34],
  [raw`regexExtract(line, /order (\d+)/, 1)`, '204'],
  [raw`regexExtract(line, /of (?<who>\w+)/, "who")`, 'ada'],
  [raw`regexExtract(line, /(?<=of )\w+/)`, 'ada'],
  ['regexExtract(line, /(x)?ada/, 1)', null],
  ['regexExtract(line, /(x?)ada/, 1)', ''],
  ['regexExtract(line, /bob/)', null],
  ['regexExtract("é😀", /é(.)/, 1)', '😀'],
  [raw`regexReplace(line, /(?<n>\d)(\d+)/g, "$2$<n>$$$0")`, 'Order 71$17 of ada, order 042$204'],
  [raw`regexReplace("/a/1/b/22", /\/\d+/, "/:id")`, '/a/:id/b/:id'],
  ['regexReplace("a😀", /x*/, "-")', '-a-😀-'],
  ['regexTest(line, bad)', { failed: expect.stringContaining('missing closing )') }],
  ['regexExtract(line, /x/, n)', { failed: expect.stringContaining('no group "1205"') }],
  ['regexReplace(line, pattern, "$1")', { failed: expect.stringContaining('no group "1"') }],
])('%s', (text, expected) => {
  expect(outcome(text, record)).toEqual(expected);
});

test.each([
  ['regexTest(s, /a(?=b)/)', 'look-ahead'],
  [raw`regexTest(s, /(a)\1/)`, 'back-reference'],
  [raw`regexTest(s, /(?<a>a)\k<a>/)`, 'back-reference'],
  ['regexTest(s, /a{1001}/)', 'up to 1000'],
  [`regexTest(s, /${'[ab]{1000}c'.repeat(21)}/)`, 'too large'],
  [`regexTest(s, /(?:${'[)]b'.repeat(11)}){2,1000}/)`, 'too large'],
  ['regexTest(s, "[a")', 'missing closing ]'],
  ['regexTest(s, /(a/)', 'Unterminated group'],
  ['regexTest(s, p ?? `(`)', 'missing closing )'],
  ['regexTest(s, /a/y)', 'flag y'],
  [raw`regexTest(s, "\d+")`, 'loses its backslash'],
  ['regexTest(s, `${name}\\.csv`)', 'loses its backslash'],
  ['regexExtract(s, /(a)/, 2)', 'The groups are: 0, 1.'],
  ['regexExtract(s, /(?<user>a)/, "usr")', 'Did you mean "user"?'],
  ['regexReplace(s, /(a)/, "$2")', 'no group "2"'],
  ['regexReplace(s, /(a)/, "5 $")', '$$ for a dollar sign'],
  [raw`regexReplace(s, /(a)/, "\1")`, 'as $1'],
  ['replace(s, /a/, "b")', 'regexReplace()'],
  ['/a/.test(s)', 'Did you mean "regexTest"?'],
])('refuses case %#', (text, message) => {
  expect(() => parseExpression(text)).toThrow(message);
});

test("agrees with JavaScript's own, in short texts and in those that are metered", () => {
  const repeated = fc.tuple(
    fc.constantFrom('a', 'b', '.', '[ab]', '(a|ab)', '(?:b|c)', raw`\w`),
    fc.constantFrom('', '?', '{1,3}', '??', '{2}'),
  );
  const part = fc.oneof(
    fc.constantFrom('^', '$', raw`\b`, '|', '(?<=a)'),
    repeated.map((each) => each.join('')),
  );
  const texts = ['', 'ab', 'abc cab', 'aab bba c'.repeat(30)];
  const batch = Batch.ofRecords(texts.map((s) => ({ s })));
  fc.assert(
    fc.property(fc.array(part, { minLength: 1, maxLength: 5 }), (parts) => {
      const p = `/${parts.join('')}/`;
      const own = (flags = '') => new RegExp(parts.join(''), flags);
      expect(outcomes(`[regexTest(s, ${p}), regexExtract(s, ${p}), regexReplace(s, ${p}, "<$&>")]`, batch)).toEqual(
        texts.map((s) => [own().test(s), own().exec(s)?.[0] ?? null, s.replace(own('g'), '<$&>')]),
      );
    }),
    { seed: 1, numRuns: 100 },
  );
});

test('a pattern that would backtrack for years ends', () => {
  const s = `${'a'.repeat(5000)}!`;
  expect(outcome('[regexTest(s, /(a+)+$/), regexExtract(s, /^(a|aa)+$/, 1)]', { s })).toEqual([false, null]);
});

test('a replacement that would take quadratic time rejects its record, and one with as many matches does not', () => {
  const s = 'a'.repeat(2000);
  expect(outcome('regexReplace(s, /a.*z|a/, "")', { s }).failed).toContain('over again for each match');
  expect(outcome('regexReplace(s, /az|(a)/, "$1b")', { s })).toBe('ab'.repeat(2000));
});

test('settings are read once, bad ones too, and only so many are kept', () => {
  const read = vi.fn((text) => (text === 'bad' ? 'it is bad' : [text]));
  const kept = setting(read, 2);
  for (let time = 0; time < 2; time++) {
    expect(kept.read('a')).toEqual(['a']);
    expect(() => kept.read('bad')).toThrow('it is bad');
  }
  for (const text of ['b', 'a']) kept.read(text);
  expect(read.mock.calls.flat()).toEqual(['a', 'bad', 'b', 'a']);
  expect(() => kept.read('a'.repeat(10_001))).toThrow('longer than');
});
