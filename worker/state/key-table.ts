/**
 * Gives each distinct key a small id, with no string or object for it. State is kept in arrays indexed by that id.
 * Invariant: an id means the same key for as long as it is retained, and in any case until the next `idsOf`.
 * Keys that nothing retains are swept out together when room runs short, so one that soon returns costs nothing.
 */
import { randomInt } from 'node:crypto';
import { type Column, numberColumn, valueColumn } from '../../shared/batch/column.js';
import { hashKey, hashUtf8, keyGroupOf } from '../../shared/key-groups.js';
import { decodeKey, isTextKey, type KeyBytes, viewOf } from './key-bytes.js';
import { grownInts, IdPool, NONE } from './lists.js';

/** An entry is these words, then the key's bytes, padded with zeros to whole words. */
const ID = 0;
const LENGTH = 1;
const HEADER_WORDS = 2;

const SLOTS_MIN = 64;
const LOAD_MAX = 0.625;
const LOAD_AFTER_SWEEP_MAX = 0.4;
/** Few but long keys never fill the slots, so their bytes call for a sweep too: this many, or as many as were kept. */
const SWEEP_AFTER_WORDS_MIN = 1 << 20;

/** Two slots, an entry's header, and the arrays by id. */
const OVERHEAD_BYTES = 36;

export class KeyTable {
  /** Random, so that no input can be made to collide. No id depends on it. */
  readonly #seed = randomInt(2 ** 30);
  readonly #ids = new IdPool();
  /** Open addressing. A slot is two words: a hash, and where its entry starts or `NONE`. */
  #slots: Int32Array = new Int32Array(2 * SLOTS_MIN).fill(NONE);
  #entries: Int32Array = new Int32Array(0);
  /** The same memory as `#entries`. */
  #entryBytes: Buffer = Buffer.alloc(0);
  #entryWords = 0;
  #sweepAtWords = SWEEP_AFTER_WORDS_MIN;
  #retained = 0;

  // By id.
  #entryOf: Int32Array = new Int32Array(0);
  #holders: Int32Array = new Int32Array(0);
  #groups: Int32Array = new Int32Array(0);

  // By row, for one call.
  #rowHashes: Int32Array = new Int32Array(0);
  #rowIds: Int32Array = new Int32Array(0);

