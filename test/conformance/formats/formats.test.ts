import iconv from 'iconv-lite';
import { expect, test } from 'vitest';
import { FORMATS } from '../../../shared/job/formats/formats.js';
import { loadFormat } from '../../../worker/formats/formats.js';
import { checkFormat } from './harness.js';
import { INDEXED_KIND, indexedFormat } from './indexed-format.js';

const texts = ['plain', 'é€😀', 'a,b;c', 'say "hi"', 'two\nlines', 'three\r\nmore\r\nlines', ' padded ', '\\', null];
const rows = Array.from({ length: 12 }, (_, n) => ({ n, text: texts[n % texts.length] }));
const nested = rows.map((row) => ({ ...row, more: { list: [row.n, true] } }));
const lines = ['one', 'é€😀', '"two', ' three, four '].flatMap((line) => [{ line }, { line: `${line}!` }]);
const csv = { type: 'csv', columns: ['n', 'text'], types: { n: 'number' } };
const quotedRows = rows.map(({ n, text }) => `"${(text ?? '').replaceAll('"', '""')}";${n}`);

const cases = [
  {
    spec: csv,
    records: rows,
    files: [iconv.encode(`Title\r\nText;N\r\n${quotedRows.join('\r\n')}`, 'utf-16le', { addBOM: true })],
  },
  {
    spec: { type: 'json' },
    records: nested,
    files: [JSON.stringify(nested, null, 1), nested.map((record) => JSON.stringify(record)).join('')].map((text) =>
      Buffer.from(text),
    ),
  },
  { spec: { type: 'text' }, records: lines },
];

for (const { spec, ...rest } of cases)
  checkFormat(spec.type, { kind: FORMATS[spec.type], load: () => loadFormat(spec), ...rest });

checkFormat('indexed', { kind: INDEXED_KIND, load: async () => indexedFormat, records: nested });

test('every format has a case', () => {
  expect(new Set(cases.map(({ spec }) => spec.type))).toEqual(new Set(Object.keys(FORMATS)));
});
