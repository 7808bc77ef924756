import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Batch } from '../../shared/batch/batch.js';
import { valueColumn } from '../../shared/batch/column.js';
import { PIECE_BYTES_MAX } from '../../shared/batch/cuts.js';
import { DELETE, INSERT } from '../../shared/batch/row-kinds.js';
import { encodeOrCut } from './large-batches.js';
import { OutputChannel } from './output-channel.js';

const channel = { node: 'totals', subtask: 1, input: 0 };

/** A channel with one credit. `sent` has each batch that left, and the size of its frame. */
function link(bytesTarget?: number) {
  const sent = [];
  const output = new OutputChannel(1, (element) => {
    const encoded = encodeOrCut({ type: 'element', channel, element }, bytesTarget);
    if (Array.isArray(encoded)) return encoded;
    sent.push({ batch: element, bytes: encoded.length });
  });
  const send = (batch) => {
    output.send(batch);
    for (let credits = 1; output.drained(); credits++) {
      expect(sent).toHaveLength(credits);
      output.onCredit({ elements: 1, countedAfterWakes: 0 });
    }
    return sent;
  };
  return send;
}

/** Rows and watermarks in their order. */
function story(batch) {
  const rows = batch.records().map((record, row) => [[record, batch.times[row], batch.kinds[row]]]);
  const told = [[], ...rows];
  batch.marks.rows.forEach((row, mark) => told[row].push(batch.marks.values[mark]));
  return told.flat();
}

test('pieces are small, keep every row and watermark in its place, and never end with a deletion', () => {
  const row = fc.record({
    size: fc.oneof({ arbitrary: fc.nat(20), weight: 5 }, { arbitrary: fc.nat(3000), weight: 1 }),
    kind: fc.constantFrom(INSERT, INSERT, DELETE),
  });
  const rows = fc.array(row, { maxLength: 60, size: 'max' });
  fc.assert(
    fc.property(rows, fc.array(fc.nat(60)), fc.boolean(), (drafts, markRows, asColumns) => {
      const texts = drafts.map(({ size }, id) => [id, 'é'.repeat(size)]);
      const places = markRows.map((place) => Math.min(place, drafts.length)).sort((a, b) => a - b);
      const meta = {
        times: Float64Array.from(drafts.keys()),
        kinds: Uint8Array.from(drafts, ({ kind }) => kind),
        marks: { rows: places, values: [...places.keys()] },
      };
      const whole = asColumns
        ? Batch.ofColumns(texts.length, [['text', valueColumn(texts)]], meta)
        : Batch.ofRecords(texts, meta);
      const sent = link(2000)(whole);
      expect(sent.flatMap(({ batch }) => story(batch))).toEqual(story(whole));
      for (const { batch } of sent.slice(0, -1)) expect(batch.kinds.at(-1)).toBe(INSERT);
      for (const { batch, bytes } of sent) {
        if (batch.kinds.slice(0, -1).includes(INSERT)) expect(bytes).toBeLessThanOrEqual(2000);
      }
    }),
  );
});

test('a batch far beyond what could be encoded at once is cut without trying', () => {
  const batch = Batch.ofRecords(Array(8000).fill({ text: 'x'.repeat(2 ** 20) }));
  const pieces = encodeOrCut({ type: 'element', channel, element: batch });
  expect(pieces.reduce((rows, piece) => rows + piece.length, 0)).toBe(8000);
  expect(Math.max(...pieces.map(({ length }) => length))).toBeLessThan(8);
});

test('records that were rejected on their way are cut too', () => {
  const rejected = Array.from({ length: 50 }, (_, position) => ({ raw: 'é'.repeat(400), reason: 'no key', position }));
  const sent = link(2000)({ rejected });
  expect(sent.flatMap(({ batch }) => batch.rejected)).toEqual(rejected);
  expect(Math.max(...sent.map(({ bytes }) => bytes))).toBeLessThanOrEqual(2000);
});

test('one record that no link could carry fails the job, and is not sent', () => {
  const batch = Batch.ofRecords([{ id: 1 }, { bytes: new Uint8Array(PIECE_BYTES_MAX) }, { id: 3 }]);
  expect(() => link()(batch)).toThrow(
    expect.objectContaining({
      code: 'RECORD_TOO_LARGE',
      fatal: true,
      message: expect.stringContaining('A record for totals has 251 MB, and at most 250 MB can be sent at once.'),
    }),
  );
});

test('a record with a cycle is refused in words', () => {
  const record = {};
  record.self = [record, record];
  expect(() => link()(Batch.ofRecords([record]))).toThrow('Records must be plain data, without cycles');
});
