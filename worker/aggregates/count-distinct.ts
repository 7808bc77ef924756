/** `countDistinct`, exactly: it keeps every distinct value. */
import { valueAt } from '../../shared/batch/column.js';
import { quoted } from '../../shared/batch/rejection.js';
import { DELETE } from '../../shared/batch/row-kinds.js';
import type { AggregateFactory } from './aggregate.js';
import { identities } from './identities.js';
import type { Input } from './inputs.js';
import { ObjectAccumulator } from './object-accumulator.js';
import { tooLarge } from './too-large.js';

/** V8 lets no `Set` or `Map` hold more. */
const VALUES_MAX = 2 ** 24;

export const createCountDistinct: AggregateFactory = ({ name, of }, inputs, retracts) => {
  const input = identities(of!, inputs);
  const full = (): Error =>
    tooLarge(
      `The countDistinct ${quoted(name)}`,
      VALUES_MAX,
      `Write approxDistinct(${of!.text}), which keeps a small sketch.`,
    );
  const accumulator = retracts ? countedValues(input, full) : seenValues(input, full);
  return {
    accumulators: [accumulator],
    results: (cells) => accumulator.numbers(cells, ({ size }: { size: number }) => size, 0),
  };
};

function seenValues(input: Input, full: () => Error): ObjectAccumulator<Set<unknown>> {
  const add = (seen: Set<unknown>, identity: unknown): Set<unknown> => {
    try {
      return seen.add(identity);
    } catch {
      throw full();
    }
  };
  return new ObjectAccumulator({
    kind: 'growing',
    adder() {
      const column = input();
      return (seen, row) => {
        const identity = valueAt(column, row);
        return identity === null ? seen : add(seen ?? new Set(), identity);
      };
    },
    merge(seen, others) {
      if (!seen) return new Set(others);
      for (const other of others) add(seen, other);
      return seen;
    },
    bytes: (seen) => 160 + 56 * seen.size,
  });
}

function countedValues(input: Input, full: () => Error): ObjectAccumulator<Map<unknown, number>> {
  const change = (counts: Map<unknown, number>, identity: unknown, by: number): void => {
    const count = (counts.get(identity) ?? 0) + by;
    try {
      if (count > 0) counts.set(identity, count);
      else counts.delete(identity);
    } catch {
      throw full();
    }
  };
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
