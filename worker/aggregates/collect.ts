/** `collect`: a window's values in order of arrival. Each keeps its number, so that the order survives merging. */
import { valueAt, valueColumn } from '../../shared/batch/column.js';
import type { Aggregate, AggregateFactory } from './aggregate.js';
import { arrivals, byArrival } from './arrivals.js';
import { heapHasRoomFor } from './heap-room.js';
import type { Input } from './inputs.js';
import { ObjectAccumulator } from './object-accumulator.js';
import { tooLarge } from './too-large.js';

/** An array of 112,813,858 items that grows again ends the whole process. */
const VALUES_MAX = 112_000_000;
/** Up to this length, a list that does not fit the heap ends only the job's thread. A longer one looks ahead. */
const SMALL_LIST_MAX = 1 << 18;
const VALUES_PER_LOOK = 4096;
// What is allocated for each value, at the worst moment.
const GROWING_BYTES = 16;
const COPYING_BYTES = 8;
const SORTING_BYTES = 24;

interface Collected {
  values: unknown[];
  arrivals: number[];
}

export const createCollect: AggregateFactory = ({ of }, inputs, { retracts }) => {
  if (!retracts) return collect(inputs.values(of!));
  const kept = arrivals(of!, inputs, byArrival);
  return {
    accumulators: [kept],
    results: (cells) => valueColumn(kept.map(cells, (held) => held?.list().map(({ value }) => value) ?? [])),
  };
};

export function collect(input: Input, onSaved?: (values: unknown[]) => void): Aggregate {
  let nextArrival = 0;
  const accumulator = new ObjectAccumulator<Collected>({
    kind: 'growing',
    adder() {
      const column = input();
      return (collected, row) => {
        const value = valueAt(column, row) ?? null;
        return value === null ? collected : append(collected, value, nextArrival++);
      };
    },
    merge(collected, { values, arrivals }) {
      for (let i = 0; i < values.length; i++) collected = append(collected, values[i], arrivals[i]!);
      return collected!;
    },
    bytes: ({ values }) => 128 + 48 * values.length,
    onSaved: ({ values }) => onSaved?.(values),
    onRestored({ arrivals }) {
      for (const arrival of arrivals) nextArrival = Math.max(nextArrival, arrival + 1);
    },
  });
  return { accumulators: [accumulator], results: (cells) => valueColumn(accumulator.map(cells, inArrivalOrder)) };
}

function append(collected: Collected | undefined, value: unknown, arrival: number): Collected {
  if (!collected) return { values: [value], arrivals: [arrival] };
  if (collected.values.length % VALUES_PER_LOOK === 0) checkRoom(collected, GROWING_BYTES);
  collected.values.push(value);
  collected.arrivals.push(arrival);
  return collected;
}

function inArrivalOrder(collected: Collected | undefined): unknown[] {
  if (!collected) return [];
  const { values, arrivals } = collected;
  const isInOrder = arrivals.every((arrival, i) => i === 0 || arrivals[i - 1]! < arrival);
  checkRoom(collected, isInOrder ? COPYING_BYTES : SORTING_BYTES);
  if (isInOrder) return [...values];
  return [...values.keys()].sort((a, b) => arrivals[a]! - arrivals[b]!).map((i) => values[i]);
}

function checkRoom({ values: { length } }: Collected, bytesPerValue: number): void {
  if (length <= SMALL_LIST_MAX || (length < VALUES_MAX && heapHasRoomFor(length * bytesPerValue))) return;
  throw tooLarge("A window's list", length, 'Use a smaller window, or an aggregate that keeps no values.');
}
