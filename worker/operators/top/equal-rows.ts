/** Finds the kept row that a deletion takes back: of the equal ones in its ranking, the oldest. */
import { grownInts, NONE } from '../../state/lists.js';
import type { RowStore } from '../../state/rows/row-store.js';

// A row's four numbers lie side by side. A bucket's rows are a ring, in the order in which they came.
const HASH = 0;
const RANKING = 1;
const NEXT = 2;
const PREVIOUS = 3;

export class EqualRows {
  readonly #store: RowStore;
  #rows: Int32Array = new Int32Array(0);
  /** By bucket: its oldest row. */
  #buckets: Int32Array = new Int32Array(64).fill(NONE);
  #count = 0;

  constructor(store: RowStore) {
    this.#store = store;
  }

  add(ranking: number, id: number): void {
    if (++this.#count > this.#buckets.length) this.#grow();
    this.#rows = grownInts(this.#rows, 4 * id + 4);
    this.#rows[4 * id + HASH] = this.#hashOf(ranking, id);
    this.#rows[4 * id + RANKING] = ranking;
    this.#link(id);
  }

  /** `NONE` if there is none. */
  find(ranking: number, deletion: number): number {
    const rows = this.#rows;
    const hash = this.#hashOf(ranking, deletion);
    const oldest = this.#buckets[this.#bucketOf(hash)]!;
    for (let id = oldest; id !== NONE; id = this.#after(id, oldest)) {
      if (rows[4 * id + HASH] === hash && rows[4 * id + RANKING] === ranking && this.#store.areEqual(id, deletion))
        return id;
    }
    return NONE;
  }

  remove(id: number): void {
    const rows = this.#rows;
    const bucket = this.#bucketOf(rows[4 * id + HASH]!);
    const next = rows[4 * id + NEXT]!;
    const previous = rows[4 * id + PREVIOUS]!;
    rows[4 * previous + NEXT] = next;
    rows[4 * next + PREVIOUS] = previous;
    if (this.#buckets[bucket] === id) this.#buckets[bucket] = next === id ? NONE : next;
    this.#count--;
  }

  #hashOf(ranking: number, id: number): number {
    return Math.imul(this.#store.hashOf(id) + Math.imul(ranking, 0x85ebca6b), 0x9e3779b1);
  }

  #bucketOf(hash: number): number {
    return hash >>> (Math.clz32(this.#buckets.length) + 1);
  }

  #after(id: number, oldest: number): number {
    const next = this.#rows[4 * id + NEXT]!;
    return next === oldest ? NONE : next;
  }

  #link(id: number): void {
    const rows = this.#rows;
    const bucket = this.#bucketOf(rows[4 * id + HASH]!);
    if (this.#buckets[bucket] === NONE) this.#buckets[bucket] = rows[4 * id + PREVIOUS] = id;
    const oldest = this.#buckets[bucket]!;
    const newest = rows[4 * oldest + PREVIOUS]!;
    rows[4 * id + NEXT] = oldest;
    rows[4 * id + PREVIOUS] = newest;
    rows[4 * newest + NEXT] = rows[4 * oldest + PREVIOUS] = id;
  }

  #grow(): void {
    const old = this.#buckets;
    this.#buckets = new Int32Array(2 * old.length).fill(NONE);
    for (const oldest of old) {
      for (let id = oldest, next; id !== NONE; id = next) {
        next = this.#after(id, oldest);
        this.#link(id);
      }
    }
  }
}
