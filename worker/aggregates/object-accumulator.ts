/** An accumulator with any JavaScript value for each cell, made from a few functions that each handle one cell. */
import type { Batch } from '../../shared/batch/batch.js';
import { type Column, numberColumn, valueAt, valueColumn } from '../../shared/batch/column.js';
import { touchObjects } from '../state/cache.js';
import type { Accumulator } from './aggregate.js';

/** A state is undefined until its cell has had a value. `add` and `merge` may change it, and return the new one. */
export interface CellFunctions<State, Saved = State> {
  readonly kind: Accumulator['kind'];
  /** Called once for many rows, with the batch that they are in. */
  adder(batch: Batch): (state: State | undefined, row: number) => State | undefined;
  /** By row: the objects that `add` will read, if it does. */
  records?(): readonly unknown[];
  /** Must neither change `other` nor share with it anything that can change. */
  merge(state: State | undefined, other: State): State;
  /** A guess. It is asked for around every change, so it must be quick. */
  bytes(state: State): number;
  /** Sees each state that goes into a checkpoint. */
  onSaved?(state: State): void;
  /** Sees each state that comes back from a checkpoint. States are saved as structured clones. */
  onRestored?(state: State): void;
  /** For a state that is not plain data, or is smaller in another form. A compact one must share nothing with it. */
  readonly stored?: { save(state: State): Saved; load(saved: Saved): State | undefined };
}

/** So many states stay in the processor's cache between being fetched and being used. */
const BLOCK_ROWS = 256;

export class ObjectAccumulator<State, Saved = State> implements Accumulator {
  readonly kind: Accumulator['kind'];
  readonly savedWidth = 1;
  readonly #functions: CellFunctions<State, Saved>;
  readonly #states: (State | undefined)[] = [];
  #stateBytes = 0;

  constructor(functions: CellFunctions<State, Saved>) {
    this.kind = functions.kind;
    this.#functions = functions;
  }

  bytes(cellCount: number): number {
    return 8 * cellCount + this.#stateBytes;
  }

  grow(capacity: number): void {
    while (this.#states.length < capacity) this.#states.push(undefined);
  }

  add(cells: Int32Array, rows: Int32Array, batch: Batch): void {
    const add = this.#functions.adder(batch);
    const records = this.#functions.records?.();
    for (let from = 0; from < cells.length; from += BLOCK_ROWS) {
      const block = cells.subarray(from, from + BLOCK_ROWS);
      const blockRows = rows.subarray(from, from + BLOCK_ROWS);
      touchObjects(this.#states, block);
      if (records) touchObjects(records, blockRows);
      this.#change(block, blockRows, add);
    }
  }

  merge(cells: Int32Array, others: Int32Array): void {
    this.#change(cells, others, (state, otherCell) => {
      const other = this.#states[otherCell];
      return other === undefined ? state : this.#functions.merge(state, other);
    });
  }

  clear(cells: Int32Array): void {
    this.#change(cells, cells, () => undefined);
  }

  save(cells: Int32Array): Column[] {
    const states = this.map(cells, (state) => state);
    for (const state of states) if (state !== undefined) this.#functions.onSaved?.(state);
    const { stored } = this.#functions;
    return [valueColumn(stored ? states.map((state) => (state === undefined ? state : stored.save(state))) : states)];
  }

  absorb(cells: Int32Array, rows: Int32Array, [saved]: readonly Column[]): void {
    const { stored } = this.#functions;
    this.#change(cells, rows, (before, row) => {
      const value = valueAt(saved!, row);
      const state = stored && value !== undefined ? stored.load(value as Saved) : (value as State | undefined);
      if (state === undefined) return before;
      this.#functions.onRestored?.(state);
      return before === undefined ? state : this.#functions.merge(before, state);
    });
  }

  map<T>(cells: Int32Array, read: (state: State | undefined, index: number) => T): T[] {
    const values = new Array<T>(cells.length);
    for (let i = 0; i < cells.length; i++) values[i] = read(this.#states[cells[i]!], i);
    return values;
  }

  /** A number for each cell. */
  numbers(cells: Int32Array, read: (state: State) => number, ifEmpty: number): Column {
    return numberColumn(new Float64Array(this.map(cells, (state) => (state === undefined ? ifEmpty : read(state)))));
  }

  #change(
    cells: Int32Array,
    sources: Int32Array,
    change: (state: State | undefined, source: number) => State | undefined,
  ): void {
    for (let i = 0; i < cells.length; i++) {
      const before = this.#states[cells[i]!];
      if (before !== undefined) this.#stateBytes -= this.#functions.bytes(before);
      const after = change(before, sources[i]!);
      if (after !== undefined) this.#stateBytes += this.#functions.bytes(after);
      this.#states[cells[i]!] = after;
    }
  }
}
