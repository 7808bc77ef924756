/** `percentile`, exactly: it keeps every value, and interpolates between the two nearest as SQL's `percentile_cont` does. */
import type { NumberColumn } from '../../shared/batch/column.js';
import { quoted } from '../../shared/batch/rejection.js';
import type { AggregateSpec } from '../../shared/job/aggregates/kinds.js';
import { NumberList } from '../state/lists.js';
import type { Aggregate, AggregateFactory } from './aggregate.js';
import type { Input } from './inputs.js';
import { ObjectAccumulator } from './object-accumulator.js';
import { sortedValues } from './sorted-values.js';
import { tooLarge } from './too-large.js';

/** An array that outgrows the heap ends the whole process, so a longer list than this moves off it. */
const ON_HEAP_MAX = 1 << 16;
/** Just more than a JavaScript array can grow to, and under a gigabyte. */
const VALUES_MAX = 113_000_000;

type Numbers = number[] | NumberList;

export const createPercentile: AggregateFactory = (spec, inputs, { retracts, isRunning }) =>
  retracts || isRunning
    ? keptInOrder(inputs.numbers(spec.of!), spec.fraction!)
    : percentile(inputs.numbers(spec.of!), spec);

function keptInOrder(input: Input<NumberColumn>, fraction: number): Aggregate {
  const sorted = sortedValues<number>(
    (left, right) => left - right,
    () => {
      const { values } = input();
      // Adding zero turns -0 into 0, which it equals.
      return (row) => (Number.isNaN(values[row]) ? null : values[row]! + 0);
    },
  );
  return {
    accumulators: [sorted],
    results: (cells) =>
      sorted.numbers(cells, (held) => interpolated(held.size, fraction, (rank) => held.at(rank)), NaN),
  };
}

export function percentile(
  input: Input<NumberColumn>,
  { name, of, fraction }: AggregateSpec,
  valuesMax = VALUES_MAX,
): Aggregate {
  const append = (numbers: Numbers | undefined, value: number): Numbers => {
    if (!numbers) return [value];
    if (numbers.length >= valuesMax) {
      const wayOut = `Write approxPercentile(${of!.text}, ${fraction}), which keeps a small sketch.`;
      throw tooLarge(`The percentile ${quoted(name)}`, numbers.length, wayOut);
    }
    numbers.push(value);
    return numbers.length > ON_HEAP_MAX && Array.isArray(numbers) ? offHeap(numbers) : numbers;
  };
  const accumulator = new ObjectAccumulator<Numbers, number[] | Float64Array>({
    kind: 'growing',
    adder() {
      const { values } = input();
      return (numbers, row) => (Number.isNaN(values[row]) ? numbers : append(numbers, values[row]!));
    },
    merge(numbers, others) {
      for (const other of itemsOf(others)) numbers = append(numbers, other);
      return numbers!;
    },
    bytes: (numbers) => 64 + 10 * numbers.length,
    stored: { save: itemsOf, load: (saved) => (saved.length > ON_HEAP_MAX ? offHeap(saved) : Array.from(saved)) },
  });
  return {
    accumulators: [accumulator],
    results: (cells) => accumulator.numbers(cells, (numbers) => percentileOf(numbers, fraction!), NaN),
  };
}

function offHeap(numbers: ArrayLike<number>): NumberList {
  return Object.assign(new NumberList(), { items: new Float64Array(numbers), length: numbers.length });
}

function itemsOf(numbers: Numbers): number[] | Float64Array {
  return Array.isArray(numbers) ? numbers : numbers.view();
}

function percentileOf(numbers: Numbers, fraction: number): number {
  const sorted = new Float64Array(itemsOf(numbers)).sort();
  return interpolated(sorted.length, fraction, (rank) => sorted[rank]!);
}

export function interpolated(count: number, fraction: number, valueOfRank: (rank: number) => number): number {
  const rank = fraction * (count - 1);
  const below = valueOfRank(Math.floor(rank));
  const above = valueOfRank(Math.ceil(rank));
  const share = rank - Math.floor(rank);
  if (below === above) return below;
  return Number.isFinite(above - below) ? below + (above - below) * share : below * (1 - share) + above * share;
}
