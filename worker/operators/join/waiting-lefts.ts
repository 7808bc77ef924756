/** The left records that came while a join's table was still loading, in order of arrival. */
import { type NumberColumn, numberColumn } from '../../../shared/batch/column.js';
import type { Entries } from '../../state/entries.js';
import type { KeyTable } from '../../state/key-table.js';
import type { StateTable } from '../../state/keyed-store.js';
import { IntList, NumberList } from '../../state/lists.js';
import type { JoinSide } from './join-side.js';

const ROW_BYTES = 16;

export class WaitingLefts implements StateTable {
  readonly #side: JoinSide;
  readonly #table: KeyTable;
  // Side by side. After a restore, key groups follow each other.
  #keys = new IntList();
  #rows = new IntList();
  #times = new NumberList();
  #first = 0;

  constructor(side: JoinSide, table: KeyTable) {
    this.#side = side;
    this.#table = table;
  }

  get rows(): number {
    return this.#rows.length - this.#first;
  }

  /** Their fields are counted by their side. */
  get bytes(): number {
    return ROW_BYTES * this.rows;
  }

  push(key: number, row: number, time: number): void {
    this.#table.retain(key);
    this.#keys.push(key);
    this.#rows.push(row);
    this.#times.push(time);
  }

  shift(take: (key: number, row: number, time: number) => void): void {
    const at = this.#first++;
    take(this.#keys.items[at]!, this.#rows.items[at]!, this.#times.items[at]!);
    this.#table.release(this.#keys.items[at]!);
    if (this.rows > 0) return;
    [this.#keys, this.#rows, this.#times, this.#first] = [new IntList(), new IntList(), new NumberList(), 0];
  }

  /** An entry for each record, with its time. */
  save(): Entries {
    return {
      keys: this.#keys.view(this.#first),
      columns: [numberColumn(this.#times.view(this.#first))],
      records: this.#side.store.pack(this.#rows.view(this.#first)),
    };
  }

  load(entries: Entries): void {
    const times = (entries.columns[0] as NumberColumn).values;
    this.#side.addSaved(entries).forEach((row, entry) => this.push(entries.keys[entry]!, row, times[entry]!));
  }
}
