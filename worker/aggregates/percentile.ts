/** `percentile`, exactly: it keeps every value, and interpolates between the two nearest as SQL's `percentile_cont` does. */
import type { Aggregate, AggregateFactory } from './aggregate.js';
import type { Numbers } from './number-accumulator.js';
import { ObjectAccumulator } from './object-accumulator.js';
import { sortedNumbers } from './sorted-values.js';

export const createPercentile: AggregateFactory = ({ of, fraction }, inputs, retracts) =>
  (retracts ? retracting : percentile)(inputs.numbers(of!), fraction!);

function retracting(input: Numbers, fraction: number): Aggregate {
  const sorted = sortedNumbers(input);
  return {
    accumulators: [sorted],
    results: (cells) =>
      sorted.numbers(cells, (held) => interpolated(held.size, fraction, (rank) => held.at(rank)), NaN),
  };
}

function percentile(input: Numbers, fraction: number): Aggregate {
  const accumulator = new ObjectAccumulator<number[]>({
    kind: 'growing',
    adder() {
      const { values } = input();
      return (numbers, row) => {
        const value = values[row]!;
        if (Number.isNaN(value)) return numbers;
        numbers?.push(value);
        return numbers ?? [value];
      };
    },
    merge(numbers = [], others) {
      for (const other of others) numbers.push(other);
      return numbers;
    },
    bytes: (numbers) => 64 + 10 * numbers.length,
  });
  return {
    accumulators: [accumulator],
    results: (cells) => accumulator.numbers(cells, (numbers) => percentileOf(numbers, fraction), NaN),
  };
}

function percentileOf(numbers: readonly number[], fraction: number): number {
  const sorted = new Float64Array(numbers).sort();
  return interpolated(sorted.length, fraction, (rank) => sorted[rank]!);
}

function interpolated(count: number, fraction: number, valueOfRank: (rank: number) => number): number {
  const rank = fraction * (count - 1);
  const below = valueOfRank(Math.floor(rank));
  const above = valueOfRank(Math.ceil(rank));
  return below === above ? below : below + (above - below) * (rank - Math.floor(rank));
}
