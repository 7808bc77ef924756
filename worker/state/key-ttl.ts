/**
 * A step's `ttl`: says which keys have had no record for that long, by the wall clock. Without one it holds nothing.
 *
 * The step touches a key only while it keeps state for it, and calls `forget` as it lets that state go. It declares
 * this table after its own, and touches each key as it loads those. So a key whose time was not saved, because the
 * step had no `ttl` then, counts from the restore.
 */
import { type NumberColumn, numberColumn } from '../../shared/batch/column.js';
import type { Clock } from '../../shared/clock.js';
import type { DueQueue } from './due-queue.js';
import type { Entries } from './entries.js';
import type { StateTable } from './keyed-store.js';
import { grownNumbers, NONE, numbersAt } from './lists.js';

export const TTL_TABLE = 'ttl';

/** A time, and a place in the queue. */
const KEY_BYTES = 24;
const UNTOUCHED = 0;

export class KeyTtl implements StateTable {
  readonly rows = 0;
  readonly #ttlMs: number | null;
  readonly #clock: Clock;
  /** A key is not moved for each record, but when it comes first and is found to be early. */
  readonly #queue: DueQueue;
  /** By key. */
  #expiriesMs: Float64Array = new Float64Array(0);

  /** `queue` is an empty one of the step's wall timers. */
  constructor(ttlMs: number | null, clock: Clock, queue: DueQueue) {
    this.#ttlMs = ttlMs;
    this.#clock = clock;
    this.#queue = queue;
  }

  get isSet(): boolean {
    return this.#ttlMs !== null;
  }

  get bytes(): number {
    return KEY_BYTES * this.#queue.size;
  }

  /** No key expires before this. `Infinity` if none will. */
  get firstDueMs(): number {
    return this.#queue.firstDue;
  }

  /** The time for `touch`. Without a `ttl` it spares the look at the clock. */
  nowMs(): number {
    return this.#ttlMs === null ? 0 : this.#clock.nowMs();
  }

  /** The key has had a record, so its `ttl` starts again. */
  touch(key: number, nowMs = this.nowMs()): void {
    if (this.#ttlMs === null) return;
    if (!this.#has(key)) {
      this.#expiriesMs = grownNumbers(this.#expiriesMs, key + 1);
      this.#queue.set(key, nowMs + this.#ttlMs);
    }
    this.#expiriesMs[key] = nowMs + this.#ttlMs;
  }

  /** The same key until it is forgotten, or `NONE` if none has been quiet for long enough. */
  firstExpired(nowMs: number): number {
    while (this.#queue.firstDue <= nowMs) {
      const key = this.#queue.firstId;
      const expiryMs = this.#expiriesMs[key]!;
      if (expiryMs <= nowMs) return key;
      this.#queue.set(key, expiryMs);
    }
    return NONE;
  }

  forget(key: number): void {
    if (!this.#has(key)) return;
    this.#expiriesMs[key] = UNTOUCHED;
    this.#queue.delete(key);
  }

  forgetAll(): void {
    while (this.#queue.size > 0) this.forget(this.#queue.firstId);
  }

  /** An entry for each key, with when its last record came, since the `ttl` may be another after a restore. */
  save(): Entries {
    const keys = this.#queue.ids();
    const lastSeenMs = numbersAt(this.#expiriesMs, keys).map((expiryMs) => expiryMs - this.#ttlMs!);
    return { keys, columns: [numberColumn(lastSeenMs)] };
  }

  load({ keys, columns }: Entries): void {
    const lastSeenMs = (columns[0] as NumberColumn).values;
    keys.forEach((key, entry) => {
      // The step has no `ttl` now, or has dropped the key's state as it loaded.
      if (!this.#has(key)) return;
      this.forget(key);
      this.touch(key, lastSeenMs[entry]);
    });
  }

  #has(key: number): boolean {
    return key < this.#expiriesMs.length && this.#expiriesMs[key] !== UNTOUCHED;
  }
}
