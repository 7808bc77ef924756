/**
 * Gives each distinct key a small id, with no string or object for it. State is kept in arrays indexed by that id.
 * Invariant: an id means the same key for as long as it is retained, and in any case until the next `idsOf`.
 * Keys that nothing retains are swept out together when room runs short, so one that soon returns costs nothing.
 */
import { randomInt } from 'node:crypto';
import { type Column, numberColumn, textColumn, valueColumn } from '../../shared/batch/column.js';
import { hashKey, hashUtf8, keyGroupOf } from '../../shared/key-groups.js';
import { touchWords, warm } from './cache.js';
import { decodeKey, isTextKey, type KeyBytes, viewOf } from './key-bytes.js';
import {
  copyKeys,
  findLikelyEntries,
  findShortKeys,
  hashAll,
  hashOfEntry,
  HEADER_WORDS,
  holdsKey,
  ID,
  type KeysInView,
  layOutKeys,
  LENGTH,
  wordsOfEntry,
  writeKey,
} from './key-entries.js';
import { grownInts, IdPool, intsAt, NONE } from './lists.js';

const SLOTS_MIN = 64;
const LOAD_MAX = 0.55;
/** The first sweep comes with this many keys, and each later one when those that were kept have doubled. */
const SWEEP_AFTER_KEYS_MIN = 4096;
/** Few but long keys call for a sweep too: after this many words, or as many as were kept. */
const SWEEP_AFTER_WORDS_MIN = 1 << 20;
/** Keys are looked up this many at a time, so that what one loop leaves for the next is still in the nearest cache. */
const BLOCK_ROWS = 512;
/** A table of so many keys stays in the processor's cache. */
const CACHED_KEYS_MAX = 1 << 15;

/** Two slots, an entry's header, and the arrays by id. */
const OVERHEAD_BYTES = 36;

export class KeyTable {
  /** Random, so that no input can be made to collide. No id depends on it. */
  readonly #seed = randomInt(2 ** 30);
  readonly #ids = new IdPool();
  /** Open addressing. */
  #slots: Int32Array = new Int32Array(2 * SLOTS_MIN).fill(NONE);
  #entries: Int32Array = new Int32Array(0);
  /** The same memory as `#entries`. */
  #entryBytes: Buffer = Buffer.alloc(0);
  #entryWords = 0;
  #sweepAtKeys = SWEEP_AFTER_KEYS_MIN;
  #sweepAtWords = SWEEP_AFTER_WORDS_MIN;
  #retained = 0;

  // By id.
  #entryOf: Int32Array = new Int32Array(0);
  #holders: Int32Array = new Int32Array(0);
  #groups: Int32Array = new Int32Array(0);

  // By row, for one call.
  #rowIds: Int32Array = new Int32Array(0);
  readonly #hashes = new Int32Array(BLOCK_ROWS);

  /** Every id is below this. */
  get idBound(): number {
    return this.#ids.bound;
  }

  get retainedCount(): number {
    return this.#retained;
  }

  /** About what the retained keys take. */
  get bytes(): number {
    const wordsEach = this.#entryWords / Math.max(1, this.#ids.used) - HEADER_WORDS;
    return this.#retained === 0 ? 0 : Math.round(this.#retained * (OVERHEAD_BYTES + 4 * wordsEach));
  }

