/** An accumulator whose state is one number for each cell. In its input, NaN is null. */
import { type Column, type NumberColumn, numberColumn } from '../../shared/batch/column.js';
import { warm } from '../state/cache.js';
import { numbersAt } from '../state/lists.js';
import type { Accumulator } from './aggregate.js';
import type { Input } from './inputs.js';

export type Numbers = Input<NumberColumn>;

/** Folds `values[rows[i]]` into `state[cells[i]]`. */
export type Fold = (state: Float64Array, cells: Int32Array, values: Float64Array, rows: Int32Array) => void;

const NO_VALUES = new Float64Array(0);

export class NumberAccumulator implements Accumulator {
  readonly kind = 'compact';
  readonly savedWidth = 1;
  readonly #empty: number;
  readonly #addRecords: Fold;
  readonly #addStates: Fold;
  readonly #input: Numbers | undefined;
  #state = NO_VALUES;

  constructor(empty: number, addRecords: Fold, addStates: Fold, input?: Numbers) {
    this.#empty = empty;
    this.#addRecords = addRecords;
    this.#addStates = addStates;
    this.#input = input;
  }

  get countsRecords(): boolean {
    return !this.#input;
  }

  bytes(cellCount: number): number {
    return 8 * cellCount;
  }

  grow(capacity: number): void {
    const state = new Float64Array(capacity).fill(this.#empty, this.#state.length);
    state.set(this.#state);
    this.#state = state;
  }

  add(cells: Int32Array, rows: Int32Array): void {
    warm(this.#state, cells.length);
    this.#addRecords(this.#state, cells, this.#input?.().values ?? NO_VALUES, rows);
  }

  merge(cells: Int32Array, others: Int32Array): void {
    this.#addStates(this.#state, cells, this.#state, others);
  }

  clear(cells: Int32Array): void {
    const state = this.#state;
    const empty = this.#empty;
    for (let i = 0; i < cells.length; i++) state[cells[i]!] = empty;
  }

  save(cells: Int32Array): Column[] {
    return [numberColumn(this.read(cells))];
  }

  absorb(cells: Int32Array, rows: Int32Array, [saved]: readonly Column[]): void {
    this.#addStates(this.#state, cells, (saved as NumberColumn).values, rows);
  }

  read(cells: Int32Array): Float64Array {
    return numbersAt(this.#state, cells);
  }
}

export const addAll: Fold = (state, cells, values, rows) => {
  for (let i = 0; i < cells.length; i++) state[cells[i]!]! += values[rows[i]!]!;
};

export const countPresent: Fold = (state, cells, values, rows) => {
  for (let i = 0; i < cells.length; i++) if (!Number.isNaN(values[rows[i]!])) state[cells[i]!]!++;
};
