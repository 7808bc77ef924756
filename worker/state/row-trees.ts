/**
 * For each key, its rows in order of time, and of arrival among equal times. Each is a treap in shared typed arrays,
 * so a key with one row costs no more than that row, and one with millions takes O(log n) for any change or search.
 */
import { grownInts, grownNumbers, NONE } from './lists.js';
import type { RowStore } from './rows/row-store.js';

// A node's words.
const EARLIER = 0;
const LATER = 1;
const PARENT = 2;
/** `NONE` for a row that is in no tree. */
const KEY = 3;
const NODE_WORDS = 4;

export const TREE_ROW_BYTES = 4 * NODE_WORDS + 8;

export class RowTrees {
  /** By key. */
  #roots: Int32Array = new Int32Array(0);
  // By row.
  #nodes: Int32Array = new Int32Array(0);
  #times: Float64Array = new Float64Array(0);

  timeOf(row: number): number {
    return this.#times[row]!;
  }

  /** `NONE` if it is in no tree. */
  keyOf(row: number): number {
    return NODE_WORDS * row < this.#nodes.length ? this.#nodes[NODE_WORDS * row + KEY]! : NONE;
  }

  has(key: number): boolean {
    return this.#rootOf(key) !== NONE;
  }

  // Each of these four gives `NONE` if there is no such row.

  first(key: number): number {
    const root = this.#rootOf(key);
    return root === NONE ? NONE : this.#earliestBelow(root);
  }

  next(row: number): number {
    const nodes = this.#nodes;
    const later = nodes[NODE_WORDS * row + LATER]!;
    if (later !== NONE) return this.#earliestBelow(later);
    let parent = nodes[NODE_WORDS * row + PARENT]!;
    for (; parent !== NONE && nodes[NODE_WORDS * parent + LATER] === row; parent = nodes[NODE_WORDS * row + PARENT]!)
      row = parent;
    return parent;
  }

  firstFrom(key: number, time: number): number {
    let found = NONE;
    for (let row = this.#rootOf(key); row !== NONE;) {
      const fits = this.#times[row]! >= time;
      if (fits) found = row;
      row = this.#nodes[NODE_WORDS * row + (fits ? EARLIER : LATER)]!;
    }
    return found;
  }

  lastUpTo(key: number, time: number): number {
    let found = NONE;
    for (let row = this.#rootOf(key); row !== NONE;) {
      const fits = this.#times[row]! <= time;
      if (fits) found = row;
      row = this.#nodes[NODE_WORDS * row + (fits ? LATER : EARLIER)]!;
    }
    return found;
  }

  insert(key: number, row: number, time: number): void {
    if (key >= this.#roots.length) this.#roots = grownInts(this.#roots, key + 1, NONE);
    if (row >= this.#times.length) {
      this.#times = grownNumbers(this.#times, row + 1);
      this.#nodes = grownInts(this.#nodes, NODE_WORDS * this.#times.length, NONE);
    }
    const nodes = this.#nodes;
    let parent = NONE;
    let branch = LATER;
    for (let other = this.#roots[key]!; other !== NONE; other = nodes[NODE_WORDS * parent + branch]!) {
      parent = other;
      branch = time < this.#times[other]! ? EARLIER : LATER;
    }
    this.#times[row] = time;
    nodes[NODE_WORDS * row + EARLIER] = nodes[NODE_WORDS * row + LATER] = NONE;
    nodes[NODE_WORDS * row + KEY] = key;
    this.#attach(key, parent, branch, row);
    for (; parent !== NONE && priorityOf(row) > priorityOf(parent); parent = nodes[NODE_WORDS * row + PARENT]!)
      this.#lift(key, row);
  }

  remove(row: number): void {
    const nodes = this.#nodes;
    const key = nodes[NODE_WORDS * row + KEY]!;
    for (;;) {
      const earlier = nodes[NODE_WORDS * row + EARLIER]!;
      const later = nodes[NODE_WORDS * row + LATER]!;
      if (earlier === NONE || later === NONE) {
        this.#replace(key, row, earlier === NONE ? later : earlier);
        break;
      }
      this.#lift(key, priorityOf(earlier) > priorityOf(later) ? earlier : later);
    }
    nodes[NODE_WORDS * row + KEY] = NONE;
  }

  #rootOf(key: number): number {
    return key < this.#roots.length ? this.#roots[key]! : NONE;
  }

  #earliestBelow(row: number): number {
    const nodes = this.#nodes;
    while (nodes[NODE_WORDS * row + EARLIER] !== NONE) row = nodes[NODE_WORDS * row + EARLIER]!;
    return row;
  }

  /** Rotates the row above its parent. */
  #lift(key: number, row: number): void {
    const nodes = this.#nodes;
    const parent = nodes[NODE_WORDS * row + PARENT]!;
    const branch = nodes[NODE_WORDS * parent + EARLIER] === row ? EARLIER : LATER;
    const opposite = EARLIER + LATER - branch;
    this.#replace(key, parent, row);
    this.#attach(key, parent, branch, nodes[NODE_WORDS * row + opposite]!);
    this.#attach(key, row, opposite, parent);
  }

  #replace(key: number, old: number, row: number): void {
    const parent = this.#nodes[NODE_WORDS * old + PARENT]!;
    const isEarlier = parent !== NONE && this.#nodes[NODE_WORDS * parent + EARLIER] === old;
    this.#attach(key, parent, isEarlier ? EARLIER : LATER, row);
  }

  #attach(key: number, parent: number, branch: number, row: number): void {
    if (parent === NONE) this.#roots[key] = row;
    else this.#nodes[NODE_WORDS * parent + branch] = row;
    if (row !== NONE) this.#nodes[NODE_WORDS * row + PARENT] = parent;
  }
}

/** In trees that have their rows' hashes in place of times: the key's first row that equals `wanted`, or `NONE`. */
export function findEqual(store: RowStore, trees: RowTrees, key: number, wanted: number): number {
  const hash = store.hashOf(wanted);
  for (let row = trees.firstFrom(key, hash); row !== NONE && trees.timeOf(row) === hash; row = trees.next(row))
    if (store.areEqual(row, wanted)) return row;
  return NONE;
}

/** As good as random, and it takes no room. No result depends on it. */
export function priorityOf(row: number): number {
  let hash = Math.imul(row ^ (row >>> 16), 0x85ebca6b);
  hash = Math.imul(hash ^ (hash >>> 13), 0xc2b2ae35);
  return hash ^ (hash >>> 16);
}
