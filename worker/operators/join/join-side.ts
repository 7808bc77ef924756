/** The records that a join keeps of one of its inputs, by key and in order, and what has become of each so far. */
import { type NumberColumn, numberColumn } from '../../../shared/batch/column.js';
import type { KeptFields } from '../../../shared/job/node.js';
import type { Entries } from '../../state/entries.js';
import type { KeyTable } from '../../state/key-table.js';
import type { StateTable } from '../../state/keyed-store.js';
import { grownInts, IntList, intsAt, NONE } from '../../state/lists.js';
import { RowTrees, TREE_ROW_BYTES } from '../../state/row-trees.js';
import { RowStore } from '../../state/rows/row-store.js';

// A row's flags. They are stored.
/** It has had a match at some time. */
export const HAS_MATCHED = 1;
/** It has left as a result with no partner, which a match would take back. */
export const IS_PADDED = 2;
export const HAS_NULL_KEY = 4;
/** It has met a row with which `where` did not hold. */
export const WAS_REFUSED = 8;

export class JoinSide implements StateTable {
  readonly fields: KeptFields;
  readonly store: RowStore;
  readonly trees = new RowTrees();
  /** Those in the trees. */
  rows = 0;
  /** Hears of each row that a restore brings. */
  onLoaded: (key: number, row: number) => void = () => undefined;
  /** Where a restored row goes among its key's, given where it was. */
  placeOf: (row: number, saved: number) => number = (_, saved) => saved;
  // By row.
  /** How many partners it has now. */
  matches: Int32Array = new Int32Array(0);
  flags: Int32Array = new Int32Array(0);
  readonly #table: KeyTable;

  constructor(fields: KeptFields, table: KeyTable) {
    this.fields = fields;
    this.store = new RowStore(fields);
    this.#table = table;
  }

  get bytes(): number {
    return this.store.bytes + (TREE_ROW_BYTES + 8) * this.rows;
  }

  /** Takes in a row of the present batch. It stays in the store until the matcher retires it. */
  add(batchRow: number, flags: number): number {
    return this.#begin(this.store.add(batchRow), 0, flags);
  }

  /** The same for saved rows that are in no tree. */
  addSaved({ records }: Entries): Int32Array {
    return records ? this.store.load(records).map((row) => this.#begin(row, 0, 0)) : new Int32Array(0);
  }

  keep(key: number, row: number, time: number): void {
    this.trees.insert(key, row, time);
    this.#table.retain(key);
    this.rows++;
  }

  remove(row: number): void {
    this.#table.release(this.trees.keyOf(row));
    this.trees.remove(row);
    this.rows--;
  }

  /** `Infinity` if the key has no rows. */
  firstTime(key: number): number {
    const first = this.trees.first(key);
    return first === NONE ? Infinity : this.trees.timeOf(first);
  }

  /** An entry for each row, in each key's order: its time, matches and flags. */
  save(): Entries {
    const { trees } = this;
    const [keys, kept] = [new IntList(), new IntList()];
    for (const key of this.#table.retainedIds()) {
      for (let row = trees.first(key); row !== NONE; row = trees.next(row)) {
        keys.push(key);
        kept.push(row);
      }
    }
    const rows = kept.view();
    const times = new Float64Array(rows.length).map((_, entry) => trees.timeOf(rows[entry]!));
    const columns = [times, new Float64Array(intsAt(this.matches, rows)), new Float64Array(intsAt(this.flags, rows))];
    return { keys: keys.view(), columns: columns.map(numberColumn), records: this.store.pack(rows) };
  }

  load(entries: Entries): void {
    const [times, matches, flags] = (entries.columns as NumberColumn[]).map(({ values }) => values);
    this.addSaved(entries).forEach((row, entry) => {
      const key = entries.keys[entry]!;
      this.keep(key, this.#begin(row, matches![entry]!, flags![entry]!), this.placeOf(row, times![entry]!));
      this.onLoaded(key, row);
    });
  }

  #begin(row: number, matches: number, flags: number): number {
    if (row >= this.flags.length) {
      this.matches = grownInts(this.matches, row + 1);
      this.flags = grownInts(this.flags, row + 1);
    }
    this.matches[row] = matches;
    this.flags[row] = flags;
    return row;
  }
}

/** By side. */
export type JoinSides = readonly [JoinSide, JoinSide];
