import { parse } from 'csv-parse/sync';
import fc from 'fast-check';
import iconv from 'iconv-lite';
import { describe, expect, test } from 'vitest';
import { decodeAll } from '../../../../test/support/decode.js';
import { createDecoder } from '../decoder.js';

const csv = (options = {}) => ({ format: { type: 'csv', ...options } });
const pieces = fc.record({ pieceBytes: fc.integer({ min: 1, max: 300 }), rows: fc.integer({ min: 1, max: 9 }) });

describe('a file as people save it', () => {
  const job = { ...csv({ types: { amount: 'number' } }), namedFields: ['city', 'event_time', 'amount'] };
  const clean = 'city,event_time,amount\nZürich,1000,1.5\n"Köln, Süd",2000,2\nL’Aquila,3000,\n';
  const records = [
    { city: 'Zürich', event_time: '1000', amount: 1.5 },
    { city: 'Köln, Süd', event_time: '2000', amount: 2 },
    { city: 'L’Aquila', event_time: '3000', amount: null },
  ];
  const delimited = (delimiter) => clean.replace(/,(?! )/g, delimiter);

  test.each([
    ['clean', clean],
    ['a byte-order mark', `\ufeff${clean}`],
    ['UTF-16', iconv.encode(clean, 'utf-16le', { addBOM: true })],
    ['big-endian UTF-16', iconv.encode(clean, 'utf-16be', { addBOM: true })],
    ['UTF-16 without a mark', iconv.encode(clean, 'utf-16le')],
    ['UTF-32', iconv.encode(clean, 'utf-32le', { addBOM: true })],
    ['Windows-1252', iconv.encode(clean, 'windows-1252')],
    ['CRLF', clean.replaceAll('\n', '\r\n')],
    ['CR', clean.replaceAll('\n', '\r')],
    ['tabs', delimited('\t')],
    ['pipes', delimited('|')],
    ['semicolons', delimited(';')],
    ['decimal commas', delimited(';').replace('1.5', '1,5')],
    ['decimal commas between tabs', delimited('\t').replace('1.5', '1,5')],
    ['a line that names the delimiter', `sep=;\n${delimited(';')}`],
    ['spaces around fields', delimited(' ,  ')],
    ['no-break spaces around fields', delimited('\u00a0,\u00a0')],
    ['a title', `Sales by city\nExported 2024-01-31, by the shop\n\n${clean}`],
    ['a title padded with empty cells', `Sales,,\n,,\n${clean}`],
    ['empty rows', `\n${clean.replaceAll('\n', '\n\n,,\n  \n')}`],
    ['empty columns at the end', clean.replaceAll('\n', ',,\n')],
    ['another spelling of the header', clean.replace('city,event_time,amount', ' CITY ,Event Time,"Amount"')],
    ['no final newline', clean.trimEnd()],
    ['a final Ctrl-Z', `${clean}\x1a`],
    ['the header again', clean.replace('\nL', '\ncity,event_time,amount\n\ufeffcity,event_time,amount\nL')],
  ])('%s', (_, input) => {
    for (const pieceBytes of [1, 7, Infinity]) {
      expect(decodeAll(input, job, { pieceBytes })).toMatchObject({ records, rejected: [] });
    }
  });

  test('a title is found even if the job names no field', () => {
    expect(decodeAll(`Sales\nYear;2024\n${delimited(';')}`, csv({ types: {} })).records).toHaveLength(3);
  });

  test('between semicolons, 1.234 is read only if other numbers or the job show what the point is', () => {
    const read = (lines, options) => decodeAll(`k;n\n${lines}`, csv({ types: { n: 'number' }, ...options }));
    expect(read('a;1.234\n').rejected[0].reason).toContain('format.decimal');
    expect(read('a;1.234\nb;0.5\n').records[0].n).toBe(1.234);
    expect(read('a;1.234\n', { decimal: ',' }).records[0].n).toBe(1234);
  });

  test.each(['« Été »', '¿Él?', '“café”', '20 °C ±½'])('%s is taken for Windows-1252', (text) => {
    expect(decodeAll(iconv.encode(`text,n\n${text},1\n`, 'windows-1252'), csv()).records).toEqual([{ text, n: '1' }]);
  });

  test.each([
    ['Москва', 'windows-1251'],
    ['北京', 'gbk'],
    ['Süd', 'gbk'],
    ['東京', 'shift_jis'],
    ['서울', 'euc-kr'],
  ])('%s in %s is not guessed, and is read once that is named', (city, encoding) => {
    const input = iconv.encode(`city,n\n${city},1\nOslo,2\n`, encoding);
    const guessed = decodeAll(input, csv());
    expect(guessed.records).toEqual([{ city: 'Oslo', n: '2' }]);
    expect(guessed.rejected).toMatchObject([{ position: 2, reason: expect.stringContaining('format.encoding') }]);
    expect(decodeAll(input, csv({ encoding })).records[0]).toEqual({ city, n: '1' });
  });

  test('a damaged byte in a UTF-8 file is not taken for Windows-1252', () => {
    const input = Buffer.concat([Buffer.from('city,n\nKöln,1\n'), Buffer.from('Z\xfcrich,2\nOslo,3\n', 'latin1')]);
    expect(decodeAll(input, csv())).toMatchObject({ positions: [2, 4], rejected: [{ position: 3 }] });
  });
});