  /** Every id is below this. */
  get idBound(): number {
    return this.#ids.bound;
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

  /**
   * Each row's id, in an array that the next call reuses. Three short loops, not one long one: with many keys nearly
   * every lookup misses the cache, and in a short loop the processor waits for many of them at once.
   */
  idsOf({ bytes, starts, ends }: KeyBytes): Int32Array {
    const rows = starts.length;
    this.#makeRoom(rows);
    const ids = this.#rowIds.subarray(0, rows);
    const view = viewOf(bytes);
    hashAll(this.#rowHashes, view, bytes.length, starts, ends, this.#seed);
    findLikelyEntries(ids, this.#rowHashes, this.#slots);
    this.#confirm(ids, view, bytes.length, starts, ends);
    return ids;
  }

  /** Flink's key group. It is worked out once for each key. */
  groupOf(id: number, maxParallelism: number): number {
    return this.#groups[id] === NONE ? this.#learnGroup(id, maxParallelism) : this.#groups[id]!;
  }

  /** A copy of the keys' bytes. Each starts on a multiple of four. */
  bytesOf(ids: Int32Array): KeyBytes {
    const entries = this.#entries;
    const entryOf = this.#entryOf;
    const starts = new Int32Array(ids.length);
    const ends = new Int32Array(ids.length);
    let wordCount = 0;
    for (let i = 0; i < ids.length; i++) {
      const length = entries[entryOf[ids[i]!]! + LENGTH]!;
      starts[i] = 4 * wordCount;
      ends[i] = 4 * wordCount + length;
      wordCount += wordsFor(length);
    }
    const words = new Int32Array(wordCount);
    for (let i = 0, to = 0; i < ids.length; i++) {
      let from = entryOf[ids[i]!]! + HEADER_WORDS;
      for (const end = wordsFor(ends[i]!); to < end;) words[to++] = entries[from++]!;
    }
    return { bytes: Buffer.from(words.buffer), starts, ends };
  }

  columnOf(ids: Int32Array): Column {
    const { bytes, starts, ends } = this.bytesOf(ids);
    let texts = 0;
    while (texts < ids.length && isTextKey(bytes, starts[texts]!, ends[texts]!)) texts++;
    if (texts === ids.length) return { kind: 'text', bytes, starts, ends };
    const keys = new Array<unknown>(ids.length);
    for (let i = 0; i < keys.length; i++) keys[i] = decodeKey(bytes, starts[i]!, ends[i]!);
    return keys.every((key) => typeof key === 'number') ? numberColumn(new Float64Array(keys)) : valueColumn(keys);
  }

  keyOf(id: number): unknown {
    const entry = this.#entryOf[id]!;
    const start = 4 * (entry + HEADER_WORDS);
    return decodeKey(this.#entryBytes, start, start + this.#entries[entry + LENGTH]!);
  }

  #learnGroup(id: number, maxParallelism: number): number {
    const entry = this.#entryOf[id]!;
    const start = 4 * (entry + HEADER_WORDS);
    const end = start + this.#entries[entry + LENGTH]!;
    const bytes = this.#entryBytes;
    const hash = isTextKey(bytes, start, end) ? hashUtf8(bytes, start, end) : hashKey(this.keyOf(id));
    return (this.#groups[id] = keyGroupOf(hash, maxParallelism));
  }

  /** Turns each row's likely entry into its id. */
  #confirm(ids: Int32Array, view: DataView, limit: number, starts: Int32Array, ends: Int32Array): void {
    for (let row = 0; row < ids.length; row++) {
      const entry = ids[row]!;
      const start = starts[row]!;
      const end = ends[row]!;
      const entries = this.#entries;
      ids[row] =
        entry !== NONE && holdsKey(entries, entry, view, limit, start, end)
          ? entries[entry + ID]!
          : this.#findOrAdd(this.#rowHashes[row]!, view, limit, start, end);
    }
  }

  #findOrAdd(hash: number, view: DataView, limit: number, start: number, end: number): number {
    const slots = this.#slots;
    const mask = slots.length - 1;
    let slot = (hash << 1) & mask;
    for (; slots[slot + 1] !== NONE; slot = (slot + 2) & mask) {
      const entry = slots[slot + 1]!;
      if (slots[slot] === hash && holdsKey(this.#entries, entry, view, limit, start, end)) {
        return this.#entries[entry + ID]!;
      }
    }

    const id = this.#ids.take();
    const entry = this.#entryWords;
    this.#entryWords += HEADER_WORDS + wordsFor(end - start);
    if (this.#entryWords > this.#entries.length) this.#setEntries(grownInts(this.#entries, this.#entryWords));
    const entries = this.#entries;
    entries[entry + ID] = id;
    entries[entry + LENGTH] = end - start;
    for (let at = start, to = entry + HEADER_WORDS; at < end; at += 4) entries[to++] = wordAt(view, limit, at, end);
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
    const isCrowded = this.#ids.used + rows > (LOAD_MAX * this.#slots.length) / 2;
    if (isCrowded || this.#entryWords > this.#sweepAtWords) {
      this.#sweep();
      this.#index(this.#ids.used + rows);
    }
    const idBound = this.#ids.bound + rows;
    this.#entryOf = grownInts(this.#entryOf, idBound);
    this.#holders = grownInts(this.#holders, idBound);
    this.#groups = grownInts(this.#groups, idBound);
    this.#rowHashes = grownInts(this.#rowHashes, rows);
    this.#rowIds = grownInts(this.#rowIds, rows);
  }

  /** Frees the keys that nothing retains, and closes the gaps that they leave. */
  #sweep(): void {
    const entries = this.#entries;
    let kept = 0;
    for (let entry = 0; entry < this.#entryWords;) {
      const id = entries[entry + ID]!;
      const next = entry + HEADER_WORDS + wordsFor(entries[entry + LENGTH]!);
      if (this.#holders[id] === 0) {
        this.#ids.give(id);
        entry = next;
      } else {
        this.#entryOf[id] = kept;
        while (entry < next) entries[kept++] = entries[entry++]!;
      }
    }
    this.#entryWords = kept;
    this.#sweepAtWords = kept + Math.max(kept, SWEEP_AFTER_WORDS_MIN);
    if (entries.length > 2 * this.#sweepAtWords) this.#setEntries(entries.slice(0, this.#sweepAtWords));
  }

  #index(keysExpected: number): void {
    let slotCount = SLOTS_MIN;
    while (keysExpected > LOAD_AFTER_SWEEP_MAX * slotCount) slotCount *= 2;
    const slots = new Int32Array(2 * slotCount).fill(NONE);
    const mask = slots.length - 1;
    const entries = this.#entries;
    for (let entry = 0; entry < this.#entryWords;) {
      const length = entries[entry + LENGTH]!;
      const next = entry + HEADER_WORDS + wordsFor(length);
      let hash = this.#seed ^ length;
      for (let at = entry + HEADER_WORDS; at < next; at++) hash = mixed(hash, entries[at]!);
      hash = mixed(hash, 0);
      let slot = (hash << 1) & mask;
      while (slots[slot + 1] !== NONE) slot = (slot + 2) & mask;
      slots[slot] = hash;
      slots[slot + 1] = entry;
      entry = next;
    }
    this.#slots = slots;
  }
}

function wordsFor(byteCount: number): number {
  return (byteCount + 3) >> 2;
}

/** Up to four bytes from `at`, with zeros from `end` on. `limit` is where the view ends. */
function wordAt(view: DataView, limit: number, at: number, end: number): number {
  if (at + 4 <= end) return view.getInt32(at, true);
  if (at + 4 <= limit) return view.getInt32(at, true) & ((1 << (8 * (end - at))) - 1);
  let word = 0;
  for (let last = end - 1; last >= at; last--) word = (word << 8) | view.getUint8(last);
  return word;
}

function mixed(hash: number, word: number): number {
  const product = Math.imul(hash ^ word, 0x9e3779b1);
  return product ^ (product >>> 15);
}

function hashAll(
  hashes: Int32Array,
  view: DataView,
  limit: number,
  starts: Int32Array,
  ends: Int32Array,
  seed: number,
): void {
  for (let row = 0; row < starts.length; row++) {
    const start = starts[row]!;
    const end = ends[row]!;
    let hash = seed ^ (end - start);
    for (let at = start; at < end; at += 4) hash = mixed(hash, wordAt(view, limit, at, end));
    hashes[row] = mixed(hash, 0);
  }
}

/** For each row, the first entry that has its hash, or `NONE`. */
function findLikelyEntries(found: Int32Array, hashes: Int32Array, slots: Int32Array): void {
  const mask = slots.length - 1;
  for (let row = 0; row < found.length; row++) {
    const hash = hashes[row]!;
    let slot = (hash << 1) & mask;
    while (slots[slot] !== hash && slots[slot + 1] !== NONE) slot = (slot + 2) & mask;
    found[row] = slots[slot + 1]!;
  }
}

function holdsKey(
  entries: Int32Array,
  entry: number,
  view: DataView,
  limit: number,
  start: number,
  end: number,
): boolean {
  if (entries[entry + LENGTH] !== end - start) return false;
  for (let at = start, word = entry + HEADER_WORDS; at < end; at += 4) {
    if (entries[word++] !== wordAt(view, limit, at, end)) return false;
  }
  return true;
}
