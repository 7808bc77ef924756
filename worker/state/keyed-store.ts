/**
 * Where a keyed step keeps all that it must not lose. The step declares its tables, which are arrays indexed by a key's
 * id, and the store gives out the ids, and saves and restores the tables by key group.
 *
 * A step touches a key's state only after `prefetch` has named the key, or a timer has, and a table loads any keys'
 * entries beside those that it has. So a store can bring in a whole batch's keys in one go. A table is saved whole.
 */
import { assert } from '../../shared/assert.js';
import type { KeyGroupStates } from '../contracts/operator.js';
import type { Entries } from './entries.js';
import type { KeyBytes } from './key-bytes.js';
import { KeyTable } from './key-table.js';
import { type Format1Reader, loadKeyGroup, saveKeyGroups } from './saved-state.js';

export interface KeyedStore {
  /** A table retains a key for as long as it has an entry for it. */
  readonly keys: KeyTable;
  /** About what the keys and all tables take. */
  readonly bytes: number;
  readonly rows: number;
  /** The name is stored with the entries. All tables are declared before `restore`. */
  declare(name: string, table: StateTable): void;
  /** Makes these keys' state ready, and gives each row's key its id, in an array that the next call reuses. */
  prefetch(keys: KeyBytes): Int32Array;
  snapshot(): KeyGroupStates;
  restore(states: KeyGroupStates, fromFormat1: Format1Reader | undefined): void;
}

export interface StateTable {
  readonly bytes: number;
  /** How many records, or accumulators and states that stand for records, it keeps. */
  readonly rows: number;
  /** Its columns are stored, so they may never change. */
  save(): Entries;
  /** Takes what `save` gave for one key group. */
  load(entries: Entries): void;
}

/** Holds every key in memory. */
export class MemoryStore implements KeyedStore {
  readonly keys = new KeyTable();
  readonly #maxParallelism: number;
  readonly #tables = new Map<string, StateTable>();

  constructor(maxParallelism: number) {
    this.#maxParallelism = maxParallelism;
  }

  get bytes(): number {
    return [...this.#tables.values()].reduce((bytes, table) => bytes + table.bytes, this.keys.bytes);
  }

  get rows(): number {
    return [...this.#tables.values()].reduce((rows, table) => rows + table.rows, 0);
  }

  declare(name: string, table: StateTable): void {
    assert(!this.#tables.has(name), `two tables of state are called ${name}`);
    this.#tables.set(name, table);
  }

  prefetch(keys: KeyBytes): Int32Array {
    return this.keys.idsOf(keys);
  }

  snapshot(): KeyGroupStates {
    const tables = new Map(Array.from(this.#tables, ([name, table]) => [name, table.save()]));
    return saveKeyGroups(this.keys, this.#maxParallelism, tables);
  }

  restore(states: KeyGroupStates, fromFormat1: Format1Reader | undefined): void {
    for (const state of states.values()) {
      for (const [name, entries] of loadKeyGroup(this.keys, state, fromFormat1)) {
        const table = this.#tables.get(name);
        assert(table, `the saved table ${name} is not declared`);
        table.load(entries);
      }
    }
  }
}
