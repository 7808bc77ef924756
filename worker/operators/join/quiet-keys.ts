/** When each key of a join last had a record, by the wall clock, for its `ttl`. Without one it holds nothing. */
import { type NumberColumn, numberColumn } from '../../../shared/batch/column.js';
import type { DueQueue } from '../../state/due-queue.js';
import type { Entries } from '../../state/entries.js';
import type { StateTable } from '../../state/keyed-store.js';
import { grownNumbers, NONE, numbersAt } from '../../state/lists.js';
import type { JoinParts } from './join-form.js';

/** A time, and a place in the queue. */
const KEY_BYTES = 24;

export class QuietKeys implements StateTable {
  readonly rows = 0;
  readonly #ttlMs: number | null;
  readonly #parts: JoinParts;
  /** A key's timer is not moved for each record, but when it is found to be early. */
  readonly #expiries: DueQueue;
  /** By key. */
  #lastSeenMs: Float64Array = new Float64Array(0);

  constructor(ttlMs: number | null, parts: JoinParts) {
    this.#ttlMs = ttlMs;
    this.#parts = parts;
    this.#expiries = parts.timers.queue('wall');
  }

  get forgets(): boolean {
    return this.#ttlMs !== null;
  }

  get bytes(): number {
    return KEY_BYTES * this.#expiries.size;
  }

  /** The key's rows have changed. */
  touch(key: number): void {
    if (this.#ttlMs === null) return;
    if (!this.#parts.sides.some(({ trees }) => trees.has(key))) return this.forget(key);
    const nowMs = this.#parts.clock.nowMs();
    this.#lastSeenMs = grownNumbers(this.#lastSeenMs, key + 1);
    if (this.#lastSeenMs[key] === 0) this.#expiries.set(key, nowMs + this.#ttlMs);
    this.#lastSeenMs[key] = nowMs;
  }

  /** `NONE` if no key has been quiet for long enough. */
  firstExpired(nowMs: number): number {
    while (this.#expiries.firstDue <= nowMs) {
      const key = this.#expiries.firstId;
      const expiryMs = this.#lastSeenMs[key]! + this.#ttlMs!;
      if (expiryMs <= nowMs) return key;
      this.#expiries.set(key, expiryMs);
    }
    return NONE;
  }

  forget(key: number): void {
    this.#expiries.delete(key);
    if (key < this.#lastSeenMs.length) this.#lastSeenMs[key] = 0;
  }

  forgetAll(): void {
    while (this.#expiries.size > 0) this.forget(this.#expiries.firstId);
  }

  /** An entry for each key, with that time. */
  save(): Entries {
    const keys = this.#expiries.ids();
    return { keys, columns: [numberColumn(numbersAt(this.#lastSeenMs, keys))] };
  }

  /** The keys' rows have been loaded, and so they have been touched. */
  load({ keys, columns }: Entries): void {
    const times = (columns[0] as NumberColumn).values;
    for (let entry = 0; this.#ttlMs !== null && entry < keys.length; entry++) {
      this.#lastSeenMs[keys[entry]!] = times[entry]!;
      this.#expiries.set(keys[entry]!, times[entry]! + this.#ttlMs);
    }
  }
}
