/** `sum` and `avg`. */
import { numberColumn } from '../../shared/batch/column.js';
import { DELETE } from '../../shared/batch/row-kinds.js';
import type { Aggregate, AggregateFactory } from './aggregate.js';
import { addLosslessly, type LosslessSum, nearestDouble } from './lossless-sum.js';
import { addAll, countPresent, type Fold, NumberAccumulator, type Numbers } from './number-accumulator.js';
import { ObjectAccumulator } from './object-accumulator.js';

export const createSum: AggregateFactory = ({ of }, inputs, retracts) =>
  retracts ? retracting(inputs.numbers(of!), nearestDouble) : sum(inputs.numbers(of!));

export const createAvg: AggregateFactory = ({ of }, inputs, retracts) =>
  retracts ? retracting(inputs.numbers(of!), (total) => nearestDouble(total) / total.count) : avg(inputs.numbers(of!));

/** A sum starts at -0, which adding any value replaces. So it needs no flag to tell that it has had only nulls. */
function sum(input: Numbers): Aggregate {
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

function avg(input: Numbers): Aggregate {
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

const addPresent: Fold = (state, cells, values, rows) => {
  for (let i = 0; i < cells.length; i++) {
    const value = values[rows[i]!]!;
    // Adding zero turns a value of -0 into 0, so that it does not pass for an empty sum.
    if (!Number.isNaN(value)) state[cells[i]!]! += value + 0;
  }
};

interface Total extends LosslessSum {
  count: number;
}

function retracting(input: Numbers, resultOf: (total: Total) => number): Aggregate {
  const totals = new ObjectAccumulator<Total>({
    kind: 'growing',
    adder({ kinds }) {
      const { values } = input();
      return (total, row) => {
        const value = values[row]!;
        if (!Number.isFinite(value)) return total;
        const sign = kinds?.[row] === DELETE ? -1 : 1;
        total ??= { high: 0, low: 0, rest: 0n, count: 0 };
        addLosslessly(total, sign * value);
        return (total.count += sign) > 0 ? total : undefined;
      };
    },
    merge(total, other) {
      if (!total) return { ...other };
      addLosslessly(total, other.high);
      addLosslessly(total, other.low);
      total.rest += other.rest;
      total.count += other.count;
      return total;
    },
    bytes: () => 96,
  });
  return { accumulators: [totals], results: (cells) => totals.numbers(cells, resultOf, NaN) };
}
