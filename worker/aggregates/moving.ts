/**
 * The aggregates that keep values, for an `over` step or a count window that slides. Merging those would copy a whole
 * frame for every result, so each follows a key's frame as it moves: a value enters, and later leaves, oldest first.
 */
import { quoted } from '../../shared/batch/rejection.js';
import type { AggregateSpec, AggregateType } from '../../shared/job/aggregates/kinds.js';
import { changeCount } from './count-distinct.js';
import { identities } from './identities.js';
import type { Input, Inputs } from './inputs.js';
import { Multiset } from './multiset.js';
import { interpolated } from './percentile.js';
import { type SavedValues, storedValues } from './sorted-values.js';
import { tooLarge } from './too-large.js';

/** A state is one key's. `enter` and `leave` change it in place. */
export interface MovingAggregate<State = unknown, Saved = State> {
  /** What it takes of each record. */
  readonly input: Input;
  create(): State;
  enter(state: State, value: unknown): void;
  /** Absent if it has no frame. A record's result is then the one just after it has entered. */
  leave?(state: State, value: unknown): void;
  result(state: State): unknown;
  /** A guess. It is asked for around every change, so it must be quick. */
  bytes(state: State): number;
  /** For a state that is not plain data. */
  readonly stored?: { save(state: State): Saved; load(saved: Saved): State };
}

type Factory = (spec: AggregateSpec, inputs: Inputs) => MovingAggregate<unknown, unknown>;

const FACTORIES: Partial<Record<AggregateType, Factory>> = { countDistinct, percentile, collect, previous };

export function isMoving({ type }: AggregateSpec): boolean {
  return type in FACTORIES;
}

export function createMoving(spec: AggregateSpec, inputs: Inputs): MovingAggregate {
  return FACTORIES[spec.type]!(spec, inputs);
}

function countDistinct({ name, of }: AggregateSpec, inputs: Inputs): MovingAggregate<Map<unknown, number>> {
  const full = (size: number): Error => tooLarge(`The countDistinct ${quoted(name)}`, size, 'Use a shorter frame.');
  const change = (by: number) => (counts: Map<unknown, number>, identity: unknown) => {
    if (identity !== null) changeCount(counts, identity, by, full);
  };
  return {
    input: identities(of!, inputs),
    create: () => new Map(),
    enter: change(1),
    leave: change(-1),
    result: (counts) => counts.size,
    bytes: (counts) => 160 + 72 * counts.size,
  };
}

function percentile(
  { of, fraction }: AggregateSpec,
  inputs: Inputs,
): MovingAggregate<Multiset<number>, SavedValues<number>> {
  const compare = (left: number, right: number): number => left - right;
  return {
    input: inputs.numbers(of!),
    create: () => new Multiset(compare),
    enter(sorted, value) {
      // Adding zero turns -0 into 0, which it equals.
      if (value !== null) sorted.add((value as number) + 0);
    },
    leave(sorted, value) {
      if (value !== null) sorted.remove(value as number);
    },
    result: (sorted) => (sorted.size === 0 ? null : interpolated(sorted.size, fraction!, (rank) => sorted.at(rank))),
    bytes: (sorted) => 48 + 96 * sorted.distinct,
    stored: storedValues(compare),
  };
}

/** The first `left` values have left, and are cut off once they are half of all. */
function collect({ of }: AggregateSpec, inputs: Inputs): MovingAggregate<{ values: unknown[]; left: number }> {
  return {
    input: inputs.values(of!),
    create: () => ({ values: [], left: 0 }),
    enter({ values }, value) {
      if (value !== null) values.push(value);
    },
    leave(list, value) {
      if (value === null || 2 * ++list.left <= list.values.length) return;
      list.values = list.values.slice(list.left);
      list.left = 0;
    },
    result: ({ values, left }) => values.slice(left),
    bytes: ({ values }) => 64 + 40 * values.length,
  };
}

/** A ring of the latest values. The one that will be replaced next is the oldest. */
function previous({ of, offset }: AggregateSpec, inputs: Inputs): MovingAggregate<{ ring: unknown[]; next: number }> {
  return {
    input: inputs.values(of!),
    create: () => ({ ring: [], next: 0 }),
    enter(state, value) {
      state.ring[state.next] = value;
      state.next = state.next === offset ? 0 : state.next + 1;
    },
    result: ({ ring, next }) => (next < ring.length ? ring[next] : null),
    bytes: ({ ring }) => 192 + 40 * ring.length,
  };
}
