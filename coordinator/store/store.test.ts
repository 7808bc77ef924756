import crc32 from 'crc-32';
import { describe, expect, test } from 'vitest';
import { readKeyGroupFile, writeKeyGroupFile } from '../../shared/storage/key-group-file.js';
import { MemoryStorage } from '../../shared/storage/memory-storage.js';
import { encodeObject } from '../../shared/storage/stored-object.js';
import { NEW_JOB } from '../core/job-record.js';
import { FencedStorage } from './fenced-storage.js';
import { JobStore } from './job-store.js';
import { ResultPages } from './result-pages.js';
import { ResultsLog } from './results-log.js';
import { readSavepoint, writeSavepoint } from './savepoints.js';
import { SourceLog } from './source-log.js';

const bytes = (text: string) => Buffer.from(text);
const storedBytes = (storage) => [...storage.objects.values()].reduce((sum, object) => sum + object.length, 0);

/** The next write takes effect, but reports an error. */
function loseNextAnswer(storage) {
  storage.create = async (key, value) => {
    delete storage.create;
    await storage.create(key, value);
    throw new Error('timed out');
  };
}

describe('a source log', () => {
  const open = (storage, bytesMax?) => SourceLog.open(storage, 'log', 2, bytesMax);
  const textOf = async (log, from = 0) => (await log.read(0, from, false)).posts.map(String);

  test('writes posts that come together once, and keeps their order over a restart', async () => {
    const storage = new MemoryStorage();
    const log = await open(storage);
    await Promise.all(['a', 'b', 'c'].map((text) => log.post(0, bytes(text), null)));
    expect(storage.objects.size).toBe(1);
    expect(await textOf(await open(storage))).toEqual(['a', 'b', 'c']);
  });

  test('knows a key at once, after trimming, after closing and after a restart', async () => {
    const storage = new MemoryStorage();
    const log = await open(storage);
    const body = bytes('x'.repeat(10_000));
    const twice = await Promise.all([log.post(0, body, 'k'), log.post(0, body, 'k')]);
    expect(twice).toEqual([{ duplicate: false }, { duplicate: true }]);
    await log.close([0]);
    log.trim(0, 1);
    await log.settled();
    expect(storedBytes(storage)).toBeLessThan(500);

    const reopened = await open(storage);
    expect(await reopened.post(0, body, 'k')).toEqual({ duplicate: true });
    expect(await reopened.post(1, body, 'k')).toEqual({ duplicate: false });
    await expect(reopened.post(0, bytes('other'), 'k')).rejects.toMatchObject({ code: 'KEY_REUSED' });
    await expect(reopened.post(0, body, 'new')).rejects.toMatchObject({ code: 'SOURCE_CLOSED' });
    expect(await reopened.read(0, 1, true)).toEqual({ posts: [], next: 'end' });
    await expect(reopened.read(0, 0, false)).rejects.toMatchObject({ code: 'LOG_DAMAGED' });
  });

  test('refuses posts while it is full', async () => {
    const log = await open(new MemoryStorage(), 1);
    const first = log.post(0, bytes('a'), null);
    await expect(log.post(0, bytes('b'), null)).rejects.toMatchObject({ code: 'LOG_FULL' });
    await first;
    log.trim(0, 1);
    await log.post(0, bytes('c'), null);
    expect(await textOf(log, 1)).toEqual(['c']);
  });

  test('never refuses the repeat of a post that a restart would bring back', async () => {
    const storage = new MemoryStorage();
    const log = await open(storage);
    loseNextAnswer(storage);
    await expect(log.post(0, bytes('a'), 'k')).rejects.toThrow('timed out');
    expect(await log.post(0, bytes('a'), 'k', new Error('stopping'))).toEqual({ duplicate: true });
    await expect(log.post(0, bytes('b'), 'l', new Error('stopping'))).rejects.toThrow('stopping');
    expect(await textOf(log)).toEqual(['a']);
  });

  test('is not called damaged by a coordinator whose successor has compacted it', async () => {
    const storage = new MemoryStorage();
    const old = await FencedStorage.takeOver(storage, 0);
    const log = await open(await FencedStorage.takeOver(storage, 0));
    await log.post(0, bytes('x'.repeat(10_000)), null);
    const listedBefore = await old.list('log');
    old.list = async () => listedBefore;
    log.trim(0, 1);
    await log.settled();
    await expect(open(old)).rejects.toMatchObject({ code: 'FENCED' });
  });

  test('does not pass over a missing segment', async () => {
    const storage = new MemoryStorage();
    const log = await open(storage);
    for (const text of 'abc') await log.post(0, bytes(text), null);
    storage.objects.delete('log/000000000002');
    await expect(open(storage)).rejects.toThrow('log/000000000002 is damaged: it is missing');
  });
});

