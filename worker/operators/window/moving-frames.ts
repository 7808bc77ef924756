/**
 * For count windows that slide: the aggregates that keep values. Merging their panes would cost a whole window for each
 * result, so each follows a key's records as they enter and leave, as in an `over` step.
 */
import { type Column, valueAt, valueColumn } from '../../../shared/batch/column.js';
import type { AggregateSpec } from '../../../shared/job/aggregates/kinds.js';
import type { CreateAggregates } from '../../aggregates/aggregation.js';
import { createMoving, type MovingAggregate } from '../../aggregates/moving.js';

const VALUE_BYTES = 24;

interface Frame {
  state: unknown;
  /** Oldest first. The first `dropped` have left, and are cut off once they are half of all. */
  values: unknown[];
  dropped: number;
}

/** Of one aggregate. */
export class MovingFrames {
  bytes = 0;
  readonly #aggregate: MovingAggregate;
  readonly #byKey = new Map<number, Frame>();
  /** Of the firings that have not been read yet. */
  readonly #results: unknown[] = [];

  constructor(aggregate: MovingAggregate) {
    this.#aggregate = aggregate;
  }

  add(key: number, row: number): void {
    this.#enter(key, valueAt(this.#aggregate.input(), row) ?? null);
  }

  /** Notes the result of a firing. Returns how many values that holds, if it is a list. */
  fire(key: number): number {
    const result = this.#aggregate.result(this.#byKey.get(key)!.state);
    this.#results.push(result);
    return Array.isArray(result) ? result.length : 0;
  }

  takeResults(): Column {
    return valueColumn(this.#results.splice(0));
  }

  keepOnly(key: number, count: number): void {
    const frame = this.#byKey.get(key)!;
    this.bytes -= this.#bytesOf(frame);
    if (count === 0) return void this.#byKey.delete(key);
    while (frame.values.length - frame.dropped > count)
      this.#aggregate.leave!(frame.state, frame.values[frame.dropped++]);
    if (2 * frame.dropped > frame.values.length) [frame.values, frame.dropped] = [frame.values.slice(frame.dropped), 0];
    this.bytes += this.#bytesOf(frame);
  }

  /** A key's values stand in the first of its entries. */
  save(keys: Int32Array): Column {
    const valuesOf = ({ values, dropped }: Frame): unknown[] => values.slice(dropped);
    return valueColumn(Array.from(keys, (key, at) => (key === keys[at - 1] ? null : valuesOf(this.#byKey.get(key)!))));
  }

  load(keys: Int32Array, saved: Column): void {
    keys.forEach((key, entry) => {
      for (const value of (valueAt(saved, entry) as unknown[] | null) ?? []) this.#enter(key, value);
    });
  }

  #enter(key: number, value: unknown): void {
    let frame = this.#byKey.get(key);
    if (frame) this.bytes -= this.#bytesOf(frame);
    else this.#byKey.set(key, (frame = { state: this.#aggregate.create(), values: [], dropped: 0 }));
    frame.values.push(value);
    this.#aggregate.enter(frame.state, value);
    this.bytes += this.#bytesOf(frame);
  }

  #bytesOf({ state, values }: Frame): number {
    return this.#aggregate.bytes(state) + VALUE_BYTES * values.length;
  }
}

/** The aggregates of `create`, but with these ones moving. Their frames are added to `frames`. */
export function withMoving(
  create: CreateAggregates,
  specs: readonly AggregateSpec[],
  frames: MovingFrames[],
): CreateAggregates {
  return (inputs) => {
    const aggregates = create(inputs);
    for (const spec of specs) {
      const own = new MovingFrames(createMoving(spec, inputs));
      frames.push(own);
      aggregates.set(spec.name, { accumulators: [], results: () => own.takeResults() });
    }
    return aggregates;
  };
}
