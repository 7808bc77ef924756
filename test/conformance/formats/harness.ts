/**
 * Takes any format through every way that it declares: what it writes is read back, however the bytes are cut, and
 * from a restore at every position.
 */
import { describe, expect, test } from 'vitest';
import { Batch } from '../../../shared/batch/batch.js';
import type { FormatKind } from '../../../shared/job/formats/format.js';
import type { Format } from '../../../worker/contracts/format.js';
import { Collected } from '../../support/decode.js';

export interface FormatCase {
  kind: Pick<FormatKind, 'reads' | 'writes'>;
  load(): Promise<Format>;
  /** Some tens, with the values that are hard for the format. They are read back as they are. */
  records: unknown[];
  /** Those records from another writer. A format that cannot write needs them. */
  files?: Buffer[];
  messages?: Buffer[];
}

const ALL = { fields: 'all' } as const;
const PARTITION = 'input';

/** As a checkpoint gives it back. */
const stored = (position) => (position === undefined ? undefined : JSON.parse(JSON.stringify(position)));

function inPieces(items, size: number) {
  const count = Math.ceil(items.length / size);
  return Array.from({ length: count }, (_, index) => items.slice(index * size, (index + 1) * size));
}

export function writeFile(
  format: Format,
  records: unknown[],
  batchRows: number,
  encoder = format.writeFile!(),
): Buffer {
  const body = inPieces(records, batchRows).map((some) => encoder.encodeRows(Batch.ofRecords(some)).bytes);
  return Buffer.concat([encoder.header(), ...body, encoder.trailer()]);
}

/** Reads at most `rowsMax` records, `rows` at a time, and gives them with the position after them. */
async function readStream(format: Format, bytes: Buffer, options) {
  const { position, canSeek = true, rows = 1000, rowsMax = Infinity, cut = (rest) => [rest] } = options;
  const decoder = format.readStream!(ALL, PARTITION, stored(position));
  const collected = new Collected();
  const drain = () => {
    for (let decoded; collected.records.length < rowsMax && (decoded = decoder.next(rows));) {
      expect(decoded.batch.length + decoded.rejected.length).toBeLessThanOrEqual(rows);
      collected.add(decoded);
    }
  };
  const from = decoder.resume(canSeek);
  if (!canSeek) expect(from).toBe(0);
  for (const piece of cut(bytes.subarray(from))) {
    decoder.push(piece, true);
    drain();
  }
  decoder.end();
  drain();
  expect(decoder.documentBytesMin).toBeLessThanOrEqual(bytes.length);
  return { ...collected, position: decoder.position(), successor: decoder.successorPosition() };
}

async function readFile(format: Format, bytes: Buffer, { position, rows = 1000, rowsMax = Infinity }) {
  const file = { size: bytes.length, read: async (offset, length) => bytes.subarray(offset, offset + length) };
  const decoder = await format.readFile!(ALL, PARTITION, file, stored(position));
  const collected = new Collected();
  for (let decoded; collected.records.length < rowsMax && (decoded = await decoder.next(rows));) {
    expect(decoded.batch.length + decoded.rejected.length).toBeLessThanOrEqual(rows);
    collected.add(decoded);
  }
  return { ...collected, position: decoder.position() };
}

export function checkFormat(name: string, formatCase: FormatCase): void {
  describe(name, () => {
    const { kind, load } = formatCase;

    test('has the methods that it declares, and no others', async () => {
      const method = (verb, way) => `${verb}${way[0].toUpperCase()}${way.slice(1)}`;
      const declared = [
        ...kind.reads.map((way) => method('read', way)),
        ...kind.writes.map((way) => method('write', way)),
      ];
      expect(Object.keys(await load()).sort()).toEqual(declared.sort());
    });

    if (kind.reads.includes('messages')) checkMessages(formatCase);
    if (kind.reads.includes('stream')) checkStream(formatCase);
    if (kind.reads.includes('stream')) checkFiles('a stream', formatCase, readStream);
    if (kind.reads.includes('file')) checkFiles('a whole file', formatCase, readFile);
  });
}

