/**
 * Decides which of a followed source's files are new partitions. A file whose content some partition has had is not:
 * that partition's reader sees it through, under whatever name, packed or not.
 */
import type { Stats } from 'node:fs';
import { stat } from 'node:fs/promises';
import type { Clock } from '../../../shared/clock.js';
import { unlessMissing } from '../../../shared/file-system.js';
import type { FileAccess } from '../../contracts/context.js';
import type { DataFile } from './data-file.js';
import { type Excerpt, fileId, type FileMark } from './fingerprint.js';
import { resolvePath } from './paths.js';
import {
  missedFiles,
  nameBeforeRotation,
  nameBeforeSuffix,
  openIfReadable,
  type Sighting,
  targetOf,
} from './rotation.js';

/** A copy of a file that is still there waits so long for that one to go. If it stays, they are two files. */
const COPY_WAIT_MS = 2000;
/** Enough to keep the disk busy, and far below the limit on descriptors. */
const OPEN_AT_ONCE = 32;
/** The most files that are remembered after they have left the listing. */
const DEPARTED_MAX = 256;
/** The most listings in a row that are dropped because a rotation fell into them. New files wait meanwhile. */
const TORN_LISTINGS_MAX = 20;

/** Plain data, which is stored in checkpoints. A listed file that is some partition's. */
interface Content {
  name: string;
  size: number;
  mark: FileMark;
  excerpt: Excerpt | undefined;
  target: string;
}

/** Plain data, which is stored in checkpoints. */
interface Memory {
  names: string[];
  /** The ids of the files that are some partition's. */
  contents: string[];
  /** Format 1 has none of the rest. */
  marked?: Content[];
  justGone?: Content[];
  departed?: Content[];
  vacated?: Content[];
  listedAtMs?: number;
}

/** Where files have no time of birth, a new one often has the inode of one just removed. */
function contentId(stats: Stats): string {
  return stats.birthtimeMs > 0 ? fileId(stats) : `${stats.ino}-${stats.mtimeMs}`;
}

export class KnownFiles {
  readonly #access: FileAccess;
  readonly #clock: Clock;
  /** The partitions so far; undefined before the job's very first listing. */
  #names: Set<string> | undefined;
  #ids = new Set<string>();
  /** By name; undefined if restored from format 1. */
  #contents: Map<string, Content> | undefined = new Map();
  /** What the last listing found gone. A listing takes time, so it may have missed the copy. */
  #justGone: Content[] = [];
  /** Under a glob, `app.log` may leave as `app.log.1` and come back a day later as `app.log.2.gz`. */
  #departed: Content[] = [];
  /** What partitions last had whose names now have no file, or one too empty to be known by. */
  #vacated: Content[] = [];
  #listedAtMs = 0;
  /** When each of the listings that have been dropped since then began. */
  readonly #tornAtMs = new Set<number>();
  /** By name, the files that are still to be decided on, and since when they have waited. */
  #waiting = new Map<string, number>();

  constructor(access: FileAccess, clock: Clock) {
    this.#access = access;
    this.#clock = clock;
  }

