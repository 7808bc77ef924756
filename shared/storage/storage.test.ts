import { mkdtempSync, readdirSync, rmSync, utimesSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import crc32 from 'crc-32';
import { afterAll, describe, expect, test } from 'vitest';
import { StrandlineError } from '../errors.js';
import { explainFolderError } from './folder-storage.js';
import { MemoryStorage } from './memory-storage.js';
import { openStorage } from './open-storage.js';
import { decodeObject, encodeObject, FORMAT_VERSION } from './stored-object.js';

const root = mkdtempSync(join(tmpdir(), 'strandline-storage-'));
const newFolder = () => mkdtempSync(join(root, 'data-'));
afterAll(() => rmSync(root, { recursive: true }));

describe.each([
  ['a folder', () => openStorage(newFolder())],
  ['memory', async () => new MemoryStorage()],
])('storage in %s', (_, open) => {
  test('lets exactly one of many racing writers win', async () => {
    const storage = await open();
    const won = await Promise.all([0, 1, 2, 3, 4].map((n) => storage.create('a/b/c', Uint8Array.of(n))));
    expect(won.filter(Boolean)).toHaveLength(1);
    expect([...(await storage.read('a/b/c'))]).toEqual([won.indexOf(true)]);
  });

  test('lists a folder at any depth, sorted, and forgets what is removed', async () => {
    const storage = await open();
    for (const key of ['a/2', 'a/1/x', 'ab/3']) await storage.create(key, Uint8Array.of());
    expect(await storage.list('a')).toEqual(['a/1/x', 'a/2']);
    await storage.remove('a/1/x');
    await storage.remove('a/1/x');
    expect(await storage.list('a')).toEqual(['a/2']);
    expect(await storage.read('a/1/x')).toBeUndefined();
    expect(await storage.list('none')).toEqual([]);
  });

  test('stores a stream, and reads as much of a range as there is', async () => {
    const storage = await open();
    const chunks = [Buffer.of(0, 1, 2), Buffer.alloc(0), Buffer.alloc(9 * 2 ** 20, 3), Buffer.of(4, 5)];
    const whole = Buffer.concat(chunks);
    expect(await storage.create('a', Readable.from(chunks))).toBe(true);
    expect(await storage.create('a', Readable.from([Buffer.of(9)]))).toBe(false);
    expect(whole.equals(await storage.read('a'))).toBe(true);
    const range = async (start, end) => [...(await storage.read('a', { start, end }))];
    expect(await range(1, 4)).toEqual([1, 2, 3]);
    expect(await range(2, 2)).toEqual([]);
    expect(await range(whole.length - 2, whole.length + 5)).toEqual([4, 5]);
    expect(await range(whole.length + 1, whole.length + 5)).toEqual([]);
    expect(await storage.read('b', { start: 0, end: 1 })).toBeUndefined();
  });

  test('stores nothing of a stream that fails, and passes on its reason', async () => {
    const storage = await open();
    const reason = new StrandlineError('STATE_DAMAGED', 'The original is damaged.');
    async function* failing() {
      yield Buffer.alloc(9 * 2 ** 20);
      throw reason;
    }
    await expect(storage.create('a/b', failing())).rejects.toBe(reason);
    expect(await storage.list('a')).toEqual([]);
  });

  test('refuses a key that would leave it', async () => {
    const storage = await open();
    await expect(async () => storage.create('a/../../b', Uint8Array.of())).rejects.toThrow('not a storage key');
  });
});

describe('a data folder', () => {
  test('keeps no empty folders and no abandoned temporary files', async () => {
    const folder = newFolder();
    const storage = await openStorage(folder);
    await storage.create('a/b/c', Uint8Array.of(1));
    await storage.remove('a/b/c');
    for (const name of ['old', 'new']) writeFileSync(join(folder, '.tmp', name), '');
    utimesSync(join(folder, '.tmp/old'), 0, 0);
    await openStorage(folder);
    expect(readdirSync(folder, { recursive: true })).toEqual(['.tmp', join('.tmp', 'new')]);
  });

  test('says so when a file is in its place, or its disk is full', async () => {
    const file = join(newFolder(), 'file');
    writeFileSync(file, '');
    await expect(openStorage(file)).rejects.toThrow('a file is in the way');
    expect(explainFolderError({ code: 'ENOSPC' }, 'write to', '/data')).toMatchObject({
      code: 'STORAGE_FULL',
      message: expect.stringContaining('/data: its disk is full'),
    });
  });
});

describe('a stored object', () => {
  const value = {
    groups: new Map([[3, Buffer.of(1, 2)]]),
    sums: Float64Array.of(0.5, NaN),
    seen: new Set(['a']),
    numbers: [-Infinity, Number.MAX_SAFE_INTEGER, 2n ** 70n, undefined, null],
  };

  function inFormat(version: number) {
    const bytes = Buffer.from(encodeObject('state', value));
    bytes.writeUInt16BE(version, 8);
    bytes.writeInt32BE(crc32.buf(bytes.subarray(8)), 4);
    return bytes;
  }

  test('comes back as it went in', () => {
    expect(decodeObject('state', encodeObject('state', value), 'k')).toEqual(value);
  });

  test('is refused with any bit changed, cut anywhere, missing, or of another kind', () => {
    const bytes = encodeObject('state', value);
    const faulty = [undefined, encodeObject('other', value)];
    for (let at = 0; at < bytes.length; at++) {
      faulty.push(
        bytes.subarray(0, at),
        Uint8Array.from(bytes, (byte, i) => (i === at ? byte ^ (1 << (at % 8)) : byte)),
      );
    }
    for (const stored of faulty) expect(() => decodeObject('state', stored, 'a/k')).toThrow('a/k is damaged');
  });

  test('is migrated by the format in its envelope, whatever it holds', () => {
    const migrations = { state: { 1: (old) => ({ migrated: old }) }, other: { 1: () => 'wrong kind' } };
    expect(decodeObject('state', inFormat(1), 'k', migrations)).toEqual({ migrated: value });
    expect(decodeObject('state', inFormat(FORMAT_VERSION), 'k', migrations)).toEqual(value);
    expect(decodeObject('state', inFormat(1), 'k')).toEqual(value);
  });

  test('in a newer format asks for an upgrade', () => {
    const bytes = inFormat(FORMAT_VERSION + 1);
    expect(() => decodeObject('state', bytes, 'k')).toThrow(
      new RegExp(`format ${FORMAT_VERSION + 1}.*Upgrade Strandline`),
    );
  });
});
