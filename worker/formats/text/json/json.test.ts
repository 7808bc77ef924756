import fc from 'fast-check';
import iconv from 'iconv-lite';
import { describe, expect, test } from 'vitest';
import { decodeAll } from '../../../../test/support/decode.js';

describe.each([
  ['whole objects', { fields: 'all' }],
  ['columns', { fields: ['a', 'b'] }],
])('as %s', (_, options) => {
  test('broken lines spoil no neighbour, and never join', () => {
    const lines = [
      '{"a":1}',
      '{"a":[{}',
      '{}]}',
      '{"a":2},{"a":3}',
      '{"a":"x',
      '{"}',
      '[1]',
      '{"a":4} x',
      'a,b',
      '{"a":5}',
    ];
    const { records, rejected } = decodeAll(lines.join('\n'), options);
    expect(records).toEqual([{ a: 1 }, { a: 5 }]);
    expect(rejected.map(({ raw }) => raw)).toEqual(lines.slice(1, -1));
    expect(decodeAll('{"a":0}\n{"a":[{}\n{}]}\n{"a":2},{"a":3}\n', options).records).toEqual([{ a: 0 }]);
  });

  test('a 64-bit id keeps its digits', () => {
    const line =
      '{"a":9007199254740993,"b":[-12345678901234567890,9007199254740991,"12345678901234567890",1e21,0.12345678901234567]}\n';
    const record = {
      a: '9007199254740993',
      b: ['-12345678901234567890', 9007199254740991, '12345678901234567890', 1e21, Number('0.12345678901234567')],
    };
    const { records, rejected } = decodeAll(`${line}${line}{"a":012345678901234567890}\n`, options);
    expect(records).toEqual([record, record]);
    expect(rejected).toHaveLength(1);
  });

  test('endless nesting is rejected', () => {
    const { positions, rejected } = decodeAll(`{}\n{"c":${'['.repeat(50_000)}${']'.repeat(50_000)}}\n{}`, options);
    expect(positions).toEqual([1, 3]);
    expect(rejected[0].reason).toContain('nested');
  });

  const records = [{ a: 'é "}],{', b: { c: [1, {}] } }, { a: null }, { b: 2 }];
  const pretty = JSON.stringify(records, null, 2);
  test.each([
    ['an array', JSON.stringify(records)],
    ['an indented array', pretty],
    ['an array with a mark and CRLF', `\ufeff${pretty.replaceAll('\n', '\r\n')}\r\n`],
    ['an array in UTF-16', iconv.encode(pretty, 'utf-16le', { addBOM: true })],
    ['indented objects', records.map((record) => JSON.stringify(record, null, 2)).join('\n')],
    ['objects with nothing between them', records.map((record) => JSON.stringify(record)).join('')],
    ['lines after zeros', `\0\0\0\0\0${records.map((record) => JSON.stringify(record)).join('\n\0')}`],
    ['lines with a mark', `\ufeff${records.map((record) => JSON.stringify(record)).join('\r\n')}`],
  ])('%s', (_, input) => {
    for (const pieceBytes of [1, 5, Infinity]) {
      expect(decodeAll(input, options, { pieceBytes })).toMatchObject({ records, positions: [1, 2, 3], rejected: [] });
    }
  });

  test('objects that share a later line are read, and so is a first line of any length', () => {
    for (const rows of [1, 100]) {
      const read = decodeAll('{"a":1}\n{"a":"}{"} {"a":3}{"a":4}{"a\n{"a":5}', options, { rows });
      expect(read.records.map(({ a }) => a)).toEqual([1, '}{', 3, 4, 5]);
      expect(read).toMatchObject({ positions: [1, 2, 2, 2, 3], rejected: [{ raw: '{"a', position: 2 }] });
    }
    expect(decodeAll('{"a":1,"b":2}'.repeat(100_000), options, { pieceBytes: 1 << 16 }).records).toHaveLength(100_000);
  });

  test('a comment above an array is rejected alone', () => {
    expect(decodeAll(`// sales\n${pretty}`, options)).toMatchObject({ records, rejected: [{ raw: '// sales' }] });
  });

  test('a broken element of an array spoils no neighbour', () => {
    const input = '[\n{"a":1},\n{"a":2,\n{"a":3},\n{"a":"x},\n{"a":4},\n7,\n{"a":1 2},\n{"a":5},\n{"a":';
    const { records, rejected } = decodeAll(input, options);
    expect(records).toEqual([{ a: 1 }, { a: 3 }, { a: 4 }, { a: 5 }]);
    expect(rejected.map(({ position }) => position)).toEqual([2, 4, 6, 7, 9]);
  });
});

test('fuzzing: both readers agree with JSON.parse on each line, damaged or not', () => {
  const value = fc.oneof(fc.jsonValue({ maxDepth: 2 }), fc.integer(), fc.string({ unit: 'grapheme', maxLength: 4 }));
  const object = fc.dictionary(fc.constantFrom('a', 'b', 'ab', 'é', '', '__proto__', 'c"'), value, { maxKeys: 4 });
  const damage = fc.tuple(fc.nat(), fc.nat(1), fc.constantFrom('', ...'{}[]",:\\ \t0-.eu'));
  const line = fc.tuple(object, fc.array(damage, { maxLength: 2 })).map(([record, edits]) => {
    const characters = [...JSON.stringify(record)];
    for (const [at, removed, added] of edits) characters.splice(at % characters.length, removed, added);
    return characters.join('');
  });
  const fields = ['a', 'é', '', '__proto__', 'c"'];
  const property = fc.property(
    fc.array(line, { maxLength: 12 }),
    fc.integer({ min: 1, max: 400 }),
    (texts, pieceBytes) => {
      // Long numbers, and objects that share a line, are read where `JSON.parse` fails them.
      const lines = ['{}', ...texts.filter((text) => text.trim() !== '' && !/(?<![.\d])\d{16}|}\s*{/.test(text))];
      const parsed = lines.map((text) => {
        try {
          return text.trimStart().startsWith('{') ? JSON.parse(text) : undefined;
        } catch {
          return undefined;
        }
      });
      const records = parsed.filter(Boolean);
      const broken = lines.filter((_, index) => !parsed[index]);
      const used = records.map((record) =>
        Object.fromEntries(Object.entries(record).filter(([key]) => fields.includes(key))),
      );
      for (const [options, expected] of [
        [{}, records],
        [{ fields }, used],
      ]) {
        const decoded = decodeAll(lines.join('\n'), options, { pieceBytes });
        expect(decoded.records).toEqual(expected);
        expect(decoded.rejected.map(({ raw }) => raw)).toEqual(broken);
      }
    },
  );
  fc.assert(property, { seed: 3, numRuns: 1000 });
});