describe('a results log', () => {
  const chunk = (values: number[], skipped = 0) => ({
    subtask: 0,
    skipped,
    timestamps: values.map(() => null),
    lines: bytes(values.map((value) => `${value}\n`).join('')),
  });
  const rowsOf = (log, after = 0) =>
    JSON.parse(`[${log.read(after, new ResultPages()).pieces.join('').trim().replaceAll('\n', ',')}]`);

  test('adds a chunk once, however often and whenever it is committed', async () => {
    const storage = new MemoryStorage();
    const log = await ResultsLog.open(storage, 'log', 10);
    const first = [{ checkpointId: 1, part: 0 }, chunk([7, 8])] as const;
    await Promise.all([log.add(...first), log.add(...first)]);
    loseNextAnswer(storage);
    await expect(log.add({ checkpointId: 1, part: 1 }, chunk([9]))).rejects.toThrow();
    await log.add({ checkpointId: 1, part: 1 }, chunk([9]));
    const reopened = await ResultsLog.open(storage, 'log', 10);
    await reopened.add(...first);
    expect(rowsOf(reopened)).toEqual(
      [7, 8, 9].map((value) => ({ seq: value - 6, timestamp: null, subtask: 0, value })),
    );
  });

  test('keeps the latest rows in few files, and tells a reader how many it missed', async () => {
    const storage = new MemoryStorage();
    const log = await ResultsLog.open(storage, 'log', 3);
    for (let n = 1; n < 1000; n += 2) await log.add(null, chunk([n, n + 1]));
    await log.settled();
    expect(storage.objects.size).toBeLessThan(70);
    const reopened = await ResultsLog.open(storage, 'log', 3);
    expect(rowsOf(reopened, 990)).toMatchObject([{ seq: 998, value: 998, missed: 7 }, { seq: 999 }, { seq: 1000 }]);
    expect(rowsOf(reopened, 997)[0]).not.toHaveProperty('missed');
    await reopened.add(null, chunk([1, 2, 3], 50));
    expect(rowsOf(reopened, 1000)[0]).toMatchObject({ seq: 1051, value: 1, missed: 50 });
  });
});

describe('a job’s journal', () => {
  const definition = { id: 'j', document: '{}', submittedAt: 0, origin: null };

  test('is not decided by the late write of a coordinator that was fenced off', async () => {
    const storage = new MemoryStorage();
    const old = new JobStore(await FencedStorage.takeOver(storage, 0), 'j');
    await old.create(definition, NEW_JOB);
    const [loaded] = await JobStore.loadAll(await FencedStorage.takeOver(storage, 0));
    await expect(old.append({ ...NEW_JOB, state: 'cancelled' })).rejects.toMatchObject({ code: 'FENCED' });
    await loaded.store.append({ ...NEW_JOB, attempt: 2 });
    expect(await JobStore.loadAll(storage)).toMatchObject([{ record: { state: 'pending', attempt: 2 } }]);
  });

  test('in format 1 is read under today’s names, as is the savepoint that the job began from', async () => {
    const storage = new MemoryStorage();
    const subtask = { node: 'events', state: { key: 'state', bytes: 9000 } };
    const subtasks = [{ ...subtask, closedPartitions: [1] }];
    const checkpoints = [{ id: 1, sequel: 'move', subtasks }];
    await new JobStore(storage, 'j').create({ ...definition, origin: { subtasks } }, { ...NEW_JOB, checkpoints });
    await storage.create('savepoints/sp/savepoint', encodeObject('savepoint', { subtasks }));
    for (const object of storage.objects.values()) {
      Buffer.from(object.buffer).writeUInt16BE(1, 8);
      Buffer.from(object.buffer).writeInt32BE(crc32.buf(object.subarray(8)), 4);
    }
    const migrated = { subtasks: [{ ...subtask, endedPartitions: [1], files: [] }] };
    const [job] = await JobStore.loadAll(storage);
    expect(job.record.checkpoints).toEqual([{ id: 1, purpose: 'move', ...migrated }]);
    expect([job.definition.origin, await readSavepoint(storage, 'sp')]).toEqual([
      migrated,
      { ...migrated, isFinal: false },
    ]);
  });

  test('lets a successor finish a deletion', async () => {
    const storage = new MemoryStorage();
    await new JobStore(storage, 'j').create(definition, { ...NEW_JOB, deleted: true });
    expect(await JobStore.loadAll(storage)).toEqual([]);
    expect(storage.objects.size).toBe(0);
  });
});

