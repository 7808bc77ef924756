import fc from 'fast-check';
import { expect, test } from 'vitest';
import { TextCells } from '../../worker/formats/text/text-cells.js';
import { Batch } from './batch.js';
import { numberColumn, valueAt, valueColumn } from './column.js';

function textColumn(texts) {
  const cells = new TextCells(new Int32Array(texts.length).fill(-1), new Int32Array(texts.length).fill(-1));
  texts.forEach((text, row) => text !== null && cells.set(row, text));
  return cells.finish(Buffer.alloc(0), texts.length);
}

test('records hold what their columns do, whatever the names and values', () => {
  const name = fc.oneof(fc.string(), fc.constantFrom('__proto__', '": process.exit(), "', '\u2028', '${a}'));
  const text = fc.option(fc.oneof(fc.string({ maxLength: 20 }), fc.constant('é')));
  const rows = fc.array(fc.tuple(text, fc.double(), fc.constantFrom(undefined, null, true, [1])), { maxLength: 6 });
  fc.assert(
    fc.property(fc.uniqueArray(name, { minLength: 3, maxLength: 3 }), rows, (names, rows) => {
      const [texts, numbers, values] = names.map((_, field) => rows.map((row) => row[field]));
      const columns = [textColumn(texts), numberColumn(Float64Array.from(numbers)), valueColumn(values)];
      const expected = rows.map((_, row) =>
        Object.fromEntries(
          names.map((name, field) => [name, valueAt(columns[field], row)]).filter(([, value]) => value !== undefined),
        ),
      );
      const batch = Batch.ofColumns(
        rows.length,
        names.map((name, field) => [name, columns[field]]),
      );
      expect(batch.records().map(Object.entries)).toEqual(expected.map(Object.entries));
    }),
    { seed: 1, numRuns: 500 },
  );
});

test('a long text column gives each row its own string, with odd ones among them', () => {
  const odd = { 511: null, 512: 'é', 1100: 'x'.repeat(200_000), 2047: 'too long to be cut' };
  const texts = Array.from({ length: 2600 }, (_, row) => (row in odd ? odd[row] : `r${row}`));
  const batch = Batch.ofColumns(texts.length, [['text', textColumn(texts)]]);
  expect(batch.records()).toEqual(texts.map((text) => ({ text })));
});
