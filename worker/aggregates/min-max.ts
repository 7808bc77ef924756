/** `min` and `max`. */
import { numberColumn } from '../../shared/batch/column.js';
import type { Aggregate, AggregateFactory } from './aggregate.js';
import { type Fold, NumberAccumulator, type Numbers } from './number-accumulator.js';
import { sortedNumbers } from './sorted-values.js';

export const createMin: AggregateFactory = ({ of }, inputs, retracts) =>
  retracts ? retracting(inputs.numbers(of!), false) : extreme(inputs.numbers(of!), keepLeast);

export const createMax: AggregateFactory = ({ of }, inputs, retracts) =>
  retracts ? retracting(inputs.numbers(of!), true) : extreme(inputs.numbers(of!), keepGreatest);

function extreme(input: Numbers, keep: Fold): Aggregate {
  const kept = new NumberAccumulator(NaN, keep, keep, input);
  return { accumulators: [kept], results: (cells) => numberColumn(kept.read(cells)) };
}

function retracting(input: Numbers, isMax: boolean): Aggregate {
  const sorted = sortedNumbers(input);
  return {
    accumulators: [sorted],
    results: (cells) => sorted.numbers(cells, (held) => held.at(isMax ? held.size - 1 : 0), NaN),
  };
}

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
