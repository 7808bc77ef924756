/**
 * The hot loops of `KeyTable`. An entry is a key's id, its length, and its bytes in two or more words, padded with zeros.
 * A slot is two words: a key's hash, and where its entry starts or `NONE`.
 */
import { NONE } from './lists.js';

export const ID = 0;
export const LENGTH = 1;
export const HEADER_WORDS = 2;
const SHORT_KEY_BYTES = 8;

/** Row `i` lies from `starts[i]` to `ends[i]` in the view, which ends at `limit`. */
export interface KeysInView {
  readonly view: DataView;
  readonly limit: number;
  readonly starts: Int32Array;
  readonly ends: Int32Array;
}

export function wordsFor(byteCount: number): number {
  return (byteCount + 3) >> 2;
}

export function wordsOfEntry(keyBytes: number): number {
  return HEADER_WORDS + wordsFor(Math.max(keyBytes, SHORT_KEY_BYTES));
}

/** Gives rows their ids, up to the first whose key is long or new, which it returns. Short keys need no loop over their bytes. */
export function findShortKeys(
  ids: Int32Array,
  from: number,
  { view, limit, starts, ends }: KeysInView,
  slots: Int32Array,
  entries: Int32Array,
  seed: number,
): number {
  const mask = slots.length - 1;
  const rows = starts.length;
  for (let row = from; row < rows; row++) {
    const start = starts[row]!;
    const length = (ends[row]! - start) | 0;
    if (length > SHORT_KEY_BYTES || start + SHORT_KEY_BYTES > limit) return row;
    const first = view.getInt32(start, true) & lowBytes(length);
    const second = view.getInt32(start + 4, true) & lowBytes(length - 4);
    let slot = mixed(mixed(mixed(seed ^ length, first), second), 0) << 1;
    let entry;
    do {
      entry = slots[(slot & mask) + 1]!;
      if (entry === NONE) return row;
      slot = (slot + 2) | 0;
    } while (
      entries[entry + HEADER_WORDS] !== first ||
      entries[entry + HEADER_WORDS + 1] !== second ||
      entries[entry + LENGTH] !== length
    );
    ids[row] = entries[entry + ID]!;
  }
  return rows;
}

export function hashAll(
  hashes: Int32Array,
  { view, limit, starts, ends }: KeysInView,
  from: number,
  seed: number,
): void {
  for (let i = 0; i < hashes.length; i++) {
    const start = starts[from + i]!;
    const end = ends[from + i]!;
    const paddedEnd = Math.max(end, start + SHORT_KEY_BYTES);
    let hash = seed ^ (end - start);
    for (let at = start; at < paddedEnd; at += 4) hash = mixed(hash, wordAt(view, limit, at, end));
    hashes[i] = mixed(hash, 0);
  }
}

export function hashOfEntry(entries: Int32Array, entry: number, seed: number): number {
  const length = entries[entry + LENGTH]!;
  let hash = seed ^ length;
  for (let at = entry + HEADER_WORDS; at < entry + wordsOfEntry(length); at++) hash = mixed(hash, entries[at]!);
  return mixed(hash, 0);
}

/** For each hash, the first entry that has it, or `NONE`. */
export function findLikelyEntries(found: Int32Array, hashes: Int32Array, slots: Int32Array): void {
  const mask = slots.length - 1;
  for (let i = 0; i < found.length; i++) {
    const hash = hashes[i]!;
    let slot = (hash << 1) & mask;
    while (slots[slot] !== hash && slots[slot + 1] !== NONE) slot = (slot + 2) & mask;
    found[i] = slots[slot + 1]!;
  }
}

export function holdsKey(
  entries: Int32Array,
  entry: number,
  { view, limit, starts, ends }: KeysInView,
  row: number,
): boolean {
  const start = starts[row]!;
  const end = ends[row]!;
  if (entries[entry + LENGTH] !== end - start) return false;
  for (let at = start, word = entry + HEADER_WORDS; at < end; at += 4) {
    if (entries[word++] !== wordAt(view, limit, at, end)) return false;
  }
  return true;
}

export function writeKey(
  entries: Int32Array,
  entry: number,
  { view, limit, starts, ends }: KeysInView,
  row: number,
): void {
  const end = ends[row]!;
  const next = entry + wordsOfEntry((entries[entry + LENGTH] = end - starts[row]!));
  for (let word = entry + HEADER_WORDS, at = starts[row]!; word < next; at += 4) {
    entries[word++] = wordAt(view, limit, at, end);
  }
}

/** Places the keys of some entries end to end, each on a multiple of four bytes, and returns how many words they take. */
export function layOutKeys(entries: Int32Array, chosen: Int32Array, starts: Int32Array, ends: Int32Array): number {
  let wordCount = 0;
  for (let i = 0; i < chosen.length; i++) {
    const length = entries[chosen[i]! + LENGTH]!;
    starts[i] = 4 * wordCount;
    ends[i] = 4 * wordCount + length;
    wordCount += wordsFor(length);
  }
  return wordCount;
}

export function copyKeys(entries: Int32Array, chosen: Int32Array, ends: Int32Array, words: Int32Array): void {
  for (let i = 0, to = 0; i < chosen.length; i++) {
    let from = chosen[i]! + HEADER_WORDS;
    for (const end = wordsFor(ends[i]!); to < end;) words[to++] = entries[from++]!;
  }
}

/** Up to four bytes from `at`, with zeros from `end` on. */
function wordAt(view: DataView, limit: number, at: number, end: number): number {
  if (at + 4 <= limit) return view.getInt32(at, true) & lowBytes(end - at);
  let word = 0;
  for (let last = end - 1; last >= at; last--) word = (word << 8) | view.getUint8(last);
  return word;
}

/** A mask of so many bytes, from none to all four. It has no branch, as keys' lengths cannot be predicted. */
function lowBytes(count: number): number {
  return (~(-1 << (count << 3)) | ((3 - count) >> 31)) & ~(count >> 31);
}

function mixed(hash: number, word: number): number {
  const product = Math.imul(hash ^ word, 0x9e3779b1);
  return product ^ (product >>> 15);
}
