/** One moving aggregate of an `over` step: its value of each record, its state for each key, and its results. */
import { type Column, valueAt, valueColumn } from '../../../shared/batch/column.js';
import type { MovingAggregate } from '../../aggregates/moving.js';

export class MovingStates {
  bytes = 0;
  readonly #aggregate: MovingAggregate;
  /** By entry. */
  readonly #values: unknown[] = [];
  /** By key. */
  readonly #states: unknown[] = [];
  #results: unknown[] = [];

  constructor(aggregate: MovingAggregate) {
    this.#aggregate = aggregate;
  }

  /** From a row of the present batch, or of saved values. */
  setValue(entry: number, row: number, saved?: Column): void {
    put(this.#values, entry, valueAt(saved ?? this.#aggregate.input(), row));
  }

  dropValue(entry: number): void {
    this.#values[entry] = undefined;
  }

  /** With what `saveStates` gave for the key, or else empty. */
  open(key: number, saved?: unknown): void {
    const aggregate = this.#aggregate;
    const state = saved === undefined ? aggregate.create() : (aggregate.stored?.load(saved) ?? saved);
    put(this.#states, key, state);
    this.bytes += aggregate.bytes(state);
  }

  close(key: number): void {
    this.bytes -= this.#aggregate.bytes(this.#states[key]);
    this.#states[key] = undefined;
  }

  enter(key: number, entry: number): void {
    const aggregate = this.#aggregate;
    const state = this.#states[key];
    this.bytes -= aggregate.bytes(state);
    aggregate.enter(state, this.#values[entry] ?? null);
    this.bytes += aggregate.bytes(state);
    // Its value will not be needed again, and others of the same time may enter before its result is read.
    if (!aggregate.leave) this.#values[entry] = aggregate.result(state);
  }

  leave(key: number, entry: number): void {
    const aggregate = this.#aggregate;
    const state = this.#states[key];
    this.bytes -= aggregate.bytes(state);
    aggregate.leave?.(state, this.#values[entry] ?? null);
    this.bytes += aggregate.bytes(state);
  }

  /** Notes the result of a record that has entered. Returns how many values that holds, if it is a list. */
  addResult(key: number, entry: number): number {
    const result = this.#aggregate.leave ? this.#aggregate.result(this.#states[key]) : this.#values[entry];
    this.#results.push(result);
    return Array.isArray(result) ? result.length : 0;
  }

  takeResults(): Column {
    const results = this.#results;
    this.#results = [];
    return valueColumn(results);
  }

  saveValues(entries: Int32Array): Column {
    return valueColumn(Array.from(entries, (entry) => this.#values[entry]));
  }

  saveStates(keys: Int32Array): Column {
    const { stored } = this.#aggregate;
    return valueColumn(Array.from(keys, (key) => stored?.save(this.#states[key]) ?? this.#states[key]));
  }
}

/** An array with holes would be a slower kind. */
function put(array: unknown[], index: number, value: unknown): void {
  while (array.length < index) array.push(undefined);
  array[index] = value;
}
