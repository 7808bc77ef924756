/** `first` and `last`: the value with the lowest or highest event time. Between equal times, or with none, arrival decides. */
import type { Batch } from '../../shared/batch/batch.js';
import {
  type Column,
  isNullAt,
  type NumberColumn,
  numberColumn,
  valueAt,
  valueColumn,
} from '../../shared/batch/column.js';
import type { Tree } from '../../shared/expression/syntax.js';
import { grownInts, grownNumbers, numbersAt } from '../state/lists.js';
import type { Accumulator, Aggregate, AggregateFactory } from './aggregate.js';
import { arrivals, byEventTime } from './arrivals.js';
import type { Input, Inputs } from './inputs.js';

/** A time, a place in two arrays, and a guess at the value. */
const CELL_BYTES = 48;

export const createFirst: AggregateFactory = ({ of }, inputs, { retracts }) =>
  retracts ? retracting(false, of!, inputs) : byTime(false, inputs.values(of!));

export const createLast: AggregateFactory = ({ of }, inputs, { retracts }) =>
  retracts ? retracting(true, of!, inputs) : byTime(true, inputs.values(of!));

function retracting(keepsLast: boolean, of: Tree, inputs: Inputs): Aggregate {
  const kept = arrivals(of, inputs, byEventTime);
  return {
    accumulators: [kept],
    results: (cells) =>
      valueColumn(kept.map(cells, (held) => held?.inOrder.at(keepsLast ? held.inOrder.size - 1 : 0).value ?? null)),
  };
}

function byTime(keepsLast: boolean, input: Input): Aggregate {
  const accumulator = new ByTime(keepsLast, input);
  return { accumulators: [accumulator], results: (cells) => accumulator.valuesAt(cells) };
}

class ByTime implements Accumulator {
  readonly kind = 'compact';
  readonly savedWidth = 2;
  readonly #keepsLast: boolean;
  readonly #input: Input;
  // By cell. An empty one has the time NaN.
  #times = new Float64Array(0);
  readonly #values: unknown[] = [];
  /** Within one call: the row that has won the cell so far, plus one. */
  #winners: Int32Array = new Int32Array(0);
  /** All zero. */
  #noTimes: Float64Array = new Float64Array(0);

  constructor(keepsLast: boolean, input: Input) {
    this.#keepsLast = keepsLast;
    this.#input = input;
  }

  bytes(cellCount: number): number {
    return CELL_BYTES * cellCount;
  }

  grow(capacity: number): void {
    const times = new Float64Array(capacity).fill(NaN, this.#times.length);
    times.set(this.#times);
    this.#times = times;
    this.#winners = grownInts(this.#winners, capacity);
    while (this.#values.length < capacity) this.#values.push(null);
  }

  add(cells: Int32Array, rows: Int32Array, batch: Batch): void {
    if (!batch.times) this.#noTimes = grownNumbers(this.#noTimes, batch.length);
    this.#offer(cells, rows, batch.times ?? this.#noTimes, this.#input());
  }

  merge(cells: Int32Array, others: Int32Array): void {
    for (let i = 0; i < cells.length; i++) {
      const time = this.#times[others[i]!]!;
      if (Number.isNaN(time) || !this.#wins(time, cells[i]!)) continue;
      this.#times[cells[i]!] = time;
      this.#values[cells[i]!] = this.#values[others[i]!];
    }
  }

  clear(cells: Int32Array): void {
    for (let i = 0; i < cells.length; i++) {
      this.#times[cells[i]!] = NaN;
      this.#values[cells[i]!] = null;
    }
  }

  save(cells: Int32Array): Column[] {
    return [numberColumn(numbersAt(this.#times, cells)), this.valuesAt(cells)];
  }

  absorb(cells: Int32Array, rows: Int32Array, [times, values]: readonly Column[]): void {
    this.#offer(cells, rows, (times as NumberColumn).values, values!);
  }

  valuesAt(cells: Int32Array): Column {
    const values = new Array<unknown>(cells.length);
    for (let i = 0; i < cells.length; i++) values[i] = this.#values[cells[i]!];
    return valueColumn(values);
  }

  /** Finds the winners first, so that only their text becomes strings. */
  #offer(cells: Int32Array, rows: Int32Array, times: Float64Array, column: Column): void {
    const winners = this.#winners;
    for (let i = 0; i < cells.length; i++) {
      const row = rows[i]!;
      if (!this.#wins(times[row]!, cells[i]!) || isNullAt(column, row)) continue;
      this.#times[cells[i]!] = times[row]!;
      winners[cells[i]!] = row + 1;
    }
    for (let i = 0; i < cells.length; i++) {
      const cell = cells[i]!;
      if (winners[cell] === 0) continue;
      this.#values[cell] = valueAt(column, winners[cell]! - 1);
      winners[cell] = 0;
    }
  }

  /** Every comparison with NaN is false, so anything wins an empty cell. */
  #wins(time: number, cell: number): boolean {
    return this.#keepsLast ? !(time < this.#times[cell]!) : !(time >= this.#times[cell]!);
  }
}
