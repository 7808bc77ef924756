/**
 * Keeps each cell's values with their times and order of arrival, for `first`, `last` and `collect` to take rows back.
 * Of equal values a deletion takes the oldest that has its own time, or else the oldest of all, as in Flink.
 */
import { valueAt } from '../../shared/batch/column.js';
import { DELETE } from '../../shared/batch/row-kinds.js';
import type { Tree } from '../../shared/expression/syntax.js';
import { compareIdentities, identities, type Identity } from './identities.js';
import type { Inputs } from './inputs.js';
import { type Compare, Multiset } from './multiset.js';
import { ObjectAccumulator } from './object-accumulator.js';

/** As it is stored. */
interface Arrival {
  value: unknown;
  identity: Identity;
  time: number;
  number: number;
}

export const byArrival: Compare<Arrival> = (left, right) => left.number - right.number;
export const byEventTime: Compare<Arrival> = (left, right) => left.time - right.time || byArrival(left, right);
const byValue: Compare<Arrival> = (left, right) =>
  compareIdentities(left.identity, right.identity) || byEventTime(left, right);

class Arrivals {
  readonly inOrder: Multiset<Arrival>;
  readonly #byValue = new Multiset(byValue);

  constructor(order: Compare<Arrival>) {
    this.inOrder = new Multiset(order);
  }

  add(arrival: Arrival): void {
    this.inOrder.add(arrival);
    this.#byValue.add(arrival);
  }

  remove(identity: Identity, time: number): void {
    const atThatTime = this.#oldestFrom(identity, time);
    const arrival = atThatTime?.time === time ? atThatTime : this.#oldestFrom(identity, -Infinity);
    if (!arrival) return;
    this.inOrder.remove(arrival);
    this.#byValue.remove(arrival);
  }

  list(): Arrival[] {
    const list: Arrival[] = [];
    this.inOrder.forEach((arrival) => list.push(arrival));
    return list;
  }

  #oldestFrom(identity: Identity, time: number): Arrival | undefined {
    const found = this.#byValue.ceiling({ value: null, identity, time, number: -1 });
    return found?.identity === identity ? found : undefined;
  }
}

export function arrivals(of: Tree, inputs: Inputs, order: Compare<Arrival>): ObjectAccumulator<Arrivals, Arrival[]> {
  const valueInput = inputs.values(of);
  const identityInput = identities(of, inputs);
  let nextNumber = 0;
  return new ObjectAccumulator({
    kind: 'growing',
    adder({ kinds, times }) {
      const values = valueInput();
      const identities = identityInput();
      return (held, row) => {
        const identity = valueAt(identities, row) as Identity | null;
        if (identity === null) return held;
        const time = times?.[row] ?? 0;
        if (kinds?.[row] === DELETE) held?.remove(identity, time);
        else (held ??= new Arrivals(order)).add({ value: valueAt(values, row), identity, time, number: nextNumber++ });
        return held?.inOrder.size === 0 ? undefined : held;
      };
    },
    merge(held = new Arrivals(order), others) {
      others.inOrder.forEach((arrival) => held.add(arrival));
      return held;
    },
    bytes: (held) => 128 + 256 * held.inOrder.size,
    stored: {
      save: (held) => held.list(),
      load(list) {
        const held = new Arrivals(order);
        for (const arrival of list) {
          held.add(arrival);
          nextNumber = Math.max(nextNumber, arrival.number + 1);
        }
        return held;
      },
    },
  });
}
