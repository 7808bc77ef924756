/** Aggregates whose state is a number or two for each cell. In their input, NaN is null. */
import { type Column, type NumberColumn, numberColumn } from '../../shared/batch/column.js';
import { warm } from '../state/cache.js';
import { numbersAt } from '../state/lists.js';
import type { Accumulator, Aggregate } from './aggregate.js';
import type { Input } from './inputs.js';

type Numbers = Input<NumberColumn>;

/** Folds `values[rows[i]]` into `state[cells[i]]`. */
type Fold = (state: Float64Array, cells: Int32Array, values: Float64Array, rows: Int32Array) => void;

const NO_VALUES = new Float64Array(0);

class NumberAccumulator implements Accumulator {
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
    return this.#addRecords === countRows;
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

export function count(): Aggregate {
  return asItIs(new NumberAccumulator(0, countRows, addAll));
}

export function min(input: Numbers): Aggregate {
  return asItIs(new NumberAccumulator(NaN, keepLeast, keepLeast, input));
}

export function max(input: Numbers): Aggregate {
  return asItIs(new NumberAccumulator(NaN, keepGreatest, keepGreatest, input));
}

/** A sum starts at -0, which adding any value replaces. So it needs no flag to tell that it has had only nulls. */
export function sum(input: Numbers): Aggregate {
  const sums = new NumberAccumulator(-0, addPresent, addAll, input);
  return {
    accumulators: [sums],
    results(cells) {
      const values = sums.read(cells);
      for (let i = 0; i < values.length; i++) if (Object.is(values[i], -0)) values[i] = NaN;
      return numberColumn(values);
    },
  };
}

export function avg(input: Numbers): Aggregate {
  const sums = new NumberAccumulator(0, addPresent, addAll, input);
  const counts = new NumberAccumulator(0, countPresent, addAll, input);
  return {
    accumulators: [sums, counts],
    results(cells) {
      const values = sums.read(cells);
      const divisors = counts.read(cells);
      for (let i = 0; i < values.length; i++) values[i]! /= divisors[i]!;
      return numberColumn(values);
    },
  };
}

function asItIs(accumulator: NumberAccumulator): Aggregate {
  return { accumulators: [accumulator], results: (cells) => numberColumn(accumulator.read(cells)) };
}

const countRows: Fold = (state, cells) => {
  for (let i = 0; i < cells.length; i++) state[cells[i]!]!++;
};

const countPresent: Fold = (state, cells, values, rows) => {
  for (let i = 0; i < cells.length; i++) if (!Number.isNaN(values[rows[i]!])) state[cells[i]!]!++;
};

const addAll: Fold = (state, cells, values, rows) => {
  for (let i = 0; i < cells.length; i++) state[cells[i]!]! += values[rows[i]!]!;
};

const addPresent: Fold = (state, cells, values, rows) => {
  for (let i = 0; i < cells.length; i++) {
    const value = values[rows[i]!]!;
    // Adding zero turns a value of -0 into 0, so that it does not pass for an empty sum.
    if (!Number.isNaN(value)) state[cells[i]!]! += value + 0;
  }
};

// Every comparison with NaN is false, so in these two an empty cell takes any value.

const keepLeast: Fold = (state, cells, values, rows) => {
  for (let i = 0; i < cells.length; i++) {
    const value = values[rows[i]!]!;
    if (!(state[cells[i]!]! <= value) && !Number.isNaN(value)) state[cells[i]!] = value;
  }
};

const keepGreatest: Fold = (state, cells, values, rows) => {
  for (let i = 0; i < cells.length; i++) {
    const value = values[rows[i]!]!;
    if (!(state[cells[i]!]! >= value) && !Number.isNaN(value)) state[cells[i]!] = value;
  }
};
