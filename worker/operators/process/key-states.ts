/** The state of a keyed `process`: any value for each key, with its version. Undefined is none. */
import { numberColumn, valueAt, valueColumn } from '../../../shared/batch/column.js';
import { UNVERSIONED } from '../../../shared/job/steps/process.js';
import type { Entries } from '../../state/entries.js';
import type { KeyTable } from '../../state/key-table.js';
import type { KeyTtl } from '../../state/key-ttl.js';
import type { StateTable } from '../../state/keyed-store.js';
import { meanBytes } from './sampled-size.js';

/** What a state counts for against the limit on state: a sample is too rough to fail a job by. The thread's memory limit covers the rest. */
const STATE_BYTES = 160;

export interface KeyStatesParts {
  table: KeyTable;
  /** It runs for a key while that has a state. */
  ttl: KeyTtl;
  version: number;
  /** Is given each restored state of another version. */
  migrate: (state: unknown, fromVersion: number, key: number) => unknown;
  /** Sees the states that go into a checkpoint. */
  check: (states: unknown[]) => void;
}

export class KeyStates implements StateTable {
  readonly #parts: KeyStatesParts;
  #count = 0;
  /** By key. */
  readonly #states: unknown[] = [];
  /** Undefined when a new sample is due: after each save and, for a job that never saves, as the records double. */
  #meanBytes: number | undefined;
  #records = 0;
  #recordsAtSample = 0;

  constructor(parts: KeyStatesParts) {
    this.#parts = parts;
  }

  get bytes(): number {
    return STATE_BYTES * this.#count;
  }

  /** What the states take by a sample of them, less `bytes`. */
  bytesCorrection(): number {
    if (this.#count === 0) return 0;
    if (this.#meanBytes === undefined || this.#records > 2 * this.#recordsAtSample) {
      this.#meanBytes = meanBytes(this.#states);
      this.#recordsAtSample = this.#records;
    }
    return Math.round(this.#meanBytes * this.#count) - this.bytes;
  }

  get rows(): number {
    return this.#count;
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
    const { ttl } = this.#parts;
    this.#records++;
    if (ttl.isSet && this.get(key) !== undefined) ttl.touch(key);
  }

  /** An entry for each key: its state, and that state's version. */
  save(): Entries {
    const { table, check, version } = this.#parts;
    const keys = table.retainedIds().filter((key) => this.get(key) !== undefined);
    const states = Array.from(keys, (key) => this.#states[key]);
    check(states);
    this.#meanBytes = undefined;
    return { keys, columns: [valueColumn(states), numberColumn(new Float64Array(keys.length).fill(version))] };
  }

  /** Format 1 has only the states. */
  load({ keys, columns: [states, versions] }: Entries): void {
    const { version, migrate } = this.#parts;
    keys.forEach((key, entry) => {
      const state = valueAt(states!, entry);
      // Format 1 had an entry for a key with only timers, too.
      if (state === undefined) return;
      const savedVersion = versions ? (valueAt(versions, entry) as number) : UNVERSIONED;
      this.set(key, savedVersion === version ? state : migrate(state, savedVersion, key));
    });
  }

  #open(key: number): void {
    this.#count++;
    this.#parts.table.retain(key);
    this.#parts.ttl.touch(key);
  }

  #close(key: number): void {
    this.#count--;
    this.#parts.table.release(key);
    this.#parts.ttl.forget(key);
  }
}
