/**
 * What each record of an `over` step gives to the aggregates, from when it arrives until it leaves the last frame. Such
 * an entry is a small id with a key, a time, a cell that holds the record alone, and a value for each moving aggregate.
 */
import type { Batch } from '../../../shared/batch/batch.js';
import { type Column, type NumberColumn, numberColumn } from '../../../shared/batch/column.js';
import type { RowFailure } from '../../../shared/batch/rejection.js';
import type { AggregateSpec } from '../../../shared/job/aggregates/kinds.js';
import { Aggregation, builtInAggregates } from '../../aggregates/aggregation.js';
import type { Cells } from '../../aggregates/cells.js';
import { createMoving, isMoving } from '../../aggregates/moving.js';
import type { Entries } from '../../state/entries.js';
import type { KeyTable } from '../../state/key-table.js';
import { grownInts, grownNumbers, IdPool, intsAt, NONE, numbersAt } from '../../state/lists.js';
import { MovingStates } from './moving-states.js';

/** A place in each array by entry, here and in the queue or the frame. */
const ENTRY_BYTES = 40;
const VALUE_BYTES = 24;

export class Contributions {
  /** The aggregates that have cells. */
  readonly aggregation: Aggregation;
  readonly cells: Cells;
  readonly moving: MovingStates[] = [];
  readonly #table: KeyTable;
  readonly #ids = new IdPool();
  // By entry.
  keys: Int32Array = new Int32Array(0);
  times: Float64Array = new Float64Array(0);
  cellOf: Int32Array = new Int32Array(0);

  constructor(aggregates: readonly AggregateSpec[], table: KeyTable) {
    this.#table = table;
    this.aggregation = new Aggregation((inputs) => {
      for (const spec of aggregates.filter(isMoving)) this.moving.push(new MovingStates(createMoving(spec, inputs)));
      return builtInAggregates(aggregates.filter((spec) => !isMoving(spec)))(inputs);
    });
    this.cells = this.aggregation.cells;
  }

  get bytes(): number {
    const own = (ENTRY_BYTES + VALUE_BYTES * this.moving.length) * this.#ids.used + this.cells.bytes;
    return this.moving.reduce((bytes, moving) => bytes + moving.bytes, own);
  }

  read(batch: Batch, failures: RowFailure[]): void {
    this.aggregation.read(batch, failures);
  }

  /**
   * An entry for each row of the present batch that has a key. They are made together, because cells are quick only in
   * long runs of one kind of change. `savedValues` are given when the rows are saved entries.
   */
  create(keys: Int32Array, times: Float64Array, savedValues?: readonly Column[]): Int32Array {
    const entries = new Int32Array(keys.length).fill(NONE);
    const bound = this.#ids.bound + keys.length;
    this.keys = grownInts(this.keys, bound);
    this.times = grownNumbers(this.times, bound);
    this.cellOf = grownInts(this.cellOf, bound);
    for (let row = 0; row < keys.length; row++) {
      if (keys[row] === NONE) continue;
      const entry = (entries[row] = this.#ids.take());
      this.#table.retain((this.keys[entry] = keys[row]!));
      this.times[entry] = times[row]!;
      this.cells.add((this.cellOf[entry] = this.cells.create()), row);
      for (let at = 0; at < this.moving.length; at++) this.moving[at]!.setValue(entry, row, savedValues?.[at]);
    }
    return entries;
  }

  drop(entry: number): void {
    this.cells.retire(this.cellOf[entry]!);
    for (const moving of this.moving) moving.dropValue(entry);
    this.#table.release(this.keys[entry]!);
    this.#ids.give(entry);
  }

  /** For each: its time, its value for each moving aggregate, and what the accumulators save. */
  save(entries: Int32Array): Entries {
    const values = this.moving.map((moving) => moving.saveValues(entries));
    const times = numberColumn(numbersAt(this.times, entries));
    return {
      keys: intsAt(this.keys, entries),
      columns: [times, ...values, ...this.cells.save(intsAt(this.cellOf, entries))],
    };
  }

  load(keys: Int32Array, [times, ...columns]: readonly Column[]): Int32Array {
    this.cells.readFrom(columns.slice(this.moving.length));
    const entries = this.create(keys, (times as NumberColumn).values, columns);
    this.cells.settle();
    return entries;
  }
}