describe('columns', () => {
  test('are text unless typed, and a large id keeps its digits', () => {
    const options = csv({ columns: ['code', 'id', 'on'], types: { id: 'number', on: 'boolean' } });
    expect(decodeAll('0001,9007199254740993,TRUE\n,7,no\nx,seven,true\ny,8,maybe\n', options)).toMatchObject({
      records: [
        { code: '0001', id: '9007199254740993', on: true },
        { code: null, id: 7, on: false },
      ],
      rejected: [
        { raw: 'x,seven,true', position: 3, reason: 'the field "id" is "seven", which is not a number' },
        { raw: 'y,8,maybe', position: 4, reason: 'the field "on" is "maybe", which is not true or false' },
      ],
    });
  });

  test('that are used point into the input, and the others are not decoded', () => {
    const input = Buffer.from('key,note,ts\na,x,1700000000123\nb,y,2\n');
    const time = { field: 'ts', format: 'auto', zone: 'UTC' };
    const decoder = createDecoder({ ...csv(), fields: ['key', 'ts'], time }, 0);
    decoder.push(input);
    const { columns } = decoder.next().batch;
    expect([...columns.keys()]).toEqual(['key', 'ts']);
    expect(columns.get('key').bytes.buffer).toBe(input.buffer);
    expect(columns.get('ts').values).toEqual(Float64Array.of(1700000000123, 2));
  });

  test('that the job lists pass over a header, in any order', () => {
    const { records } = decodeAll('Title\nTS;Key\n1;a\n', csv({ columns: ['key', 'ts'] }));
    expect(records).toEqual([{ key: 'a', ts: '1' }]);
  });

  test('get distinct names', () => {
    const { records } = decodeAll(',a,a,a_2,__proto__\n1,2,3,4,5\n', csv());
    expect(JSON.stringify(records)).toBe('[{"column1":"1","a":"2","a_3":"3","a_2":"4","__proto__":"5"}]');
  });

  test('that the job needs and the header lacks are named', () => {
    const { records, rejected } = decodeAll('key,time\na,1\n', { ...csv(), fields: ['key', 'ts'] });
    expect(records).toEqual([]);
    expect(rejected[0].reason).toContain('the header has no column "ts", only key, time');
    const inUnion = decodeAll('key,time\na,1\n', { ...csv(), fields: ['key', 'ts'], isInUnion: true });
    expect(inUnion.records).toEqual([{ key: 'a' }]);
  });
});

test('a broken line spoils no neighbour', () => {
  const input = 'k,n\na,1\n"open,2\nb,3\nc\nd,4,5\n"e"x,6\n"two\nlines",7\nf,"8\ng,9';
  for (const pieceBytes of [1, 5, Infinity]) {
    expect(decodeAll(input, csv(), { pieceBytes })).toMatchObject({
      raws: ['a,1', 'b,3', '"two\nlines",7', 'g,9'],
      positions: [2, 4, 8, 11],
      rejected: [
        { position: 3, raw: '"open,2', reason: 'a quote is never closed' },
        { position: 5, reason: 'the line has 1 field, but the header has 2' },
        { position: 6, reason: expect.stringContaining('has 3 fields') },
        { position: 7, reason: expect.stringContaining('closing quote') },
        { position: 10 },
      ],
    });
  }
});

