/**
 * Storage in a folder, one file an object. Invariant: a file has its name only once it is whole and synced.
 * It is written under `.tmp` and then linked into place, because `link`, unlike `rename`, fails if the name is taken.
 */
import { randomUUID } from 'node:crypto';
import { type FileHandle, link, open, readdir, readFile, rmdir, stat, unlink } from 'node:fs/promises';
import { dirname, join, resolve } from 'node:path';
import { messageOf, StrandlineError } from '../errors.js';
import { codeOf, makeFolder, syncFolder, unlessMissing } from '../file-system.js';
import { type ByteRange, checkKey, type Content, type Storage } from './storage.js';

const TEMPORARY_FOLDER = '.tmp';
/** No write takes this long, so an older temporary file was left by a process that died. */
const TEMPORARY_AGE_MAX_MS = 3_600_000;
/** A stream's chunks are written this much at a time, since each write waits its turn on a thread that may be busy. */
const WRITE_BYTES = 8 * 2 ** 20;

export class FolderStorage implements Storage {
  readonly #root: string;

  private constructor(root: string) {
    this.#root = root;
  }

  static async open(folder: string): Promise<FolderStorage> {
    const storage = new FolderStorage(resolve(folder));
    await storage.#explained('use', async () => {
      await makeFolder(join(storage.#root, TEMPORARY_FOLDER));
      await storage.#removeAbandonedFiles();
    });
    return storage;
  }

  create(key: string, content: Content): Promise<boolean> {
    return this.#explained('write to', async () => {
      const path = this.#pathOf(key);
      const temporary = join(this.#root, TEMPORARY_FOLDER, randomUUID());
      try {
        await writeSynced(temporary, content);
        return await linkSynced(temporary, path);
      } finally {
        await unlink(temporary).catch(() => {});
      }
    });
  }

  read(key: string, range?: ByteRange): Promise<Uint8Array | undefined> {
    return this.#explained('read', () => {
      const path = this.#pathOf(key);
      return unlessMissing(range ? readRange(path, range) : readFile(path));
    });
  }

  list(folder: string): Promise<string[]> {
    return this.#explained('read', async () => (await this.#keysBelow(folder)).sort());
  }

  remove(key: string): Promise<void> {
    return this.#explained('write to', async () => {
      const path = this.#pathOf(key);
      await unlessMissing(unlink(path));
      try {
        for (let folder = dirname(path); folder !== this.#root; folder = dirname(folder)) await rmdir(folder);
      } catch {
        // The folder still holds something.
      }
    });
  }

  #pathOf(key: string): string {
    return join(this.#root, checkKey(key));
  }

  async #keysBelow(folder: string): Promise<string[]> {
    const entries = (await unlessMissing(readdir(this.#pathOf(folder), { withFileTypes: true }))) ?? [];
    const found = await Promise.all(
      entries
        .filter((entry) => !entry.name.startsWith('.'))
        .map(async (entry) => {
          const key = `${folder}/${entry.name}`;
          return entry.isDirectory() ? this.#keysBelow(key) : [key];
        }),
    );
    return found.flat();
  }

  async #removeAbandonedFiles(): Promise<void> {
    const folder = join(this.#root, TEMPORARY_FOLDER);
    for (const name of await readdir(folder)) {
      const file = await unlessMissing(stat(join(folder, name)));
      if (file && Date.now() - file.mtimeMs > TEMPORARY_AGE_MAX_MS) await unlessMissing(unlink(join(folder, name)));
    }
  }

  async #explained<T>(verb: string, action: () => Promise<T>): Promise<T> {
    try {
      return await action();
    } catch (cause) {
      // A stream's own failure says nothing about this folder.
      throw cause instanceof StrandlineError ? cause : explainFolderError(cause, verb, this.#root);
    }
  }
}

export function explainFolderError(cause: unknown, verb: string, root: string): StrandlineError {
  const failed = (code: string, reason: string): StrandlineError =>
    new StrandlineError(code, `Cannot ${verb} the data folder ${root}: ${reason}`, { cause });
  switch (codeOf(cause)) {
    case 'ENOSPC':
    case 'EDQUOT':
      return failed('STORAGE_FULL', 'its disk is full. Free some space, or move the folder to a larger disk.');
    case 'EACCES':
    case 'EPERM':
    case 'EROFS':
      return failed('STORAGE_DENIED', 'permission denied. It must be writable, on a file system with hard links.');
    case 'EEXIST':
    case 'ENOTDIR':
      return failed('STORAGE_FAILED', 'a file is in the way. Give --data a folder.');
    default:
      return failed('STORAGE_FAILED', messageOf(cause));
  }
}

async function readRange(path: string, { start, end }: ByteRange): Promise<Uint8Array> {
  const file = await open(path);
  try {
    const bytes = Buffer.allocUnsafeSlow(end - start);
    let filled = 0;
    while (filled < bytes.length) {
      const { bytesRead } = await file.read(bytes, filled, bytes.length - filled, start + filled);
      if (bytesRead === 0) break;
      filled += bytesRead;
    }
    return bytes.subarray(0, filled);
  } finally {
    await file.close();
  }
}

async function writeSynced(path: string, content: Content): Promise<void> {
  const file = await open(path, 'wx');
  try {
    await (content instanceof Uint8Array ? file.writeFile(content) : writeStream(file, content));
    await file.sync();
  } finally {
    await file.close();
  }
}

async function writeStream(file: FileHandle, stream: AsyncIterable<Uint8Array>): Promise<void> {
  const waiting: Uint8Array[] = [];
  let waitingBytes = 0;
  const flush = async (): Promise<void> => {
    const chunks = waiting.splice(0);
    const { bytesWritten } = await file.writev(chunks);
    // A disk that fills up cuts a write short without a word. Writing the rest brings out the reason.
    if (bytesWritten < waitingBytes) await file.writeFile(Buffer.concat(chunks).subarray(bytesWritten));
    waitingBytes = 0;
  };
  for await (const chunk of stream) {
    waiting.push(chunk);
    waitingBytes += chunk.length;
    if (waitingBytes >= WRITE_BYTES) await flush();
  }
  if (waitingBytes > 0) await flush();
}

async function linkSynced(temporary: string, path: string): Promise<boolean> {
  // `remove` takes empty folders away, perhaps just after we have made one.
  for (let triesLeft = 5; ; triesLeft--) {
    try {
      await link(temporary, path);
      await syncFolder(dirname(path));
      return true;
    } catch (error) {
      if (codeOf(error) === 'EEXIST') return false;
      if (codeOf(error) !== 'ENOENT' || triesLeft === 0) throw error;
      await unlessMissing(makeFolder(dirname(path)));
    }
  }
}