  /** Takes a listing that began at `listedAtMs`, and returns all partitions so far. */
  async update(files: ReadonlyMap<string, Stats>, listedAtMs: number): Promise<string[]> {
    if (this.#names && listedAtMs === this.#listedAtMs && this.#waiting.size === 0) return [...this.#names];
    const now = await this.#describe(files);
    const before = [...(this.#contents?.values() ?? [])];
    const left = await without(before, (old) => this.#isAt(old.name, old, now));
    const missed = await this.#missed(left, files);
    const ids = new Set([...this.#ids, ...missed.map(({ id }) => id)]);
    const namesById = new Map([...now.values()].map(({ name, mark }) => [mark.id, name]));
    const gone = await without(left, (old) => this.#isAt(namesById.get(old.mark.id), old, now));
    const unclaimed = new Set([...gone, ...this.#justGone]);

    const names = new Set(this.#names);
    const waiting = new Map<string, number>();
    for (const [name, stats] of files) {
      if (names.has(name) || ids.has(contentId(stats))) continue;
      const verdict = this.#names ? await this.#judge(name, stats, unclaimed, before) : 'new';
      if (verdict === 'new') names.add(name);
      if (verdict === 'wait') waiting.set(name, this.#waiting.get(name) ?? this.#clock.monotonicMs());
    }

    const hasNews =
      left.length + waiting.size > 0 || [...files.values()].some((stats) => !this.#ids.has(contentId(stats)));
    if (this.#names && hasNews && this.#tornAtMs.size < TORN_LISTINGS_MAX && (await this.#hasRotatedSince(files))) {
      this.#tornAtMs.add(listedAtMs);
      return [...this.#names];
    }
    this.#tornAtMs.clear();

    // All at once, since a checkpoint may be taken at any `await`.
    const decided = [...files].filter(([name]) => !waiting.has(name));
    const unlisted = [...ids].filter((id) => !this.#ids.has(id));
    this.#ids = new Set([...decided.map(([, stats]) => contentId(stats)), ...unlisted, ...this.#renamedUnseen(gone)]);
    this.#contents = new Map([...now].filter(([name]) => !waiting.has(name)));
    this.#justGone = gone.filter((old) => unclaimed.has(old));
    const departed = [...this.#departed, ...this.#justGone, ...missed.flatMap(({ content }) => content ?? [])];
    this.#departed = departed.slice(-DEPARTED_MAX);
    this.#vacated = this.#stillVacated(left, now);
    this.#names = names;
    this.#waiting = waiting;
    this.#listedAtMs = listedAtMs;
    return [...names];
  }

  /** Where a new partition's reader starts, so that it finds the file even if that is rotated before it is opened. */
  startOf(name: string): { file?: FileMark; seen?: Sighting } {
    const content = this.#contents?.get(name);
    return content ? { file: content.mark, seen: { atMs: this.#listedAtMs, target: content.target } } : {};
  }

  save(): Memory | null {
    if (!this.#names) return null;
    const marked = this.#contents && {
      marked: [...this.#contents.values()],
      justGone: this.#justGone,
      departed: this.#departed,
      vacated: this.#vacated,
    };
    return { names: [...this.#names], contents: [...this.#ids], ...marked, listedAtMs: this.#listedAtMs };
  }

  restore(saved: unknown): void {
    const memory = saved as Memory | null;
    if (!memory) return;
    this.#names = new Set(memory.names);
    this.#ids = new Set(memory.contents);
    this.#contents = memory.marked && new Map(memory.marked.map((content) => [content.name, content]));
    this.#justGone = memory.justGone ?? [];
    this.#departed = memory.departed ?? [];
    this.#vacated = memory.vacated ?? [];
    this.#listedAtMs = memory.listedAtMs ?? 0;
  }

  /** The files that have passed through a partition's name between two listings, which its reader takes. */
  async #missed(
    left: readonly Content[],
    files: ReadonlyMap<string, Stats>,
  ): Promise<{ id: string; content: Content | undefined }[]> {
    if (left.length + this.#vacated.length === 0) return [];
    const unknown = [...files].filter(([, stats]) => !this.#ids.has(contentId(stats))).map(([name]) => name);
    const [rotated, suffixed] = [new Set(unknown.map(nameBeforeRotation)), new Set(unknown.map(nameBeforeSuffix))];
    const trails = [
      ...left.filter(({ name }) => this.#names?.has(name) && (files.has(name) || rotated.has(name))),
      // Long after `sales.csv` has gone for good, `sales-2.csv.gz` is a file of its own.
      ...this.#vacated.filter(({ name }) => (files.has(name) ? unknown.length > 0 : suffixed.has(name))),
    ];
    const found = [];
    for (const { name, mark, excerpt, target } of trails) {
      const trail = { name, mark, excerpt, seen: { atMs: this.#listedAtMs, target } };
      for (const file of await missedFiles(this.#access, trail)) {
        const content = await this.#contentOf(file.name);
        found.push({ id: contentId(file.stats), content: content && { ...content, name } });
      }
    }
    return found;
  }

  /** Files are opened by name, so what was learnt of them during a rotation may be of their neighbours. */
  async #hasRotatedSince(files: ReadonlyMap<string, Stats>): Promise<boolean> {
    const rotated = [...files.keys()].filter((name) => this.#names!.has(nameBeforeRotation(name) ?? ''));
    const names = new Set([...rotated, ...rotated.map((name) => nameBeforeRotation(name)!)]);
    const idOf = (stats: Stats | undefined): string | undefined => stats && fileId(stats);
    const moves = await inGroups([...names], async (name) => {
      const stats = await unlessMissing(stat(await resolvePath(this.#access, name)));
      return idOf(stats) !== idOf(files.get(name));
    });
    return moves.includes(true);
  }

  #stillVacated(left: readonly Content[], now: ReadonlyMap<string, Content>): Content[] {
    const emptied = left.filter(({ name, size }) => size > 0 && this.#names?.has(name));
    const latest = new Map([...this.#vacated, ...emptied].map((content) => [content.name, content]));
    return [...latest.values()].filter(({ name }) => !now.get(name)?.mark.isDistinctive).slice(-DEPARTED_MAX);
  }

  /** A file that is renamed during a listing may be in it under neither name. */
  #renamedUnseen(gone: readonly Content[]): string[] {
    return gone.map(({ mark }) => mark.id).filter((id) => this.#ids.has(id));
  }

  async #judge(
    name: string,
    stats: Stats,
    gone: Set<Content>,
    before: readonly Content[],
  ): Promise<'new' | 'old' | 'wait'> {
    if (!this.#contents && this.#names!.has(nameBeforeSuffix(name) ?? '')) return 'old';
    const liveName = nameBeforeRotation(name);
    const isNamedAsCopy = /\.gz$/i.test(name) || this.#names!.has(liveName ?? '');
    const waitedMs = this.#clock.monotonicMs() - (this.#waiting.get(name) ?? NaN);
    // A copy starts out empty.
    if (stats.size === 0) return isNamedAsCopy || !this.#waiting.has(name) ? 'wait' : 'new';

    const file = await openIfReadable(await resolvePath(this.#access, name));
    // If it is there but cannot be read, its reader will say why.
    if (!file) return this.#waiting.has(name) ? 'new' : 'wait';
    try {
      if (file.hasPartialHead && this.#clock.nowMs() - file.stats.ctimeMs < COPY_WAIT_MS) return 'wait';
      const isKin = (old: Content): boolean =>
        liveName !== undefined && liveName === (nameBeforeRotation(old.name) ?? old.name);
      const originalAmong = async (contents: Iterable<Content>): Promise<Content | undefined> => {
        for (const old of contents) {
          if (old.mark.headBytes === 0 || !file.startsLike(old.mark)) continue;
          if ((old.mark.isDistinctive || isKin(old)) && (await file.holds(old.mark, old.excerpt))) return old;
        }
        return undefined;
      };
      const moved = await originalAmong(gone);
      if (moved && gone.delete(moved)) return 'old';
      const original = await originalAmong(before);
      const kin = original && isKin(original) ? original : await originalAmong(this.#departed.filter(isKin));
      if (kin && (kin.mark.isDistinctive || file.mark.headBytes === kin.mark.headBytes)) return 'old';
      if (!original) return 'new';
      const isBeingPacked = file.isPacked && this.#clock.nowMs() - file.stats.ctimeMs < COPY_WAIT_MS;
      return waitedMs >= COPY_WAIT_MS && !isBeingPacked ? 'new' : 'wait';
    } finally {
      await file.close();
    }
  }

  /** Whether the file of that name has the old content, with or without more after it. */
  async #isAt(name: string | undefined, old: Content, now: ReadonlyMap<string, Content>): Promise<boolean> {
    const content = name === undefined ? undefined : now.get(name);
    if (!content || content === old) return content === old;
    if (content.mark.id !== old.mark.id && !old.mark.isDistinctive) return false;
    return (await this.#withFile(content.name, (file) => file.holds(old.mark, old.excerpt))) ?? false;
  }

  /** Only files that have changed are opened. */
  async #describe(files: ReadonlyMap<string, Stats>): Promise<Map<string, Content>> {
    const contents = new Map<string, Content>();
    await inGroups([...files], async ([name, stats]) => {
      const old = this.#contents?.get(name);
      const isUnchanged =
        old?.size === stats.size && old.mark.modifiedMs === stats.mtimeMs && old.mark.id === fileId(stats);
      const content = isUnchanged ? old : await this.#contentOf(name);
      if (content) contents.set(name, content);
    });
    return contents;
  }

  #contentOf(name: string): Promise<Content | undefined> {
    return this.#withFile(name, async (file) => ({
      name,
      size: file.stats.size,
      mark: file.mark,
      excerpt: file.isPacked ? undefined : await file.endExcerpt(),
      target: await targetOf(this.#access, name),
    }));
  }

  async #withFile<Result>(name: string, use: (file: DataFile) => Promise<Result>): Promise<Result | undefined> {
    const file = await openIfReadable(await resolvePath(this.#access, name));
    return file && use(file).finally(() => file.close());
  }
}

async function inGroups<Item, Result>(items: readonly Item[], use: (item: Item) => Promise<Result>): Promise<Result[]> {
  const results: Result[] = [];
  for (let first = 0; first < items.length; first += OPEN_AT_ONCE)
    results.push(...(await Promise.all(items.slice(first, first + OPEN_AT_ONCE).map(use))));
  return results;
}

async function without<Item>(items: readonly Item[], isLeftOut: (item: Item) => Promise<boolean>): Promise<Item[]> {
  const verdicts = await inGroups(items, isLeftOut);
  return items.filter((_, index) => !verdicts[index]);
}
