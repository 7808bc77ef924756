import fc from 'fast-check';
import { expect, test, vi } from 'vitest';
import { HEADER_BYTES } from '../../shared/storage/key-group-file.js';
import { MemoryStorage } from '../../shared/storage/memory-storage.js';
import { readGroups, writeGroups } from './checkpoint-files.js';

const keyOf = (fileNumber: number) => `files/${fileNumber}`;
const asLists = (groups) => [...groups].map(([group, bytes]) => [group, [...bytes]]).sort(([a], [b]) => a - b);

test('any groups come back from files of any size, and only the wanted bytes are read', async () => {
  const group = fc.nat(15);
  const entries = fc.uniqueArray(fc.tuple(group, fc.uint8Array({ maxLength: 60 })), { selector: ([id]) => id });
  await fc.assert(
    fc.asyncProperty(entries, fc.integer({ min: 1, max: 100 }), fc.array(group), async (groups, room, wanted) => {
      const storage = new MemoryStorage();
      const fileBytesMax = HEADER_BYTES + room;
      const files = await writeGroups(new Map(groups), { storage, keyOf, fileBytesMax });
      expect(files.map(({ bytes }) => bytes)).toEqual([...storage.objects.values()].map(({ length }) => length));
      for (const { bytes } of files) expect(bytes).toBeLessThanOrEqual(fileBytesMax);

      const read = vi.spyOn(storage, 'read');
      const expected = groups.filter(([id]) => wanted.includes(id));
      expect(asLists(await readGroups(storage, files, (id) => wanted.includes(id)))).toEqual(asLists(expected));
      const bytesRead = read.mock.calls.reduce((sum, [, { start, end }]) => sum + end - start, 0);
      expect(bytesRead).toBe(expected.reduce((sum, [, bytes]) => sum + bytes.length, 0));
    }),
  );
});

async function written() {
  const storage = new MemoryStorage();
  const groups = new Map([5, 2, 3, 4].map((group) => [group, new Uint8Array(10).fill(group)]));
  const files = await writeGroups(groups, { storage, keyOf });
  return { storage, groups, read: (...wanted) => readGroups(storage, files, (group) => wanted.includes(group)) };
}

test('a range of groups is one read, in whatever order they were given', async () => {
  const { storage, read } = await written();
  const reads = vi.spyOn(storage, 'read');
  await read(3, 4, 5);
  expect(reads).toHaveBeenCalledTimes(1);
});

test('damage to one group is named, and does not keep the others from being read', async () => {
  const { storage, groups, read } = await written();
  storage.objects.get('files/0')[HEADER_BYTES + 15] ^= 1;
  await expect(read(2, 3)).rejects.toMatchObject({
    code: 'STATE_DAMAGED',
    message: 'The stored object files/0 is damaged: in key group 3 its checksum is wrong.',
  });
  groups.delete(3);
  expect(await read(2, 4, 5)).toEqual(groups);
});

test('a file that is cut short or missing is damage', async () => {
  const { storage, read } = await written();
  storage.objects.set('files/0', storage.objects.get('files/0').slice(0, -1));
  await expect(read(5)).rejects.toThrow('files/0 is damaged: it is cut short');
  storage.objects.clear();
  await expect(read(2)).rejects.toThrow('files/0 is damaged: it is missing');
});
