/** The one record that a `dedupe` step holds for each key. `SeenKeys` has its time, and retains the key. */
import type { Entries } from '../../state/entries.js';
import type { KeyTable } from '../../state/key-table.js';
import type { KeyedStore, StateTable } from '../../state/keyed-store.js';
import { grownInts, intsAt, NONE } from '../../state/lists.js';
import { RowStore } from '../../state/rows/row-store.js';

export class KeyRecords implements StateTable {
  readonly store = new RowStore('all');
  readonly #table: KeyTable;
  readonly #onLoaded: ((key: number) => void) | undefined;
  /** By key. */
  #ids: Int32Array = new Int32Array(0);

  constructor(keyed: KeyedStore, onLoaded?: (key: number) => void) {
    this.#table = keyed.keys;
    this.#onLoaded = onLoaded;
    keyed.declare('records', this);
  }

  /** `NONE` if it has none. */
  idOf(key: number): number {
    return key < this.#ids.length ? this.#ids[key]! : NONE;
  }

  /** The record that it replaces can still be read until the output is next taken. */
  set(key: number, id: number): void {
    if (key >= this.#ids.length) this.#ids = grownInts(this.#ids, key + 1, NONE);
    if (this.#ids[key] !== NONE) this.store.release(this.#ids[key]!);
    this.#ids[key] = id;
  }

  delete(key: number): void {
    this.set(key, NONE);
  }

  get rows(): number {
    return this.store.count;
  }

  get bytes(): number {
    return this.store.bytes;
  }

  save(): Entries {
    const keys = this.#table.retainedIds().filter((key) => this.idOf(key) !== NONE);
    return { keys, columns: [], records: this.store.pack(intsAt(this.#ids, keys)) };
  }

  load({ keys, records }: Entries): void {
    this.store.load(records!).forEach((id, entry) => {
      this.set(keys[entry]!, id);
      this.#onLoaded?.(keys[entry]!);
    });
  }
}