  retain(id: number): void {
    if (this.#holders[id]!++ === 0) this.#retained++;
  }

  release(id: number): void {
    if (--this.#holders[id]! === 0) this.#retained--;
  }

  /** Each row's id, in an array that the next call reuses. */
  idsOf({ bytes, starts, ends }: KeyBytes): Int32Array {
    const rows = starts.length;
    this.#makeRoom(rows);
    const keys = { view: viewOf(bytes), limit: bytes.length, starts, ends };
    warm(this.#slots, rows);
    warm(this.#entryBytes.subarray(0, 4 * this.#entryWords), rows);
    for (let row = 0; row < rows; row += BLOCK_ROWS) {
      if (this.#ids.used <= CACHED_KEYS_MAX) {
        row = findShortKeys(this.#rowIds, row, keys, this.#slots, this.#entries, this.#seed);
      }
      if (row < rows) this.#lookUp(keys, row, Math.min(row + BLOCK_ROWS, rows));
    }
    return this.#rowIds.subarray(0, rows);
  }

  /** Flink's key group. It is worked out once for each key. */
  groupOf(id: number, maxParallelism: number): number {
    return this.#groups[id] === NONE ? this.#learnGroup(id, maxParallelism) : this.#groups[id]!;
  }

  /** In the order in which their keys lie in memory. */
  retainedIds(): Int32Array {
    const ids = new Int32Array(this.#retained);
    const entries = this.#entries;
    const holders = this.#holders;
    for (let entry = 0, count = 0; count < ids.length; entry += wordsOfEntry(entries[entry + LENGTH]!)) {
      const id = entries[entry + ID]!;
      if (holders[id]! > 0) ids[count++] = id;
    }
    return ids;
  }

  /** A retained key for each key group that has any. */
  oneOfEachGroup(maxParallelism: number): Int32Array {
    const byGroup = new Int32Array(maxParallelism).fill(NONE);
    this.#noteByGroup(byGroup);
    return byGroup.filter((id) => id !== NONE);
  }

  /** A copy of the keys' bytes. Each starts on a multiple of four. */
  bytesOf(ids: Int32Array): KeyBytes {
    const starts = new Int32Array(ids.length);
    const ends = new Int32Array(ids.length);
    const entriesOfIds = intsAt(this.#entryOf, ids);
    const words = new Int32Array(layOutKeys(this.#entries, entriesOfIds, starts, ends));
    copyKeys(this.#entries, entriesOfIds, ends, words);
    return { bytes: Buffer.from(words.buffer), starts, ends };
  }

  columnOf(ids: Int32Array): Column {
    const { bytes, starts, ends } = this.bytesOf(ids);
    let texts = 0;
    while (texts < ids.length && isTextKey(bytes, starts[texts]!, ends[texts]!)) texts++;
    if (texts === ids.length) return textColumn(bytes, starts, ends);
    const keys = new Array<unknown>(ids.length);
    for (let i = 0; i < keys.length; i++) keys[i] = decodeKey(bytes, starts[i]!, ends[i]!);
    return keys.every((key) => typeof key === 'number') ? numberColumn(new Float64Array(keys)) : valueColumn(keys);
  }

  keyOf(id: number): unknown {
    const entry = this.#entryOf[id]!;
    const start = 4 * (entry + HEADER_WORDS);
    return decodeKey(this.#entryBytes, start, start + this.#entries[entry + LENGTH]!);
  }

  #noteByGroup(byGroup: Int32Array): void {
    const holders = this.#holders;
    for (let id = 0; id < this.#ids.bound; id++) if (holders[id]! > 0) byGroup[this.groupOf(id, byGroup.length)] = id;
  }

  #learnGroup(id: number, maxParallelism: number): number {
    const entry = this.#entryOf[id]!;
    const start = 4 * (entry + HEADER_WORDS);
    const end = start + this.#entries[entry + LENGTH]!;
    const bytes = this.#entryBytes;
    const hash = isTextKey(bytes, start, end) ? hashUtf8(bytes, start, end) : hashKey(this.keyOf(id));
    return (this.#groups[id] = keyGroupOf(hash, maxParallelism));
  }

  /**
   * Several short loops, not one long one: with many keys nearly every lookup misses the cache, and in a short loop
   * the processor waits for many of them at once.
   */
  #lookUp(keys: KeysInView, from: number, to: number): void {
    const ids = this.#rowIds.subarray(from, to);
    const hashes = this.#hashes.subarray(0, ids.length);
    const keysMax = this.#ids.used + ids.length;
    if (2 * keysMax > LOAD_MAX * this.#slots.length) this.#index(keysMax);
    hashAll(hashes, keys, from, this.#seed);
    findLikelyEntries(ids, hashes, this.#slots);
    if (this.#ids.used > CACHED_KEYS_MAX) touchWords(this.#entries, ids);
    for (let i = 0; i < ids.length; i++) {
      const entry = ids[i]!;
      const entries = this.#entries;
      const isRight = entry !== NONE && holdsKey(entries, entry, keys, from + i);
      ids[i] = isRight ? entries[entry + ID]! : this.#findOrAdd(hashes[i]!, keys, from + i);
    }
  }

  #findOrAdd(hash: number, keys: KeysInView, row: number): number {
    const slots = this.#slots;
    const mask = slots.length - 1;
    let slot = (hash << 1) & mask;
    for (; slots[slot + 1] !== NONE; slot = (slot + 2) & mask) {
      const entry = slots[slot + 1]!;
      if (slots[slot] === hash && holdsKey(this.#entries, entry, keys, row)) return this.#entries[entry + ID]!;
    }

    const id = this.#ids.take();
    const entry = this.#entryWords;
    this.#entryWords += wordsOfEntry(keys.ends[row]! - keys.starts[row]!);
    if (this.#entryWords > this.#entries.length) this.#setEntries(grownInts(this.#entries, this.#entryWords));
    this.#entries[entry + ID] = id;
    writeKey(this.#entries, entry, keys, row);
    slots[slot] = hash;
    slots[slot + 1] = entry;
    this.#entryOf[id] = entry;
    this.#groups[id] = NONE;
    return id;
  }

  #setEntries(entries: Int32Array): void {
    this.#entries = entries;
    this.#entryBytes = Buffer.from(entries.buffer);
  }

  #makeRoom(rows: number): void {
    if (this.#ids.used > this.#sweepAtKeys || this.#entryWords > this.#sweepAtWords) this.#sweep();
    const idBound = this.#ids.bound + rows;
    this.#entryOf = grownInts(this.#entryOf, idBound);
    this.#holders = grownInts(this.#holders, idBound);
    this.#groups = grownInts(this.#groups, idBound);
    this.#rowIds = grownInts(this.#rowIds, rows);
  }

  /** Frees the keys that nothing retains, and closes the gaps that they leave. */
  #sweep(): void {
    const isAllKept = this.#retained === this.#ids.used;
    if (!isAllKept) this.#compact();
    this.#sweepAtKeys = Math.max(2 * this.#ids.used, SWEEP_AFTER_KEYS_MIN);
    this.#sweepAtWords = this.#entryWords + Math.max(this.#entryWords, SWEEP_AFTER_WORDS_MIN);
    if (this.#entries.length > 2 * this.#sweepAtWords) this.#setEntries(this.#entries.slice(0, this.#sweepAtWords));
    if (!isAllKept) this.#index(this.#ids.used);
  }

  #compact(): void {
    const entries = this.#entries;
    let kept = 0;
    for (let entry = 0; entry < this.#entryWords;) {
      const id = entries[entry + ID]!;
      const next = entry + wordsOfEntry(entries[entry + LENGTH]!);
      if (this.#holders[id] === 0) {
        this.#ids.give(id);
        entry = next;
      } else {
        this.#entryOf[id] = kept;
        while (entry < next) entries[kept++] = entries[entry++]!;
      }
    }
    this.#entryWords = kept;
  }

  #index(keysExpected: number): void {
    let slotCount = SLOTS_MIN;
    while (keysExpected > LOAD_MAX * slotCount) slotCount *= 2;
    const slots = new Int32Array(2 * slotCount).fill(NONE);
    const mask = slots.length - 1;
    const entries = this.#entries;
    for (let entry = 0; entry < this.#entryWords; entry += wordsOfEntry(entries[entry + LENGTH]!)) {
      const hash = hashOfEntry(entries, entry, this.#seed);
      let slot = (hash << 1) & mask;
      while (slots[slot + 1] !== NONE) slot = (slot + 2) & mask;
      slots[slot] = hash;
      slots[slot + 1] = entry;
    }
    this.#slots = slots;
  }
}