describe('the sweep', () => {
  const definition = { id: 'j', document: '{}', submittedAt: 0, origin: null };
  const keyOf = (name: string) => `jobs/j/checkpoints/${name}`;
  const checkpoint = (rest: string | null, ...files: string[]) => ({
    subtasks: [
      {
        state: rest ? { key: keyOf(rest) } : { inline: bytes('') },
        files: files.map((name) => ({ key: keyOf(name) })),
      },
    ],
  });
  /** Checkpoint 5 shares a file with checkpoint 4, and lists one that checkpoint 2 wrote. */
  const checkpoints = [checkpoint('2-5/a', '2-2/old', '2-4/shared'), checkpoint(null, '2-4/shared', '2-4/own')];
  const record = { ...NEW_JOB, state: 'running', attempt: 2, lastCheckpointId: 5, checkpoints };
  const LISTED = ['2-2/old', '2-4/own', '2-4/shared', '2-5/a'];
  const UNLISTED = ['1-9/dead-attempt', '2-2/replaced', '2-3/a', '2-5/a-0'];
  const UNDER_WAY = ['2-6/next', '3-1/successor'];

  async function storedWith(changes = {}) {
    const storage = new MemoryStorage();
    const store = new JobStore(storage, 'j');
    await store.create(definition, { ...record, ...changes });
    for (const name of [...LISTED, ...UNLISTED, ...UNDER_WAY]) await storage.create(keyOf(name), bytes(''));
    const left = async () => (await storage.list('jobs/j/checkpoints')).map((key) => key.slice(keyOf('').length));
    return { storage, store, left };
  }

  test('keeps a file for as long as a checkpoint lists it, and spares those that may yet be listed', async () => {
    const { store, left } = await storedWith();
    await store.sweep(record);
    expect(await left()).toEqual([...LISTED, ...UNDER_WAY]);
    await store.sweep({ ...record, lastCheckpointId: 6, checkpoints: [checkpoint(null, '2-6/next'), checkpoints[0]] });
    expect(await left()).toEqual(['2-2/old', '2-4/shared', '2-5/a', ...UNDER_WAY]);
  });

  test.each([
    ['finished', []],
    ['stopped', []],
    ['cancelled', LISTED],
    ['failed', LISTED],
  ])('of a job that is %s is finished by the next coordinator', async (state, kept) => {
    const { storage, left } = await storedWith({ state });
    await JobStore.loadAll(storage);
    expect(await left()).toEqual([...kept, ...UNDER_WAY]);
    expect(await JobStore.loadAll(storage)).toMatchObject([{ record: { state } }]);
  });

  test('is not finished by a coordinator that has been fenced off, nor for a job that cannot be read', async () => {
    const { storage, left } = await storedWith({ state: 'finished' });
    const before = await left();
    const old = await FencedStorage.takeOver(storage, 0);
    await FencedStorage.takeOver(storage, 0);
    await JobStore.loadAll(old);
    storage.objects.delete('jobs/j/definition');
    await JobStore.loadAll(storage);
    expect(await left()).toEqual(before);
  });
});

describe('a savepoint', () => {
  const groups = [3, 4, 9].map((group) => [group, new Uint8Array(100).fill(group)]);

  async function checkpointed() {
    const storage = new MemoryStorage();
    await storage.create('jobs/j/rest', encodeObject('subtask-state', 'rest'));
    const files = [
      await writeKeyGroupFile(storage, 'jobs/j/older', groups.slice(0, 2)),
      await writeKeyGroupFile(storage, 'jobs/j/newer', groups.slice(2)),
    ];
    return { storage, savepoint: { id: 'sp', subtasks: [{ state: { key: 'jobs/j/rest', bytes: 0 }, files }] } };
  }

  test('needs none of its job’s files', async () => {
    const { storage, savepoint } = await checkpointed();
    await writeSavepoint(storage, savepoint);
    for (const key of await storage.list('jobs')) await storage.remove(key);
    const [{ state, files }] = (await readSavepoint(storage, 'sp')).subtasks;
    expect(await storage.read(state.key)).toBeDefined();
    const read = [];
    for (const file of files) for await (const group of readKeyGroupFile(storage, file)) read.push(group);
    expect(read).toEqual(groups);
  });

  test('is not made of damaged state, and leaves nothing behind', async () => {
    const { storage, savepoint } = await checkpointed();
    storage.objects.get('jobs/j/newer')[50] ^= 1;
    await expect(writeSavepoint(storage, savepoint)).rejects.toThrow('jobs/j/newer is damaged: in key group 9');
    expect(await storage.list('savepoints')).toEqual([]);
  });
});
