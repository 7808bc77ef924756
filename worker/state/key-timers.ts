/** Any number of timers for each key, each known by its time. Every change costs O(log n), however they are spread. */
import { numberColumn, valueAt } from '../../shared/batch/column.js';
import { hashNumber } from '../../shared/key-groups.js';
import type { DueQueue } from './due-queue.js';
import type { Entries } from './entries.js';
import type { KeyTable } from './key-table.js';
import type { StateTable } from './keyed-store.js';
import { grownInts, grownNumbers, IdPool, intsAt, NONE, numbersAt } from './lists.js';

const BUCKETS_MIN = 16;
/** A place in three arrays, the buckets and the queue. */
const TIMER_BYTES = 40;

export class KeyTimers implements StateTable {
  readonly rows = 0;
  readonly #table: KeyTable;
  readonly #queue: DueQueue;
  readonly #ids = new IdPool();
  /** A hash table with chains: the first timer of each. */
  #buckets = new Int32Array(BUCKETS_MIN).fill(NONE);
  // By timer.
  #keys: Int32Array = new Int32Array(0);
  #times: Float64Array = new Float64Array(0);
  #nextInBucket: Int32Array = new Int32Array(0);

  constructor(table: KeyTable, queue: DueQueue) {
    this.#table = table;
    this.#queue = queue;
  }

  get bytes(): number {
    return TIMER_BYTES * this.#queue.size;
  }

  /** `Infinity` if there is none. */
  get firstTime(): number {
    return this.#queue.firstDue;
  }

  /** Removes the first timer, and returns its key. */
  takeFirst(): number {
    const key = this.#keys[this.#queue.firstId]!;
    this.delete(key, this.firstTime);
    return key;
  }

  /** Setting one twice makes one timer. */
  set(key: number, time: number): void {
    let timer = this.#buckets[this.#bucketOf(key, time)]!;
    while (timer !== NONE && !this.#is(timer, key, time)) timer = this.#nextInBucket[timer]!;
    if (timer !== NONE) return;

    if (this.#queue.size === this.#buckets.length) this.#growBuckets();
    timer = this.#ids.take();
    this.#keys = grownInts(this.#keys, timer + 1);
    this.#times = grownNumbers(this.#times, timer + 1);
    this.#nextInBucket = grownInts(this.#nextInBucket, timer + 1);
    this.#keys[timer] = key;
    this.#times[timer] = time;
    this.#link(timer);
    this.#queue.set(timer, time);
    this.#table.retain(key);
  }

  delete(key: number, time: number): void {
    const bucket = this.#bucketOf(key, time);
    let previous = NONE;
    let timer = this.#buckets[bucket]!;
    for (; timer !== NONE && !this.#is(timer, key, time); timer = this.#nextInBucket[timer]!) previous = timer;
    if (timer === NONE) return;

    if (previous === NONE) this.#buckets[bucket] = this.#nextInBucket[timer]!;
    else this.#nextInBucket[previous] = this.#nextInBucket[timer]!;
    this.#queue.delete(timer);
    this.#ids.give(timer);
    this.#table.release(key);
  }

  /** An entry for each timer, with its time. */
  save(): Entries {
    const timers = this.#queue.ids();
    return { keys: intsAt(this.#keys, timers), columns: [numberColumn(numbersAt(this.#times, timers))] };
  }

  load({ keys, columns: [times] }: Entries): void {
    keys.forEach((key, entry) => this.set(key, valueAt(times!, entry) as number));
  }

  #is(timer: number, key: number, time: number): boolean {
    return this.#keys[timer] === key && this.#times[timer] === time;
  }

  #bucketOf(key: number, time: number): number {
    const hash = Math.imul(Math.imul(key, 0x85ebca6b) ^ hashNumber(time), 0x9e3779b1);
    return hash >>> (Math.clz32(this.#buckets.length) + 1);
  }

  #link(timer: number): void {
    const bucket = this.#bucketOf(this.#keys[timer]!, this.#times[timer]!);
    this.#nextInBucket[timer] = this.#buckets[bucket]!;
    this.#buckets[bucket] = timer;
  }

  #growBuckets(): void {
    this.#buckets = new Int32Array(2 * this.#buckets.length).fill(NONE);
    for (const timer of this.#queue.ids()) this.#link(timer);
  }
}
