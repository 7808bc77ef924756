/** A format that needs whole files, through validation, the file sink and the file source. */
import { appendFileSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import * as z from 'zod';
import { Batch } from '../../../shared/batch/batch.js';
import { FORMATS } from '../../../shared/job/formats/formats.js';
import { sinkFormat, sourceFormat } from '../../../shared/job/formats/option.js';
import { ManualClock } from '../../../shared/manual-clock.js';
import { createFileSink } from '../../../worker/connectors/file/file-sink.js';
import { createFileSource } from '../../../worker/connectors/file/file-source.js';
import { contextIn, folderWith } from '../../support/files.js';
import { Reading } from '../../support/reading.js';
import { writeFile } from './harness.js';
import { INDEXED_KIND, indexedFormat } from './indexed-format.js';

const records = Array.from({ length: 30 }, (_, n) => ({ n }));
const bytes = writeFile(indexedFormat, records, 7);
const load = async () => indexedFormat;

function sourceIn(root, connector = {}, context = {}) {
  const node = { fields: 'all', parallelism: 1, connector: { type: 'file', path: '.', ...connector } };
  return createFileSource(node, contextIn(root, context), load);
}

test('a connector that needs another way refuses it', () => {
  const indexed = { ...FORMATS.json, ...INDEXED_KIND, options: z.strictObject({ type: z.literal('indexed') }) };
  const kinds = { json: FORMATS.json, indexed };
  const problemOf = (option) => option.safeParse({ type: 'indexed' }).error?.issues[0].message;
  expect(problemOf(sourceFormat(['stream', 'file'], kinds))).toBeUndefined();
  expect(problemOf(sinkFormat('file', kinds))).toBeUndefined();
  expect(problemOf(sourceFormat(['stream'], kinds))).toBe(
    'This source reads a stream of bytes, which the indexed format cannot. Use one of: json.',
  );
  expect(problemOf(sinkFormat('messages', kinds))).toContain('This sink writes messages');
});

test('the source goes on from a checkpoint after every batch, though it has read ahead', async () => {
  const source = await sourceIn(folderWith({ a: bytes }));
  const read = [];
  let position;
  for (let count = 0; count < records.length; count++) {
    const reading = await new Reading(source, 'a', position).until(({ records }) => records.length > 0, 1);
    await reading.woken();
    read.push(...reading.records);
    position = reading.stop();
  }
  expect(read).toEqual(records);
  expect((await new Reading(source, 'a', position).toEnd()).records).toEqual([]);
});

test('a restore refuses a file that has changed', async () => {
  const root = folderWith({ a: bytes });
  const source = await sourceIn(root);
  const position = (await new Reading(source, 'a').until(({ records }) => records.length > 0)).stop();
  appendFileSync(join(root, 'a'), 'more');
  await expect(new Reading(source, 'a', position).toEnd()).rejects.toMatchObject({ code: 'FILE_CHANGED' });
});

test('the source keeps to its rate', async () => {
  const clock = new ManualClock(0);
  const source = await sourceIn(folderWith({ a: bytes }), { rate: 10 }, { clock });
  const reading = await new Reading(source, 'a').until(({ records }) => records.length === 1);
  expect(reading.reader.poll(100)).toBe('pending');
  await clock.advance(200);
  expect((await reading.until(({ records }) => records.length > 1)).records).toHaveLength(3);
});

test.each([
  ['text', {}, 'Cannot read a: it is no indexed file'],
  [gzipSync(bytes), {}, 'Unpack it'],
  [bytes, { follow: true }, 'cannot be followed'],
])('what cannot be read fails in words (%#)', async (content, connector, message) => {
  const source = await sourceIn(folderWith({ a: content }), connector);
  await expect(new Reading(source, 'a').toEnd()).rejects.toThrow(message);
});

test('the sink ends each file with its trailer, at a roll and at a barrier', async () => {
  const root = folderWith();
  const connector = { type: 'file', path: '.', format: { type: 'json' }, roll: { bytes: 70, intervalMs: 60_000 } };
  const sink = await createFileSink({ id: 'out', connector, delivery: 'exactly-once' }, contextIn(root), load);
  for (const record of records) await sink.write(Batch.ofRecords([record]));
  await sink.commit(await sink.prepare(1));
  await sink.close();

  const source = await sourceIn(root);
  const read = [];
  for (const name of await source.listPartitions()) read.push(...(await new Reading(source, name).toEnd()).records);
  expect(read).toEqual(records);
  expect(readdirSync(root).length).toBeGreaterThan(2);
});
