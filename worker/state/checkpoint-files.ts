/** Spreads a subtask's key groups over files of a limited size, and gathers some of them again. */
import {
  type GroupBytes,
  HEADER_BYTES,
  readKeyGroupFile,
  writeKeyGroupFile,
} from '../../shared/storage/key-group-file.js';
import type { KeyGroupFile } from '../../shared/storage/snapshot.js';
import type { Storage } from '../../shared/storage/storage.js';
import type { KeyGroupStates } from '../contracts/operator.js';

/** The most that a write to S3 holds in memory, and has to send again when it fails. */
const FILE_BYTES_MAX = 32 * 2 ** 20;

export interface FileTarget {
  storage: Storage;
  /** Asked just before each file is written. It may throw, to stop there. */
  keyOf: (fileNumber: number) => string;
  fileBytesMax?: number;
}

/** Nothing is copied, so the groups' bytes must stay as they are until this is done. */
export async function writeGroups(
  groups: KeyGroupStates,
  { storage, keyOf, fileBytesMax = FILE_BYTES_MAX }: FileTarget,
): Promise<KeyGroupFile[]> {
  const files: KeyGroupFile[] = [];
  for (const content of fillFiles(groups, fileBytesMax - HEADER_BYTES)) {
    files.push(await writeKeyGroupFile(storage, keyOf(files.length), content));
  }
  return files;
}

/** A file that holds no wanted group is not opened. */
export async function readGroups(
  storage: Storage,
  files: readonly KeyGroupFile[],
  isWanted: (group: number) => boolean,
): Promise<KeyGroupStates> {
  const pieces = new Map<number, Uint8Array[]>();
  for (const file of files) {
    for await (const [group, bytes] of readKeyGroupFile(storage, file, isWanted)) {
      pieces.set(group, [...(pieces.get(group) ?? []), bytes]);
    }
  }
  return new Map([...pieces].map(([group, own]) => [group, own.length === 1 ? own[0]! : Buffer.concat(own)]));
}

/**
 * In the order of the groups, since a subtask owns a range of them and can then read it in one piece.
 * A group that does not fit in what is left of a file goes on in the next.
 */
function* fillFiles(groups: KeyGroupStates, capacity: number): Iterable<GroupBytes[]> {
  let content: GroupBytes[] = [];
  let room = capacity;
  for (const [group, bytes] of [...groups].sort(([a], [b]) => a - b)) {
    let at = 0;
    do {
      if (room === 0) {
        yield content;
        content = [];
        room = capacity;
      }
      const piece = bytes.subarray(at, at + room);
      content.push([group, piece]);
      room -= piece.length;
      at += piece.length;
    } while (at < bytes.length);
  }
  if (content.length > 0) yield content;
}
