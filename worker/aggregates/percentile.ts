/** `percentile`, exactly: it keeps every value, and interpolates between the two nearest as SQL's `percentile_cont` does. */
import { type NumberColumn, numberColumn } from '../../shared/batch/column.js';
import type { Aggregate } from './aggregate.js';
import type { Input } from './inputs.js';
import { ObjectAccumulator } from './object-accumulator.js';

export function percentile(input: Input<NumberColumn>, fraction: number): Aggregate {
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
    results: (cells) =>
      numberColumn(new Float64Array(accumulator.map(cells, (numbers) => (numbers ? valueAt(numbers, fraction) : NaN)))),
  };
}

function valueAt(numbers: readonly number[], fraction: number): number {
  const sorted = new Float64Array(numbers).sort();
  const rank = fraction * (sorted.length - 1);
  const below = sorted[Math.floor(rank)]!;
  const above = sorted[Math.ceil(rank)]!;
  return below === above ? below : below + (above - below) * (rank - Math.floor(rank));
}
