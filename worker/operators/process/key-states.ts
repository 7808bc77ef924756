/** The state of a keyed `process`: any value for each key. Undefined is none. */
import { valueAt, valueColumn } from '../../../shared/batch/column.js';
import type { Entries } from '../../state/entries.js';
import type { KeyTable } from '../../state/key-table.js';
import type { StateTable } from '../../state/keyed-store.js';

/** What a state is guessed to take. The thread's memory limit covers the rest. */
const STATE_BYTES = 160;

export class KeyStates implements StateTable {
  readonly #table: KeyTable;
  readonly #check: (states: unknown[]) => void;
  readonly #states: unknown[] = [];
  #count = 0;

  /** `check` sees the states that go into a checkpoint. */
  constructor(table: KeyTable, check: (states: unknown[]) => void) {
    this.#table = table;
    this.#check = check;
  }

  get bytes(): number {
    return STATE_BYTES * this.#count;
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
    this.#count += had ? -1 : 1;
    if (had) this.#table.release(key);
    else this.#table.retain(key);
  }

  save(): Entries {
    const keys = this.#table.retainedIds().filter((key) => this.get(key) !== undefined);
    const states = Array.from(keys, (key) => this.#states[key]);
    this.#check(states);
    return { keys, columns: [valueColumn(states)] };
  }

  load({ keys, columns: [states] }: Entries): void {
    keys.forEach((key, entry) => this.set(key, valueAt(states!, entry)));
  }
}