describe('quotes, escapes and nulls', () => {
  const read = (input, options) => {
    const whole = decodeAll(input, csv(options));
    expect(decodeAll(input, csv(options), { pieceBytes: 1, rows: 1 })).toEqual(whole);
    return { ...whole, cells: whole.records.map((record) => Object.values(record)) };
  };

  test('stray quotes that swallow rows are warned of, and can be switched off', () => {
    const input = 'n\tnote\n1\t"never closed\n2\tplain\n3\tscreen 27"\n4\t"ok"\n';
    expect(read(input).warnings).toEqual([expect.stringMatching(/^On line 2 of input, a quote.*format.quote to none/)]);
    const { records, warnings } = read(input, { quote: 'none' });
    expect(records.map(({ note }) => note)).toEqual(['"never closed', 'plain', 'screen 27"', '"ok"']);
    expect(warnings).toEqual([]);
  });

  test('a cell of several lines is no cause for a warning', () => {
    expect(read('a,b,c\n1,2,"x, y\nz"\n"x\ny",2,3\n1,"x\n\ny, z",3\n')).toMatchObject({ warnings: [], rejected: [] });
  });

  test('another quote', () => {
    const { cells } = read(`a,b\n'x,''y''\nz',"\n1,"2"\n3,4\n`, { quote: "'" });
    expect(cells).toEqual([
      ["x,'y'\nz", '"'],
      ['1', '"2"'],
      ['3', '4'],
    ]);
  });

  test('escapes, in quotes and outside them', () => {
    const input = 'a,b\n"say \\"hi\\" ""now""",c:\\\\\nx\\,y\\ ,tab\\there\n1,2\ntwo\\\nlines,\\N\n\\\\N,"\\\\"\n';
    expect(read(input, { escape: '\\', nulls: ['\\N'] }).cells).toEqual([
      ['say "hi" "now"', 'c:\\'],
      ['x,y ', 'tab\there'],
      ['1', '2'],
      ['two\nlines', null],
      ['\\N', '\\'],
    ]);
  });

  test.each([',', '§'])('null markers are null unless quoted, between %s', (delimiter) => {
    const input = 'k,n,m\nNA, NA ,-999\n"NA",1,5\nNAB,\\N,7\n'.replaceAll(',', delimiter);
    const options = { delimiter, nulls: ['NA', '\\N', '-999'], types: { n: 'number', m: 'number' } };
    expect(read(input, options).cells).toEqual([
      [null, null, null],
      ['NA', 1, 5],
      ['NAB', null, 7],
    ]);
  });
});

test.each(['ts,v,k', '"TS", "V", "K"', 't_s,v,k'])('joined files may bring their header as %s', (header) => {
  const { records, rejected } = decodeAll(`ts,k,v\n1,a,2\n${header}\n3,4,b\nts,k,v\n5,c,6\n`, csv());
  expect(records.map(({ ts, k, v }) => ts + k + v)).toEqual(['1a2', '3b4', '5c6']);
  expect(rejected).toEqual([]);
});

test('zeros that a crash left before a line are dropped, however many', () => {
  const { records, rejected } = decodeAll(`\0\0\0\0k,n\na,1\n\0b,2\n${'\0'.repeat(2 << 20)}c,3\n\0\0`, csv(), {
    pieceBytes: 1 << 16,
  });
  expect([records.map(({ k }) => k), rejected]).toEqual([['a', 'b', 'c'], []]);
});

test.each([
  ['distinct', (index) => `c${index}`, 'c39999'],
  ['all the same', () => 'c', 'c_40000'],
])('a header of 40,000 columns that are %s is read, also when it comes again', (_, nameOf, last) => {
  const [header, row] = [nameOf, (index) => index].map((cell) =>
    Array.from({ length: 40_000 }, (_, index) => cell(index)).join(),
  );
  const { records, rejected } = decodeAll([header, row, header, row].join('\n'), csv());
  expect([records.map((record) => record[last]), rejected]).toEqual([['39999', '39999'], []]);
});