function filesOf({ records, files = [] }: FormatCase, format: Format): Buffer[] {
  const all = [
    ...files,
    ...(format.writeFile ? [7, records.length].map((rows) => writeFile(format, records, rows)) : []),
  ];
  expect(all).not.toEqual([]);
  return all;
}

function checkMessages({ load, records, messages: given }: FormatCase): void {
  test.each([1, 3, 1000])('messages are read back, %i at a time, each at its position', async (size) => {
    const format = await load();
    const messages = given ?? format.writeMessages!().encodeEach(Batch.ofRecords(records));
    // With gaps, as transactions and compaction leave them.
    const positions = messages.map((_, index) => index + Math.floor(index / 4));
    const decode = format.readMessages!(ALL, PARTITION);
    const collected = new Collected();
    for (const [index, some] of inPieces(messages, size).entries())
      collected.add(decode(some, inPieces(positions, size)[index]));
    expect(collected).toMatchObject({ records, positions, rejected: [] });
  });
}

function checkStream(formatCase: FormatCase): void {
  const { load, records } = formatCase;

  test('a stream gives the same wherever it is cut', async () => {
    const format = await load();
    for (const bytes of filesOf(formatCase, format)) {
      const { positions } = await readStream(format, bytes, {});
      const inTwo = Array.from(bytes.keys(), (at) => (all) => [all.subarray(0, at), all.subarray(at)]);
      const evenly = [1, 2, 3, 5, 64].map((size) => (all) => inPieces(all, size));
      for (const cut of [...inTwo, ...evenly]) {
        const read = await readStream(format, bytes, { cut });
        expect([read.records, read.positions, read.rejected]).toEqual([records, positions, []]);
      }
    }
  });

  test("a stream that takes another's place is read from its start", async () => {
    const format = await load();
    for (const bytes of filesOf(formatCase, format)) {
      const { successor } = await readStream(format, bytes, { rows: 1, rowsMax: 3 });
      expect((await readStream(format, bytes, { position: successor })).records).toEqual(records);
    }
  });
}

function checkFiles(way: string, formatCase: FormatCase, read): void {
  const { kind, load, records } = formatCase;

  test(`${way} goes on from a restore at every position`, async () => {
    const format = await load();
    for (const bytes of filesOf(formatCase, format)) {
      const whole = await read(format, bytes, {});
      expect([whole.records, whole.rejected]).toEqual([records, []]);
      expect(whole.positions).toEqual([...new Set(whole.positions)].sort((a, b) => a - b));

      let position;
      for (let count = 0; count <= records.length; count++) {
        const direct = (await read(format, bytes, { rows: 1, rowsMax: count })).position;
        for (const from of [{ position }, { position: direct }, { position: direct, canSeek: false }]) {
          const rest = await read(format, bytes, from);
          expect([rest.records, rest.positions]).toEqual([records.slice(count), whole.positions.slice(count)]);
        }
        // A restore that reads nothing must not lose the place either.
        position = (await read(format, bytes, { position, rowsMax: 0 })).position;
        position = (await read(format, bytes, { position, rows: 1, rowsMax: 1 })).position;
      }
    }
  });

  if (!kind.writes.includes('file')) return;

  test(`${way} is whole when the writer ends it at any end of a row, and so is the next`, async () => {
    const format = await load();
    for (const row of records.keys()) {
      const encoder = format.writeFile!();
      const { bytes, rowEnds } = encoder.encodeRows(Batch.ofRecords(records));
      const first = Buffer.concat([encoder.header(), bytes.subarray(0, rowEnds[row]), encoder.trailer()]);
      const second = Buffer.concat([encoder.header(), bytes.subarray(rowEnds[row]), encoder.trailer()]);
      const third = writeFile(format, records, 5, encoder);
      const all = await Promise.all([first, second, third].map((file) => read(format, file, {})));
      expect(all.flatMap((file) => file.records)).toEqual([...records, ...records]);
    }
  });
}
