import { parse } from 'csv-parse/sync';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Batch } from '../../../shared/batch/batch.js';
import { numberColumn, valueColumn } from '../../../shared/batch/column.js';
import { textColumn } from '../../../test/support/decode.js';
import { createEncoder } from './encoder.js';

function written(format, batch) {
  const encoder = createEncoder(format);
  const rows = encoder.encode(batch).toString();
  return encoder.header() + rows;
}

const anyText = fc.oneof(fc.string({ unit: 'binary', maxLength: 40 }), fc.string({ maxLength: 6 }));
const anyNumber = fc.oneof(
  fc.double(),
  fc.maxSafeInteger(),
  fc.integer(),
  fc.constantFrom(1e9, 1e9 - 1, 1e18, 0),
  fc.constant(1_700_000_000_000),
);
const batches = fc
  .array(fc.tuple(fc.option(anyText), anyNumber, fc.option(fc.jsonValue({ maxDepth: 1 }), { nil: undefined })), {
    minLength: 1,
  })
  .map((rows) =>
    Batch.ofColumns(rows.length, [
      ['value', valueColumn(rows.map((row) => row[2]))],
      ['te"xt', textColumn(rows.map((row) => row[0]))],
      ['number', numberColumn(Float64Array.from(rows, (row) => row[1]))],
    ]),
  );

test('JSON from columns is what JSON.stringify makes of the records', () => {
  const property = fc.property(batches, (batch) => {
    const lines = batch.records().map((record) => JSON.stringify(record));
    expect(written(undefined, batch)).toBe(`${lines.join('\n')}\n`);
    expect(createEncoder().encodeEach(batch).map(String)).toEqual(lines);
  });
  fc.assert(property, { seed: 4, numRuns: 300 });
});

test('csv-parse reads back the text and numbers of any CSV, and no text starts a formula', () => {
  const property = fc.property(batches, fc.constantFrom(',', '\t', '|'), (batch, delimiter) => {
    const rows = parse(written({ type: 'csv', delimiter }, batch), { columns: true, delimiter });
    expect(rows).toHaveLength(batch.length);
    for (const [row, { 'te"xt': text, number }] of batch.records().entries()) {
      expect([text ?? '', `'${text}`]).toContain(rows[row]['te"xt']);
      if (/^[=+\-@]/.test(rows[row]['te"xt'])) expect(text).toMatch(/^[+-][\d.,e+\- ]+$/i);
      expect(rows[row].number).toBe(Number.isFinite(number) ? String(number) : '');
    }
  });
  fc.assert(property, { seed: 5, numRuns: 300 });
});

test('text that a spreadsheet would run stays text, and numbers stay numbers', () => {
  const texts = ['=1+1', '+A1', '-2+3', '@SUM(A1)', '\t=1', ' =1', 'a;=1', '-5', 'a=b', null];
  const expected = `'=name\n'=1+1\n'+A1\n'-2+3\n'@SUM(A1)\n"'\t=1"\n' =1\n"a;=1"\n-5\na=b\n""\n`;
  for (const column of [textColumn(texts), valueColumn(texts)]) {
    expect(written({ type: 'csv' }, Batch.ofColumns(texts.length, [['=name', column]]))).toBe(expected);
  }
});

test('the header grows with new fields, unless the job lists the columns', () => {
  const batch = Batch.ofRecords([{ a: 1.5 }, { b: [1, 2], c: new Date(0) }, 'plain']);
  expect(written({ type: 'csv' }, batch)).toBe('a,b,c,value\n1.5,,,\n,"[1,2]",1970-01-01T00:00:00.000Z,\n,,,plain\n');
  expect(written({ type: 'csv', delimiter: ';', columns: ['b', 'a'] }, batch)).toBe('b;a\n;1,5\n"[1,2]";\n;\n');
});

test('text is the line itself, and any other record is JSON', () => {
  expect(written({ type: 'text' }, Batch.ofRecords(['a', { line: 'b' }, { line: 'c', n: 1 }]))).toBe(
    'a\nb\n{"line":"c","n":1}\n',
  );
});

test('what JSON lacks is written in its nearest form, or refused', () => {
  const record = { id: 2n ** 64n, tags: new Set(['a']), counts: new Map([['a', 1]]) };
  expect(written(undefined, Batch.ofRecords([record]))).toBe(
    '{"id":"18446744073709551616","tags":["a"],"counts":{"a":1}}\n',
  );
  record.self = record;
  expect(() => written(undefined, Batch.ofRecords([record]))).toThrow('no JSON form');
});

test.each([256, 257, 512, 1000])('a list of %i values is written as JSON writes it, in CSV too', (length) => {
  const list = Array.from({ length }, (_, index) => [index, `é"${index}`, null, { index }][index % 4]);
  expect(written(undefined, Batch.ofColumns(1, [['list', valueColumn([list])]]))).toBe(`${JSON.stringify({ list })}\n`);
  const csv = written({ type: 'csv' }, Batch.ofColumns(1, [['list', valueColumn([list])]]));
  expect(parse(csv)).toEqual([['list'], [JSON.stringify(list)]]);
});
