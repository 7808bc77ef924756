/** `countDistinct`, exactly: it keeps every distinct value. */
import { valueAt } from '../../shared/batch/column.js';
import { quoted } from '../../shared/batch/rejection.js';
import { DELETE } from '../../shared/batch/row-kinds.js';
import type { AggregateFactory } from './aggregate.js';
import { heapHasRoomFor } from './heap-room.js';
import { identities } from './identities.js';
import type { Input } from './inputs.js';
import { ObjectAccumulator } from './object-accumulator.js';
import { tooLarge } from './too-large.js';

/** Up to this size, a table that does not fit the heap ends only the job's thread. */
const SMALL_TABLE_MAX = 1 << 18;
/** What V8 takes for each entry that a table has room for. */
const SET_ENTRY_BYTES = 20;
const MAP_ENTRY_BYTES = 28;

/** The error for a cell that can take no more. */
type Full = (size: number) => Error;

export const createCountDistinct: AggregateFactory = ({ name, of }, inputs, { retracts }) => {
  const input = identities(of!, inputs);
  const wayOut = `Write approxDistinct(${of!.text}), which keeps a small sketch${retracts ? ', on an append-only stream' : ''}.`;
  const full: Full = (size) => tooLarge(`The countDistinct ${quoted(name)}`, size, wayOut);
  const accumulator = retracts ? countedValues(input, full) : seenValues(input, full);
  return {
    accumulators: [accumulator],
    results: (cells) => accumulator.numbers(cells, ({ size }: { size: number }) => size, 0),
  };
};

function seenValues(input: Input, full: Full): ObjectAccumulator<Set<unknown>> {
  const add = (seen: Set<unknown>, identity: unknown): Set<unknown> => {
    if (isDueToDouble(seen) && !seen.has(identity) && !canDouble(seen, SET_ENTRY_BYTES)) throw full(seen.size);
    return seen.add(identity);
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
    merge(seen = new Set(), others) {
      for (const other of others) add(seen, other);
      return seen;
    },
    bytes: (seen) => 160 + 56 * seen.size,
  });
}

/** Counts a value so many times more, or less. */
export function changeCount(counts: Map<unknown, number>, identity: unknown, by: number, full: Full): void {
  const before = counts.get(identity) ?? 0;
  if (before + by <= 0) return void counts.delete(identity);
  if (before === 0 && isDueToDouble(counts) && !canDouble(counts, MAP_ENTRY_BYTES)) throw full(counts.size);
  try {
    counts.set(identity, before + by);
  } catch {
    // Deleted entries keep their room for a while, so V8's limit can come at any size.
    throw full(counts.size);
  }
}

function countedValues(input: Input, full: Full): ObjectAccumulator<Map<unknown, number>> {
  return new ObjectAccumulator({
    kind: 'growing',
    adder({ kinds }) {
      const column = input();
      return (counts, row) => {
        const identity = valueAt(column, row);
        if (identity === null) return counts;
        changeCount((counts ??= new Map<unknown, number>()), identity, kinds?.[row] === DELETE ? -1 : 1, full);
        return counts.size === 0 ? undefined : counts;
      };
    },
    merge(counts = new Map<unknown, number>(), others) {
      for (const [identity, count] of others) changeCount(counts, identity, count, full);
      return counts;
    },
    bytes: (counts) => 160 + 72 * counts.size,
  });
}

function isDueToDouble({ size }: { size: number }): boolean {
  return size > SMALL_TABLE_MAX && (size & (size - 1)) === 0;
}

/** V8 lets no table pass 2^24 entries. */
function canDouble({ size }: { size: number }, entryBytes: number): boolean {
  return size < 2 ** 24 && heapHasRoomFor(2 * size * entryBytes);
}
