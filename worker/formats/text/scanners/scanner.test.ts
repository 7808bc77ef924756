import { execFile } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { promisify } from 'node:util';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { BATCH_ROWS_MAX } from '../../../../shared/batch/batch.js';
import { toNumbers } from '../../../../shared/batch/numbers.js';
import { Collected, decodeAll } from '../../../../test/support/decode.js';
import { createDecoder } from '../decoder.js';
import { createMessageDecoder } from '../message-decoder.js';
import { SCANNERS_BASE64 } from './compiled.js';
import { INPUT_BYTES, MEMORY_BYTES, PLAN_BYTES } from './memory-map.js';

test('the compiled scanners are what their source builds', async () => {
  const { stdout } = await promisify(execFile)(process.execPath, ['scripts/compile-scanners.js']);
  expect(readFileSync(new URL('compiled.ts', import.meta.url), 'utf8'), 'run npm run build:scanners').toBe(stdout);
});

test('their memory has room for the whole map, and no data of their own', () => {
  const { exports } = new WebAssembly.Instance(new WebAssembly.Module(Buffer.from(SCANNERS_BASE64, 'base64')));
  expect(exports.memory.buffer.byteLength).toBeGreaterThanOrEqual(MEMORY_BYTES);
  expect(new Uint8Array(exports.memory.buffer).findIndex((byte) => byte !== 0)).toBe(-1);
});

const formats = {
  csv: {
    options: (names) => ({ format: { type: 'csv', columns: names, delimiter: ',' } }),
    lineOf: (record) =>
      Object.values(record)
        .map((text) => (text.includes('"') ? `"${text.replaceAll('"', '""')}"` : text))
        .join(),
  },
  json: { options: (names) => ({ fields: names }), lineOf: JSON.stringify },
};

describe.each(Object.entries(formats))('%s', (_, { options, lineOf }) => {
  test.each(['\n', '\r\n', '\r'])(
    'lines that end in %j are whole across blocks, with odd and long ones among them',
    (end) => {
      const textOf = (row) =>
        row === 9000 ? 'x'.repeat(INPUT_BYTES) : row % 2500 === 7 ? 'a"b' : 'é'.repeat(1 + (row % 13));
      const records = Array.from({ length: 40_000 }, (_, row) => ({ id: `r${row}`, text: textOf(row) }));
      const lines = records.map((record) => lineOf(record));
      const decoded = decodeAll(lines.join(end), options(['id', 'text']), { rows: BATCH_ROWS_MAX });
      expect(decoded.rejected).toEqual([]);
      expect(decoded.records).toEqual(records);
      expect(decoded.raws).toEqual(lines);
      expect(decoded.positions).toEqual(lines.map((_, row) => row + 1));
    },
  );

  test('ordinary lines stay where they were read, however large the piece', () => {
    const piece = Buffer.from(`${lineOf({ id: 'a', text: 'x'.repeat(40) })}\n`.repeat(60_000));
    const decoder = createDecoder({ fields: 'all', ...options(['id', 'text']) }, 0);
    decoder.push(piece, true);
    let records = decoder.next(1).batch.length;
    for (let decoded; (decoded = decoder.next(10_000)); records += decoded.batch.length) {
      expect(decoded.batch.column('text').bytes?.buffer === piece.buffer).toBe(true);
    }
    expect(records).toBe(60_000);
  });

  test('a CRLF is one line break, even where the copied input ends', () => {
    const filler = lineOf({ id: 'a', text: 'x' }).length + 2;
    for (let length = INPUT_BYTES - filler - 4; length < INPUT_BYTES - filler + 4; length++) {
      const records = ['x', 'x'.repeat(length), 'x', 'x'].map((text) => ({ id: 'a', text }));
      const decoded = decodeAll(records.map((record) => `${lineOf(record)}\r\n`).join(''), options(['id', 'text']));
      expect(decoded.positions).toEqual([1, 2, 3, 4]);
    }
  });

  test.each([
    ['many fields', Array.from({ length: 300 }, (_, index) => `c${index}`), 200],
    ['names too long for a plan', ['a', 'b'.repeat(PLAN_BYTES)], 2],
  ])('a line may have %s', (_, names, rows) => {
    const records = Array.from({ length: rows }, (_, row) =>
      Object.fromEntries(names.map((name) => [name, `${name}r${row}`])),
    );
    expect(decodeAll(records.map((record) => lineOf(record)).join('\n'), options(names)).records).toEqual(records);
  });

  test('readers that take turns do not see each other’s lines', () => {
    const readers = [['a'], ['b', 'c']].map((names) => {
      const records = Array.from({ length: 50 }, (_, row) =>
        Object.fromEntries(names.map((name) => [name, name + row])),
      );
      const decoder = createDecoder({ fields: 'all', ...options(names) }, 0);
      decoder.push(Buffer.from(records.map((record) => `${lineOf(record)}\n`).join('')));
      decoder.end();
      return { records, decoder, collected: new Collected() };
    });
    for (let turn = 0; turn < 10; turn++) for (const { decoder, collected } of readers) collected.add(decoder.next(5));
    for (const { records, collected } of readers) expect(collected.records).toEqual(records);
  });

  test('messages keep their positions across gaps, line breaks and broken ones', () => {
    const records = Array.from({ length: 9 }, (_, row) => ({ id: `r${row}`, text: row === 4 ? 'two"\nlines' : 'x' }));
    const messages = records.map((record, row) => Buffer.from(row === 6 ? '"' : lineOf(record)));
    const positions = [10, 11, 15, 16, 17, 18, 19, 20, 30];
    const decode = createMessageDecoder({ fields: 'all', ...options(['id', 'text']) }, 0);
    const decoded = new Collected().add(decode(messages, positions));
    expect(decoded.records).toEqual(records.toSpliced(6, 1));
    expect(decoded.positions).toEqual(positions.toSpliced(6, 1));
    expect(decoded.rejected).toMatchObject([{ position: 19 }]);
  });
});

test('the numbers that a CSV column carries are those of its text', () => {
  const digits = fc.string({ unit: fc.constantFrom(...'0123456789'), maxLength: 17, size: 'max' });
  const nearly = fc.string({ unit: fc.constantFrom(...'0189-.,/:e'), maxLength: 17 });
  const decimal = fc
    .tuple(fc.constantFrom('', '-'), digits, fc.constantFrom('.', ','), digits)
    .map((parts) => parts.join(''));
  let carried = 0;
  const property = fc.property(
    fc.array(fc.oneof(digits, decimal, nearly), { minLength: 1, maxLength: 2 }),
    fc.constantFrom('.', ','),
    (cells, mark) => {
      const format = { type: 'csv', columns: ['id', 'n'], delimiter: ';', decimal: mark };
      const decoder = createDecoder({ format, fields: 'all' }, 0);
      decoder.push(Buffer.from(['1', ...cells].map((cell) => `a;${cell}\n`).join('')));
      decoder.end();
      const column = decoder.next().batch.column('n');
      if (column.numbers) carried++;
      expect(toNumbers(column, 'n')).toEqual(toNumbers({ ...column, numbers: undefined }, 'n'));
    },
  );
  fc.assert(property, { seed: 4, numRuns: 3000 });
  expect(carried).toBeGreaterThan(500);
});
