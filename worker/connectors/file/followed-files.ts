/** What a source under `follow` knows of its files as a whole: which are new, and which is the newest with data. */
import type { Stats } from 'node:fs';
import type { Clock } from '../../../shared/clock.js';
import { fileId } from './data-file.js';
import type { ListedFile } from './list-files.js';
import { nameBeforeRotation } from './rotation.js';

export const RELIST_MS = 200;
/** However many files there are, listing takes no more than this share of the time. */
const LISTING_SHARE_MAX = 0.1;

interface Listing {
  files: Map<string, Stats>;
  /** The newest that has data. */
  newest: string | undefined;
}

/** Plain data, which is stored in checkpoints. */
interface Memory {
  names: string[];
  contents: string[];
}

/** Where files have no time of birth, a new one often has the inode of one just removed. */
function contentId(stats: Stats): string {
  return stats.birthtimeMs > 0 ? fileId(stats) : `${stats.ino}-${stats.mtimeMs}`;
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
  #listed = new Map<string, Stats>();
  /** The partitions so far; undefined before the job's very first listing. */
  #names: Set<string> | undefined;
  /** The files that are some partition's, whatever they are called now. */
  #contents = new Set<string>();

  constructor(list: () => Promise<ListedFile[]>, clock: Clock) {
    this.#list = list;
    this.#clock = clock;
  }

  /** A file that was renamed or rotated is no new partition: the reader of its old name sees it through. */
  async partitions(): Promise<string[]> {
    const { files } = await this.#current();
    const known = this.#names;
    const names = new Set(known);
    for (const [name, stats] of files) {
      const isOldContent = this.#contents.has(contentId(stats)) || known?.has(nameBeforeRotation(name) ?? '');
      if (!isOldContent) names.add(name);
    }
    this.#contents = new Set([...files.values()].map(contentId));
    this.#names = names;
    this.#listed = files;
    return [...names];
  }

  /** As `partitions` last saw it. */
  listedAs(name: string): Stats | undefined {
    return this.#listed.get(name);
  }

  async isSuperseded(name: string): Promise<boolean> {
    const { files, newest } = await this.#current();
    if (newest === undefined || newest === name) return false;
    const own = files.get(name);
    // An empty file that is newer still is about to be written.
    return !own || own.size > 0 || createdMs(own) <= createdMs(files.get(newest)!);
  }

  async isRotated(name: string): Promise<boolean> {
    return (await this.#current()).files.has(nameBeforeRotation(name) ?? '');
  }

  save(): Memory | null {
    return this.#names ? { names: [...this.#names], contents: [...this.#contents] } : null;
  }

  restore(saved: unknown): void {
    const memory = saved as Memory | null;
    this.#names = memory ? new Set(memory.names) : undefined;
    this.#contents = new Set(memory?.contents);
  }

  #current(): Promise<Listing> {
    if (this.#listing && this.#clock.monotonicMs() < this.#staleAtMs) return this.#listing;
    this.#staleAtMs = Infinity;
    return (this.#listing = this.#listAgain());
  }

  async #listAgain(): Promise<Listing> {
    const startMs = this.#clock.monotonicMs();
    const files = await this.#list();
    this.#staleAtMs = startMs + Math.max(RELIST_MS / 2, (this.#clock.monotonicMs() - startMs) / LISTING_SHARE_MAX);
    const byName = new Map(files.map(({ name, stats }) => [name, stats]));
    let newest: ListedFile | undefined;
    for (const file of files) {
      if (file.stats.size === 0 || byName.has(nameBeforeRotation(file.name) ?? '')) continue;
      if (!newest || createdMs(file.stats) >= createdMs(newest.stats)) newest = file;
    }
    return { files: byName, newest: newest?.name };
  }
}
