import { describe, expect, test } from 'vitest';
import { Collected, decodeAll } from '../../../test/support/decode.js';
import { createDecoder } from './decoder.js';
import { RECORD_BYTES_MAX } from './line-buffer.js';
import { createMessageDecoder } from './message-decoder.js';

const withHeader = { format: { type: 'csv' }, fields: 'all', namedFields: ['key'] };
const withColumns = { format: { type: 'csv', columns: ['key', 'ts'] }, fields: 'all' };

function typeInto(options) {
  const decoder = createDecoder(options, 0);
  return (text) => {
    decoder.push(Buffer.from(text));
    return new Collected().drain(decoder);
  };
}

describe('on a live stream', () => {
  test('a line shows as soon as it has ended', () => {
    const type = typeInto(withColumns);
    expect(type('a,1').records).toEqual([]);
    expect(type('0\nb').records).toEqual([{ key: 'a', ts: '10' }]);
    expect(typeInto({ fields: 'all' })('{}\n').records).toEqual([{}]);
    expect(typeInto({ format: { type: 'text' }, fields: 'all' })('a\n').records).toEqual([{ line: 'a' }]);
  });

  test('a header may come after a title, line by line', () => {
    const type = typeInto(withHeader);
    for (const line of ['Events\n', '\n', 'key;ts\n']) expect(type(line)).toMatchObject({ records: [], rejected: [] });
    expect(type('a;1\n')).toMatchObject({ records: [{ key: 'a', ts: '1' }], positions: [4] });
  });

  test('a first line that fits nothing does not settle the delimiter', () => {
    const type = typeInto(withColumns);
    expect(type('hello\n').rejected).toHaveLength(1);
    expect(type('a;1\n').records).toEqual([{ key: 'a', ts: '1' }]);
  });

  test('a quoted field may span lines, but a stray quote holds up no whole record', () => {
    const type = typeInto(withColumns);
    for (const line of ['a,1\n', '"one\n', 'two\n']) expect(type(line).rejected).toEqual([]);
    expect(type('three",2\n').records).toEqual([{ key: 'one\ntwo\nthree', ts: '2' }]);
    type('"b,3\n');
    expect(type('c,4\n')).toMatchObject({ records: [{ key: 'c', ts: '4' }], rejected: [{ raw: '"b,3' }] });
  });
});

test('bodies each end their last line, and the state carries header and line number between them', () => {
  let state;
  const post = (body) => {
    const decoder = createDecoder(withHeader, 0, state);
    decoder.push(Buffer.from(body));
    decoder.end();
    const collected = new Collected().drain(decoder);
    state = JSON.parse(JSON.stringify(decoder.position()));
    return collected;
  };
  expect(post('key,ts').records).toEqual([]);
  expect(post('a,1\nb,2')).toMatchObject({ records: [{ key: 'a' }, { key: 'b' }], positions: [2, 3] });
  expect(post('ts,key\n3,c')).toMatchObject({ records: [{ key: 'c', ts: '3' }], positions: [5] });
});

test('text keeps its spaces, and skips blank lines', () => {
  expect(decodeAll('\ufeffone \r\n\r\n  twö\n \nthree', { format: { type: 'text' } })).toMatchObject({
    records: [{ line: 'one ' }, { line: '  twö' }, { line: 'three' }],
    positions: [1, 3, 5],
  });
});

describe('the limit on a line', () => {
  test('holds to the byte, however the input is cut', () => {
    const input = `a\n${'x'.repeat(RECORD_BYTES_MAX)}\r\n${'y'.repeat(RECORD_BYTES_MAX + 1)}\r\nb\n${'z'.repeat(3e6)}`;
    for (const pieceBytes of [65_536, RECORD_BYTES_MAX + 3, Infinity]) {
      const { positions, rejected } = decodeAll(input, { format: { type: 'text' } }, { pieceBytes });
      expect(positions).toEqual([1, 2, 4]);
      const tooLong = { reason: 'the line is longer than the limit of 1 MiB' };
      expect(rejected).toMatchObject([
        { position: 3, ...tooLong },
        { position: 5, ...tooLong },
      ]);
    }
  });

  test('keeps an endless line out of memory', () => {
    const decoder = createDecoder(withColumns, 0);
    const collected = new Collected();
    const piece = Buffer.alloc(256 * 1024, 'x');
    for (let count = 0; count < 100; count++) {
      decoder.push(piece);
      collected.drain(decoder);
      expect(decoder.bufferedBytes).toBeLessThanOrEqual(RECORD_BYTES_MAX + 1);
    }
    decoder.push(Buffer.from('\na,1\n'));
    expect(collected.drain(decoder)).toMatchObject({ positions: [2], rejected: [{ position: 1 }] });
    expect(collected.rejected[0].raw.length).toBeLessThan(300);
  });

  test('ends the wait for a closing quote', () => {
    const { records, rejected } = decodeAll(`"a,1\n${`${'b'.repeat(99)},2\n`.repeat(20_000)}`, withColumns, {
      pieceBytes: 65_536,
    });
    expect([records.length, rejected.length]).toEqual([20_000, 1]);
  });
});

describe('a message is one record', () => {
  const decode = (options, ...messages) =>
    new Collected().add(
      createMessageDecoder(options, 't-0')(
        messages.map((text) => Buffer.from(text)),
        messages.map((_, index) => 10 * index),
      ),
    );

  test.each([['all'], [['a']]])('of JSON, with the fields %s', (fields) => {
    expect(decode({ fields }, '{"a":1}', '{\n  "a": 2\n}\n', '{"a":3}\n{"a":4}', '', '{"a"', '{"a":5}')).toMatchObject({
      records: [{ a: 1 }, { a: 2 }, { a: 5 }],
      positions: [0, 10, 50],
      rejected: [{ position: 20 }, { position: 30 }, { position: 40, raw: '{"a"', partition: 't-0' }],
    });
  });

  test('of CSV, which needs columns', () => {
    expect(decode(withColumns, 'a;1', '"b\nc";2\n', 'd;3\ne;4', '"f;5')).toMatchObject({
      records: [
        { key: 'a', ts: '1' },
        { key: 'b\nc', ts: '2' },
      ],
      rejected: [{ position: 20 }, { position: 30 }],
    });
    expect(decode(withHeader, 'a,1').rejected[0].reason).toContain('format.columns');
  });
});

test('columns that were renamed since a position was saved go by their order, as in a fresh read', () => {
  const before = createDecoder(withColumns, 0);
  before.push(Buffer.from('key,ts\na,1\n'));
  before.end();
  expect(new Collected().drain(before).records).toEqual([{ key: 'a', ts: '1' }]);

  const after = createDecoder(
    { format: { type: 'csv', columns: ['user', 'ts'] }, fields: 'all' },
    0,
    before.position(),
  );
  after.push(Buffer.from('b,2\n'));
  after.end();
  expect(new Collected().drain(after).records).toEqual([{ user: 'b', ts: '2' }]);
});
