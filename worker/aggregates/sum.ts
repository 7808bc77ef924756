/** `sum` and `avg`. */
import { type Column, numberColumn, numericColumn, valueColumn } from '../../shared/batch/column.js';
import { type Numeric, numericValue, toDouble } from '../../shared/batch/numeric.js';
import type { AggregateFactory } from './aggregate.js';
import { Counts } from './count.js';
import { retractingSums, sumOf } from './retracting-sums.js';
import { Sums } from './sums.js';

export const createSum: AggregateFactory = ({ of }, inputs, { retracts }) => {
  const input = inputs.numbers(of!);
  if (retracts) {
    const totals = retractingSums(input);
    return {
      accumulators: [totals],
      results: (cells) => columnOf(totals.map(cells, (total) => total && sumOf(total))),
    };
  }
  const sums = new Sums(input);
  return {
    accumulators: [sums],
    results(cells) {
      const doubles = sums.doublesAt(cells);
      return doubles ? numberColumn(doubles) : columnOf(Array.from(cells, (cell) => sums.at(cell)));
    },
  };
};

export const createAvg: AggregateFactory = ({ of }, inputs, { retracts }) => {
  const input = inputs.numbers(of!);
  if (retracts) {
    const totals = retractingSums(input);
    return {
      accumulators: [totals],
      results: (cells) => columnOf(totals.map(cells, (total) => total && toDouble(sumOf(total)) / total.count)),
    };
  }
  const sums = new Sums(input);
  const counts = new Counts(input);
  return {
    accumulators: [sums, counts],
    results(cells) {
      const divisors = counts.read(cells);
      const doubles = sums.doublesAt(cells);
      if (doubles) return numberColumn(doubles.map((sum, i) => sum / divisors[i]!));
      return columnOf(
        Array.from(divisors, (count, i) => (count === 0 ? undefined : toDouble(sums.at(cells[i]!)!) / count)),
      );
    },
  };
};

/**
 * Undefined is null. A sum that has overflowed would be written as null too, so it becomes text, as in Flink's JSON:
 * `Infinity`, `-Infinity`, or `NaN` if parts of it did both.
 */
function columnOf(results: readonly (Numeric | undefined)[]): Column {
  if (!results.some(hasOverflowed)) return numericColumn(results.map((result) => result ?? NaN));
  return valueColumn(results.map((result) => (hasOverflowed(result) ? String(result) : numericValue(result ?? NaN))));
}

function hasOverflowed(result: Numeric | undefined): result is number {
  return typeof result === 'number' && !Number.isFinite(result);
}
