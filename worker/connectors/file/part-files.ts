/**
 * The files of a sink's folder. Each is written under its name with a dot before it, synced, and then renamed.
 * Invariant: a name without a dot belongs to a whole file, which is never changed or replaced.
 */
import { randomBytes } from 'node:crypto';
import { type FileHandle, open, readdir, rename, rm, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { StrandlineError } from '../../../shared/errors.js';
import { makeFolder, syncFolder, unlessMissing } from '../../../shared/file-system.js';
import type { ConnectorContext } from '../../contracts/context.js';

/** A file that is whole and synced. */
export interface Part {
  name: string;
  bytes: number;
}

function hiddenPath(folder: string, name: string): string {
  return join(folder, `.${name}`);
}

/** `part-<job>-<sink>-<attempt>-<subtask>-<number>-<random>.<extension>`: sorted, one subtask's files are in order. */
export class PartNames {
  readonly #prefix: string;
  readonly #context: ConnectorContext;
  readonly #extension: string;
  /** Keeps the names apart even if a job's id is used twice, as after its data folder was put back from a copy. */
  readonly #random = randomBytes(4).toString('hex');
  #count = 0;

  constructor(sinkId: string, context: ConnectorContext, extension: string) {
    this.#prefix = `part-${encodeURIComponent(context.jobId)}-${encodeURIComponent(sinkId)}-`;
    this.#context = context;
    this.#extension = extension;
  }

  next(): string {
    const pad = (number: number, digits: number): string => String(number).padStart(digits, '0');
    const { attempt, index } = this.#context;
    return `${this.#prefix}${pad(attempt, 4)}-${pad(index, 3)}-${pad(this.#count++, 8)}-${this.#random}.${this.#extension}`;
  }

  /** Whether an earlier attempt of this sink left the file unfinished. */
  isLeftover(fileName: string): boolean {
    if (!fileName.startsWith(`.${this.#prefix}`)) return false;
    const attempt = /^(\d+)-\d+-\d+-[\da-f]+\.\w+$/.exec(fileName.slice(this.#prefix.length + 1))?.[1];
    return Number(attempt) < this.#context.attempt;
  }
}

export async function removeLeftovers(folder: string, names: PartNames): Promise<void> {
  for (const name of await readdir(folder)) if (names.isLeftover(name)) await rm(join(folder, name), { force: true });
}

/** One hidden file while it is written. Its calls must not overlap. */
export class PartWriter {
  readonly #folder: string;
  readonly #name: string;
  #handle: FileHandle | undefined;
  #bytes = 0;

  constructor(folder: string, name: string) {
    this.#folder = folder;
    this.#name = name;
  }

  async append(pieces: Buffer[]): Promise<void> {
    if (!this.#handle) {
      await makeFolder(this.#folder);
      this.#handle = await open(hiddenPath(this.#folder, this.#name), 'wx');
    }
    const size = pieces.reduce((sum, piece) => sum + piece.length, 0);
    const { bytesWritten } = await this.#handle.writev(pieces);
    // A disk that fills up takes a part without complaint. Writing the rest brings out the error.
    if (bytesWritten < size) await this.#handle.writeFile(Buffer.concat(pieces).subarray(bytesWritten));
    this.#bytes += size;
  }

  async finish(): Promise<Part> {
    await this.#handle?.sync();
    await this.#handle?.close();
    return { name: this.#name, bytes: this.#bytes };
  }

  async discard(): Promise<void> {
    await this.#handle?.close();
    await rm(hiddenPath(this.#folder, this.#name), { force: true });
  }
}

/** Makes the parts visible. Doing it again, even at the same time, changes nothing. */
export async function publish(folder: string, parts: readonly Part[], context: ConnectorContext): Promise<void> {
  for (const { name, bytes } of parts) {
    const hidden = await unlessMissing(stat(hiddenPath(folder, name)));
    if (await unlessMissing(stat(join(folder, name)))) continue;
    if (!hidden) {
      // Whoever reads the folder is free to take visible files away.
      context.log.warn(
        { folder, file: name },
        'A committed file is gone; unless it was moved after it showed, its rows are lost',
      );
      continue;
    }
    if (hidden.size !== bytes) {
      const message = `${hiddenPath(folder, name)} has ${hidden.size} bytes, but had ${bytes} at its checkpoint. Put it back from a backup, or remove it to go on without its rows.`;
      throw new StrandlineError('FILE_DAMAGED', message, { fatal: true });
    }
    context.checkLease();
    await unlessMissing(rename(hiddenPath(folder, name), join(folder, name)));
  }
  await unlessMissing(syncFolder(folder));
}
