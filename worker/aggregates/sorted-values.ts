/** Keeps each cell's values in order, so that whichever is taken back, the next in rank is known. */
import { DELETE } from '../../shared/batch/row-kinds.js';
import { type Compare, Multiset } from './multiset.js';
import { ObjectAccumulator } from './object-accumulator.js';

export interface SavedValues<T> {
  values: T[];
  counts: number[];
}

/** `reader` is called once for many rows. What it returns gives a row's value, which is plain data, or null. */
export function sortedValues<T>(
  compare: Compare<T>,
  reader: () => (row: number) => T | null,
): ObjectAccumulator<Multiset<T>, SavedValues<T>> {
  return new ObjectAccumulator({
    kind: 'growing',
    adder({ kinds }) {
      const valueAt = reader();
      return (held, row) => {
        const value = valueAt(row);
        if (value === null) return held;
        if (kinds?.[row] === DELETE) held?.remove(value);
        else (held ??= new Multiset(compare)).add(value);
        return held?.size === 0 ? undefined : held;
      };
    },
    merge(held = new Multiset(compare), others) {
      others.forEach((value, count) => held.add(value, count));
      return held;
    },
    bytes: (held) => 48 + 96 * held.distinct,
    stored: storedValues(compare),
  });
}

export function storedValues<T>(compare: Compare<T>): {
  save(held: Multiset<T>): SavedValues<T>;
  load(saved: SavedValues<T>): Multiset<T>;
} {
  return {
    save(held) {
      const saved: SavedValues<T> = { values: [], counts: [] };
      held.forEach((value, count) => {
        saved.values.push(value);
        saved.counts.push(count);
      });
      return saved;
    },
    load({ values, counts }) {
      const held = new Multiset(compare);
      values.forEach((value, index) => held.add(value, counts[index]));
      return held;
    },
  };
}
