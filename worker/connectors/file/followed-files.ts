/** What a source under `follow` knows of its files as a whole: which there are, and which is the newest with data. */
import type { Stats } from 'node:fs';
import type { Clock } from '../../../shared/clock.js';
import type { ListedFile } from './list-files.js';
import { nameBeforeRotation, nameBeforeSuffix } from './rotation.js';

export const RELIST_MS = 200;
/** However many files there are, listing takes no more than this share of the time. */
const LISTING_SHARE_MAX = 0.1;

interface Listing {
  files: Map<string, Stats>;
  /** When it began, by the wall clock. */
  atMs: number;
  /** The newest that has data. */
  newest: string | undefined;
}

/** `app.log.1` or `app-1.log.gz` beside `app.log`. */
function isRotated(name: string, files: ReadonlyMap<string, Stats>): boolean {
  const isPackedAndNumbered = /\D\d{1,3}(?:\.[a-z]\w*)?\.gz$/i.test(name);
  return files.has((isPackedAndNumbered ? nameBeforeRotation(name) : nameBeforeSuffix(name)) ?? '');
}

/** Appending does not make a file newer, and a copy that keeps its times stays as old as it was. */
function createdMs({ birthtimeMs, mtimeMs }: Stats): number {
  return birthtimeMs > 0 ? Math.min(birthtimeMs, mtimeMs) : mtimeMs;
}

export class FollowedFiles {
  readonly #list: () => Promise<ListedFile[]>;
  readonly #clock: Clock;
  #listing: Promise<Listing> | undefined;
  #staleAtMs = 0;

  constructor(list: () => Promise<ListedFile[]>, clock: Clock) {
    this.#list = list;
    this.#clock = clock;
  }

  async isSuperseded(name: string): Promise<boolean> {
    const { files, newest } = await this.current();
    if (newest === undefined || newest === name) return false;
    const own = files.get(name);
    // An empty file that is newer still is about to be written.
    return !own || own.size > 0 || createdMs(own) <= createdMs(files.get(newest)!);
  }

  async isRotated(name: string): Promise<boolean> {
    return isRotated(name, (await this.current()).files);
  }

  current(): Promise<Listing> {
    if (this.#listing && this.#clock.monotonicMs() < this.#staleAtMs) return this.#listing;
    this.#staleAtMs = Infinity;
    return (this.#listing = this.#listAgain());
  }

  async #listAgain(): Promise<Listing> {
    const startMs = this.#clock.monotonicMs();
    const atMs = this.#clock.nowMs();
    const files = await this.#list();
    this.#staleAtMs = startMs + Math.max(RELIST_MS / 2, (this.#clock.monotonicMs() - startMs) / LISTING_SHARE_MAX);
    const byName = new Map(files.map(({ name, stats }) => [name, stats]));
    let newest: ListedFile | undefined;
    for (const file of files) {
      if (
        file.stats.size === 0 ||
        isRotated(file.name, byName) ||
        (/\.gz$/i.test(file.name) && byName.has(nameBeforeRotation(file.name) ?? ''))
      )
        continue;
      if (!newest || createdMs(file.stats) >= createdMs(newest.stats)) newest = file;
    }
    return { files: byName, atMs, newest: newest?.name };
  }
}
