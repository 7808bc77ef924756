/** The state of a keyed `process`: any value for each key, with its version and its `ttl`. Undefined is none. */
import { numberColumn, valueAt, valueColumn } from '../../../shared/batch/column.js';
import type { Clock } from '../../../shared/clock.js';
import { UNVERSIONED } from '../../../shared/job/steps/process.js';
import type { DueQueue } from '../../state/due-queue.js';
import type { Entries } from '../../state/entries.js';
import type { KeyTable } from '../../state/key-table.js';
import type { StateTable } from '../../state/keyed-store.js';
import { grownNumbers, numbersAt } from '../../state/lists.js';

/** What a state is guessed to take. The thread's memory limit covers the rest. */
const STATE_BYTES = 160;

export interface KeyStatesParts {
  table: KeyTable;
  clock: Clock;
  ttlMs: number | null;
  /** Takes the keys, by when their `ttl` may run out. */
  expiries: DueQueue;
  version: number;
  /** Is given each restored state of another version. */
  migrate: (state: unknown, fromVersion: number, key: number) => unknown;
  /** Sees the states that go into a checkpoint. */
  check: (states: unknown[]) => void;
}

export class KeyStates implements StateTable {
  readonly #parts: KeyStatesParts;
  #count = 0;
  // By key.
  readonly #states: unknown[] = [];
  #lastSeenMs: Float64Array = new Float64Array(0);

  constructor(parts: KeyStatesParts) {
    this.#parts = parts;
  }

  get bytes(): number {
    return STATE_BYTES * this.#count;
  }

  get rows(): number {
    return this.#count;
  }

  /** `Infinity` without a `ttl`. It may be early. */
  get firstExpiry(): number {
    return this.#parts.expiries.firstDue;
  }

  get(key: number): unknown {
    return key < this.#states.length ? this.#states[key] : undefined;
  }

  set(key: number, state: unknown): void {
    while (this.#states.length <= key) this.#states.push(undefined);
    const had = this.#states[key] !== undefined;
    this.#states[key] = state;
    if (had === (state !== undefined)) return;
    if (had) this.#close(key);
    else this.#open(key);
  }

  /** A record has come for the key, so its `ttl` starts again. */
  touch(key: number): void {
    if (this.#parts.ttlMs !== null && this.get(key) !== undefined) this.#lastSeenMs[key] = this.#parts.clock.nowMs();
  }

  /** Forgets the key of `firstExpiry`, or puts that off if a record has come since. */
  expireFirst(): void {
    const { expiries, ttlMs } = this.#parts;
    const key = expiries.firstId;
    const expiryMs = this.#lastSeenMs[key]! + ttlMs!;
    if (expiryMs > expiries.firstDue) expiries.set(key, expiryMs);
    else this.set(key, undefined);
  }

  /** An entry for each key: its state, that state's version, and under a `ttl` when its last record came. */
  save(): Entries {
    const { table, check, version, ttlMs } = this.#parts;
    const keys = table.retainedIds().filter((key) => this.get(key) !== undefined);
    const states = Array.from(keys, (key) => this.#states[key]);
    check(states);
    const columns = [valueColumn(states), numberColumn(new Float64Array(keys.length).fill(version))];
    if (ttlMs !== null) columns.push(numberColumn(numbersAt(this.#lastSeenMs, keys)));
    return { keys, columns };
  }

  /** Format 1 has only the states. */
  load({ keys, columns: [states, versions, lastSeenMs] }: Entries): void {
    const { version, migrate, ttlMs } = this.#parts;
    keys.forEach((key, entry) => {
      const state = valueAt(states!, entry);
      // Format 1 had an entry for a key with only timers, too.
      if (state === undefined) return;
      const savedVersion = versions ? (valueAt(versions, entry) as number) : UNVERSIONED;
      this.set(key, savedVersion === version ? state : migrate(state, savedVersion, key));
      if (ttlMs !== null && lastSeenMs) this.#startTtl(key, valueAt(lastSeenMs, entry) as number);
    });
  }

  #open(key: number): void {
    const { table, ttlMs, clock } = this.#parts;
    this.#count++;
    table.retain(key);
    if (ttlMs !== null) this.#startTtl(key, clock.nowMs());
  }

  #close(key: number): void {
    this.#count--;
    this.#parts.table.release(key);
    this.#parts.expiries.delete(key);
  }

  #startTtl(key: number, lastSeenMs: number): void {
    this.#lastSeenMs = grownNumbers(this.#lastSeenMs, key + 1);
    this.#lastSeenMs[key] = lastSeenMs;
    this.#parts.expiries.set(key, lastSeenMs + this.#parts.ttlMs!);
  }
}