describe('fuzzing', () => {
  const columns = ['c0', 'c1', 'c2'];
  const unit = (...units) => fc.string({ unit: fc.constantFrom(...units), maxLength: 6 });

  test('valid files are read as csv-parse reads them', () => {
    const plain = fc.oneof(unit('a', 'b', '0', '7', ' ', 'é', 'à', '😀', '-', '.'), fc.maxSafeNat().map(String));
    const quoted = unit('a', ' ', ',', ';', '\t', '""', '\n', '\r\n', 'ß').map((text) => `"${text}"`);
    const rows = fc.array(fc.array(fc.oneof(plain, plain, quoted), { minLength: 3, maxLength: 3 }), { maxLength: 20 });
    const breaks = fc.constantFrom('\n', '\r\n', '\r');
    const property = fc.property(
      rows,
      fc.constantFrom(',', ';', '\t'),
      breaks,
      pieces,
      (cells, delimiter, lineBreak, split) => {
        const input = cells.map((row) => row.join(delimiter) + lineBreak).join('');
        const expected = parse(input.replaceAll('\t', '|'), {
          delimiter: delimiter.replace('\t', '|'),
          trim: true,
          record_delimiter: lineBreak,
        })
          .filter((row) => row.some((cell) => cell !== ''))
          .map((row) =>
            Object.fromEntries(row.map((cell, index) => [columns[index], cell.replaceAll('|', '\t') || null])),
          );
        const { records, rejected } = decodeAll(input, csv({ columns, delimiter }), split);
        expect({ records, rejected }).toEqual({ records: expected, rejected: [] });
      },
    );
    fc.assert(property, { seed: 1, numRuns: 1500 });
  });

  test('any bytes give the same from the scanner, from the careful reader and in any pieces', () => {
    const units = [
      'a',
      '1',
      '23456789',
      ',',
      ',',
      ',',
      '"',
      ' ',
      '\t',
      '\n',
      '\n',
      '\r',
      'é',
      '\u00a0',
      '\u3000',
      '\0',
    ];
    const property = fc.property(
      fc.string({ unit: fc.constantFrom(...units), maxLength: 60, size: 'max' }),
      pieces,
      (input, split) => {
        const options = { columns: ['c0', 'c1'], types: { c1: 'number' }, decimal: '.', encoding: 'utf-8' };
        const scanned = decodeAll(input, csv({ ...options, delimiter: ',' }));
        expect(decodeAll(input, csv({ ...options, delimiter: ',' }), split)).toEqual(scanned);
        // The scanner takes no delimiter from beyond ASCII.
        const careful = decodeAll(input.replaceAll(',', '§'), csv({ ...options, delimiter: '§' }));
        const comparable = ({ records, positions }) => JSON.stringify({ records, positions }).replaceAll('§', ',');
        if (!/"[^"]*,[^"]*"/.test(input)) expect(comparable(careful)).toBe(comparable(scanned));
      },
    );
    fc.assert(property, { seed: 2, numRuns: 3000 });
  });
});

test.each([
  ['a,,c', ['a', 'column2', 'c']],
  [',b,c', ['column1', 'b', 'c']],
  ['a,a,c', ['a', 'a_2', 'c']],
])('the header %s is no record when it comes again', (header, names) => {
  const { records, rejected } = decodeAll(`${header}\n1,2,3\n${header}\n4,5,6\n`, csv({}));
  expect(rejected).toEqual([]);
  expect(records).toEqual(
    ['123', '456'].map((cells) => Object.fromEntries(names.map((name, at) => [name, cells[at]]))),
  );
});

test('a path needs a column of its own name, or one that it starts from', () => {
  const read = (header, path) =>
    decodeAll(`Title\n${header}\nab,1\n`, { ...csv(), fields: [path, path.split('.')[0]], namedFields: [path] });
  expect(read('Name,n', 'name.length').records).toEqual([{ name: 'ab' }]);
  expect(read('user.id,n', 'user.id').records).toEqual([{ 'user.id': 'ab' }]);
  expect(read('other,n', 'user.id').rejected.at(-1).reason).toContain('no column "user.id"');
});
