/** The keys that a `dedupe` step remembers, each with its kept record's time, until the watermark passes `within`. */
import { numberColumn, valueAt } from '../../../shared/batch/column.js';
import type { StepNode } from '../../../shared/job/steps/kinds.js';
import { NO_WATERMARK } from '../../../shared/time/watermark.js';
import type { SubtaskContext } from '../../contracts/context.js';
import type { DueQueue } from '../../state/due-queue.js';
import type { Entries } from '../../state/entries.js';
import type { KeyTable } from '../../state/key-table.js';
import type { StateTable } from '../../state/keyed-store.js';
import { grownInts, grownNumbers, NONE, numbersAt } from '../../state/lists.js';
import type { KeyedEnvironment } from '../keyed/keyed-operator.js';

/** A time, a flag and a place in the queue. */
const KEY_BYTES = 28;

const OUTLIVED =
  'Some records came more than "within" behind the watermark. Their keys had been forgotten, so they may be duplicates that were let through. Raise "within".';
const FAR_APART =
  'Some records counted as duplicates though they were more than twice "within" apart. A key is forgotten only when the watermark passes, and that was still behind, as under a long delay, a quiet partition or a file that is read fast. To keep one record of each period, put the period in the key.';

export class SeenKeys implements StateTable {
  readonly rows = 0;
  readonly #table: KeyTable;
  readonly #withinMs: number;
  readonly #warn: (sentence: string) => void;
  /** By the watermark that forgets them. */
  readonly #expiries: DueQueue;
  // By key.
  #isSeen: Int32Array = new Int32Array(0);
  #times: Float64Array = new Float64Array(0);

  constructor({ withinMs }: StepNode<'dedupe'>, { warn }: SubtaskContext, { store, timers }: KeyedEnvironment) {
    this.#table = store.keys;
    this.#withinMs = withinMs ?? Infinity;
    this.#warn = warn;
    this.#expiries = timers.queue('event');
    store.declare('keys', this);
  }

  has(key: number): boolean {
    return key < this.#isSeen.length && this.#isSeen[key] === 1;
  }

  timeOf(key: number): number {
    return this.#times[key]!;
  }

  /** A record has come for a key that it has, so only one of the two is kept. */
  noteDuplicate(key: number, time: number): void {
    if (Math.abs(time - this.#times[key]!) > 2 * this.#withinMs) this.#warn(FAR_APART);
  }

  /** Notes the time of the key's kept record. False if the watermark is past its `within` already. */
  keep(key: number, time: number, watermark: number): boolean {
    const expiry = time + this.#withinMs + 1;
    if (expiry <= watermark) {
      this.#warn(OUTLIVED);
      return false;
    }
    if (!this.has(key)) {
      this.#isSeen = grownInts(this.#isSeen, key + 1);
      this.#times = grownNumbers(this.#times, key + 1);
      this.#isSeen[key] = 1;
      this.#table.retain(key);
    }
    this.#times[key] = time;
    if (expiry !== Infinity) this.#expiries.set(key, expiry);
    return true;
  }

  /** Forgets the next key that the watermark has passed, and returns it, or `NONE`. */
  forgetNext(watermark: number): number {
    if (this.#expiries.firstDue > watermark) return NONE;
    const key = this.#expiries.firstId;
    this.forget(key);
    return key;
  }

  forget(key: number): void {
    if (!this.has(key)) return;
    this.#expiries.delete(key);
    this.#isSeen[key] = 0;
    this.#table.release(key);
  }

  get bytes(): number {
    return KEY_BYTES * this.#table.retainedCount;
  }

  /** An entry for each key, with that time, or 0 where records have none. No other table holds a key that this does not. */
  save(): Entries {
    const keys = this.#table.retainedIds();
    return { keys, columns: [numberColumn(numbersAt(this.#times, keys))] };
  }

  load({ keys, columns: [times] }: Entries): void {
    keys.forEach((key, entry) => this.keep(key, valueAt(times!, entry) as number, NO_WATERMARK));
  }
}
