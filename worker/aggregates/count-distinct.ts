/** `countDistinct`, exactly: it keeps every distinct value. */
import { valueAt } from '../../shared/batch/column.js';
import { DELETE } from '../../shared/batch/row-kinds.js';
import type { AggregateFactory } from './aggregate.js';
import { identities } from './identities.js';
import type { Input } from './inputs.js';
import { ObjectAccumulator } from './object-accumulator.js';

export const createCountDistinct: AggregateFactory = ({ of }, inputs, retracts) => {
  const input = identities(of!, inputs);
  const accumulator = retracts ? countedValues(input) : seenValues(input);
  return {
    accumulators: [accumulator],
    results: (cells) => accumulator.numbers(cells, ({ size }: { size: number }) => size, 0),
  };
};

function seenValues(input: Input): ObjectAccumulator<Set<unknown>> {
  return new ObjectAccumulator({
    kind: 'growing',
    adder() {
      const column = input();
      return (seen, row) => {
        const identity = valueAt(column, row);
        return identity === null ? seen : (seen ?? new Set()).add(identity);
      };
    },
    merge(seen, others) {
      if (!seen) return new Set(others);
      for (const other of others) seen.add(other);
      return seen;
    },
    bytes: (seen) => 160 + 56 * seen.size,
  });
}

function countedValues(input: Input): ObjectAccumulator<Map<unknown, number>> {
  return new ObjectAccumulator({
    kind: 'growing',
    adder({ kinds }) {
      const column = input();
      return (counts, row) => {
        const identity = valueAt(column, row);
        if (identity === null) return counts;
        change((counts ??= new Map<unknown, number>()), identity, kinds?.[row] === DELETE ? -1 : 1);
        return counts.size === 0 ? undefined : counts;
      };
    },
    merge(counts = new Map<unknown, number>(), others) {
      for (const [identity, count] of others) change(counts, identity, count);
      return counts;
    },
    bytes: (counts) => 160 + 72 * counts.size,
  });
}

function change(counts: Map<unknown, number>, identity: unknown, by: number): void {
  const count = (counts.get(identity) ?? 0) + by;
  if (count > 0) counts.set(identity, count);
  else counts.delete(identity);
}
