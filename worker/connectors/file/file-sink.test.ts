import { existsSync, readdirSync, readFileSync, rmSync, symlinkSync, truncateSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { Batch } from '../../../shared/batch/batch.js';
import { ManualClock } from '../../../shared/manual-clock.js';
import { startCollecting } from '../../../test/support/collecting-job.js';
import { contextIn, folderWith } from '../../../test/support/files.js';
import { createFileSink } from './file-sink.js';

const PATIENT = { timeout: 30_000, interval: 5 };
const rows = (...numbers) => Batch.ofRecords(numbers.map((n) => ({ n })));

function sinkIn(root, { delivery = 'exactly-once', id = 'out', ...connector } = {}, context = {}) {
  const defaults = { type: 'file', path: 'out', format: { type: 'csv' }, roll: { bytes: 1e6, intervalMs: 60_000 } };
  const node = { id, delivery, connector: { ...defaults, ...connector } };
  return createFileSink(node, contextIn(root, { clock: new ManualClock(0), ...context }));
}

const names = (root, hidden) => readdirSync(join(root, 'out')).filter((name) => name.startsWith('.') === hidden);
const visible = (root) => names(root, false).map((name) => readFileSync(join(root, 'out', name), 'utf8'));

test('rows show when their checkpoint commits, once, whoever commits and however often', async () => {
  const root = folderWith();
  const sink = await sinkIn(root);
  sink.write(rows(1, 2));
  const first = await sink.prepare(1);
  sink.write(rows(3));
  const second = JSON.parse(JSON.stringify(await sink.prepare(2)));
  expect(await sink.prepare(3)).toBeUndefined();
  expect(visible(root)).toEqual([]);

  await sink.commit(first);
  expect(visible(root)).toEqual(['n\n1\n2\n']);
  await sink.close();
  const heir = await sinkIn(root, { path: 'elsewhere' }, { attempt: 2, index: 3 });
  await Promise.all([heir.commit(first), heir.commit(second), sink.commit(second)]);
  expect(visible(root)).toEqual(['n\n1\n2\n', 'n\n3\n']);
  expect(names(root, true)).toEqual([]);
});

test('a new attempt removes the leftovers of its own sink alone, and overwrites nothing', async () => {
  const root = folderWith({ 'out/.notes': 'mine', 'out/old.csv': 'old' });
  const writers = [
    [{}, {}],
    [{}, { index: 1 }],
    [{ id: 'out-1' }, {}],
    [{}, { jobId: 'other' }],
    [{}, { attempt: 2, index: 1 }],
  ];
  for (const [options, context] of writers) {
    const sink = await sinkIn(root, options, context);
    sink.write(rows(1));
    await sink.prepare(1);
  }
  await (await sinkIn(root, {}, { attempt: 2 })).start();
  const kept = names(root, true).map((name) => name.replace(/-\d{8}-.*/, ''));
  expect(kept).toEqual(['.notes', '.part-job-out-0002-001', '.part-job-out-1-0001-000', '.part-other-out-0001-000']);
  expect(visible(root)).toEqual(['old']);
});

test('a worker that lost its lease shows nothing, and leaves nothing unprepared behind', async () => {
  const root = folderWith();
  const checkLease = () => {
    throw new Error('lease lost');
  };
  const sink = await sinkIn(root, { roll: { bytes: 1, intervalMs: 1 } }, { checkLease });
  sink.write(rows(1));
  await expect(sink.commit(await sink.prepare(1))).rejects.toThrow('lease lost');
  sink.write(rows(2, 3));
  await sink.close();
  expect([visible(root).length, names(root, true).length]).toEqual([0, 1]);
});

test('a prepared file that was damaged is never shown', async () => {
  const root = folderWith();
  const sink = await sinkIn(root);
  sink.write(rows(1, 2));
  const transaction = await sink.prepare(1);
  truncateSync(join(root, 'out', names(root, true)[0]), 3);
  await expect(sink.commit(transaction)).rejects.toMatchObject({ code: 'FILE_DAMAGED', fatal: true });
  expect(visible(root)).toEqual([]);
});

test('files roll by size at the end of a row, and when the header changes', async () => {
  const root = folderWith();
  const sink = await sinkIn(root, { roll: { bytes: 7, intervalMs: 60_000 } });
  sink.write(rows(1, 2, 3, 4444444, 5));
  sink.write(Batch.ofRecords([{ n: 6, m: 7 }]));
  await sink.commit(await sink.prepare(1));
  expect(visible(root)).toEqual(['n\n1\n2\n3\n', 'n\n4444444\n', 'n\n5\n', 'n,m\n6,7\n']);
});

test.each([
  ['at-least-once, rows show at once', { delivery: 'at-least-once' }, 1000, 0],
  ['with no checkpoints, files show when they roll', {}, null, 60_000],
])('%s, and at the end', async (_, options, checkpointIntervalMs, afterMs) => {
  const root = folderWith();
  const clock = new ManualClock(0);
  const sink = await sinkIn(
    root,
    { ...options, format: { type: 'json' } },
    { clock, hasCheckpoints: checkpointIntervalMs !== null },
  );
  sink.write(rows(1));
  if (afterMs > 0) await clock.advance(afterMs - 1);
  sink.write(rows(2));
  await clock.advance(afterMs > 0 ? 1 : 0);
  await vi.waitFor(() => expect(visible(root)).toEqual(['{"n":1}\n{"n":2}\n']), PATIENT);
  sink.write(rows(3));
  expect(await sink.prepare(1)).toBeUndefined();
  expect(visible(root)).toEqual(['{"n":1}\n{"n":2}\n', '{"n":3}\n']);
  sink.write(rows(4));
  await sink.close();
  expect(visible(root)[2]).toBe('{"n":4}\n');
});

test('a disk that is behind holds the subtask back', async () => {
  const sink = await sinkIn(folderWith(), { format: { type: 'text' } });
  const batch = Batch.ofRecords(['x'.repeat(1024 * 1024)]);
  const waits = Array.from({ length: 9 }, () => sink.write(batch));
  expect(waits[0]).toBeUndefined();
  expect(waits[8]).toBeInstanceOf(Promise);
  await sink.close();
});

test('a failed write fails the checkpoint', async () => {
  const root = folderWith();
  const sink = await sinkIn(root);
  rmSync(join(root, 'out'), { recursive: true });
  symlinkSync('out', join(root, 'out'));
  sink.write(rows(1));
  await expect(sink.prepare(1)).rejects.toThrow('Cannot write to out');
  expect(() => sink.write(rows(2))).toThrow('Cannot write to out');
});

test('a disk that fills up in mid-write is said in plain words, and is worth another try', async () => {
  const root = folderWith({ any: '' });
  const handle = await open(join(root, 'any'));
  await handle.close();
  const files = Object.getPrototypeOf(handle);
  onTestFinished(() => vi.restoreAllMocks());
  vi.spyOn(files, 'writev').mockResolvedValue({ bytesWritten: 1 });
  vi.spyOn(files, 'writeFile').mockRejectedValue(Object.assign(new Error(), { code: 'ENOSPC' }));

  const sink = await sinkIn(root);
  sink.write(rows(1));
  const message = expect.stringContaining('Cannot write to out: its disk is full');
  await expect(sink.prepare(1)).rejects.toMatchObject({ fatal: false, message });
  await sink.close();
  expect(readdirSync(join(root, 'out'))).toEqual([]);
});

test('the folder cannot lie outside the root, or where a file is', async () => {
  const outer = folderWith({ 'root/taken': '' });
  const root = join(outer, 'root');
  symlinkSync(join(outer, 'made'), join(root, 'link'));
  for (const path of ['../made', 'link', 'link/deeper'])
    await expect(sinkIn(root, { path })).rejects.toThrow('outside');
  expect(existsSync(join(outer, 'made'))).toBe(false);
  await expect(sinkIn(root, { path: 'taken' })).rejects.toThrow('a file stands where a folder should be');
});

test.each([
  [{ type: 'text' }, '{"line":"a","$op":"insert"}\n'],
  [{ type: 'csv' }, 'line,$op\na,insert\n'],
  [{ type: 'csv', columns: ['$op', 'line'] }, '$op,line\ninsert,a\n'],
  [{ type: 'csv', columns: ['line'] }, undefined],
])('the format %j shows what each row of an updating stream does, or is refused', async (format, expected) => {
  const root = folderWith({ 'in.txt': 'a\n' });
  const run = () =>
    startCollecting({
      sources: { in: { type: 'file', path: join(root, 'in.txt'), format: { type: 'text' } } },
      steps: { latest: { type: 'dedupe', input: 'in', key: 'line', keep: 'latest' } },
      sinks: { out: { type: 'file', input: 'latest', path: join(root, 'out'), format } },
    }).finish();
  if (!expected) return expect(run).toThrow('Add "$op" to the fields');
  await run();
  expect(visible(root)).toEqual([expected]);
});
