/**
 * For `early`: which cells have changed since the last early firings. As one more accumulator it sees every change,
 * and costs a window without `early` nothing.
 */
import { type Column, type NumberColumn, numberColumn } from '../../../shared/batch/column.js';
import type { Accumulator } from '../../aggregates/aggregate.js';
import type { CreateAggregates } from '../../aggregates/aggregation.js';
import { grownNumbers, numbersAt } from '../../state/lists.js';
import type { Pane } from './panes.js';

/** The name of an aggregate that results leave out. No field can have it. */
export const UNSHOWN = '';

export class Changes implements Accumulator {
  readonly kind = 'compact';
  readonly savedWidth = 1;
  /** By cell: 1 if it has changed, or took in one that had. */
  #flags: Float64Array = new Float64Array(0);

  /** Its column comes last, so a step that no longer has `early` never reads it. */
  addedTo(createAggregates: CreateAggregates): CreateAggregates {
    const results = (): Column => numberColumn(new Float64Array(0));
    return (inputs) => createAggregates(inputs).set(UNSHOWN, { accumulators: [this], results });
  }

  has(cell: number): boolean {
    return this.#flags[cell] === 1;
  }

  /** For each key that has changed in one of these panes, all of them that it is in, in their order. */
  panesByKey(panes: readonly Pane[]): Map<number, Pane[]> {
    const byKey = new Map<number, Pane[]>();
    for (const { keys, cells } of panes) {
      for (let i = 0; i < keys.length; i++) if (this.has(cells.items[i]!)) byKey.set(keys.items[i]!, []);
    }
    if (byKey.size > 0) for (const pane of panes) for (const key of pane.keys.view()) byKey.get(key)?.push(pane);
    return byKey;
  }

  forget(): void {
    this.#flags.fill(0);
  }

  bytes(cellCount: number): number {
    return 8 * cellCount;
  }

  grow(capacity: number): void {
    this.#flags = grownNumbers(this.#flags, capacity);
  }

  add(cells: Int32Array): void {
    for (let i = 0; i < cells.length; i++) this.#flags[cells[i]!] = 1;
  }

  merge(cells: Int32Array, others: Int32Array): void {
    for (let i = 0; i < cells.length; i++) if (this.has(others[i]!)) this.#flags[cells[i]!] = 1;
  }

  clear(cells: Int32Array): void {
    for (let i = 0; i < cells.length; i++) this.#flags[cells[i]!] = 0;
  }

  save(cells: Int32Array): Column[] {
    return [numberColumn(numbersAt(this.#flags, cells))];
  }

  /** Partial aggregates lack its column, and so does what was saved without `early`. Both are news. */
  absorb(cells: Int32Array, rows: Int32Array, [saved]: readonly Column[]): void {
    if (!saved) return this.add(cells);
    for (let i = 0; i < cells.length; i++) this.#flags[cells[i]!] = (saved as NumberColumn).values[rows[i]!]!;
  }
}
