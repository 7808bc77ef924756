/** What windows on a grid have in common: records go into panes, and only those behind the watermark need thought. */
import type { StateReport } from '../../../shared/protocol/report.js';
import type { Grid } from '../../../shared/time/grid.js';
import { NO_WATERMARK } from '../../../shared/time/watermark.js';
import type { Entries } from '../../state/entries.js';
import { NONE } from '../../state/lists.js';
import type { KeyedRows, Waiting } from '../keyed/keyed-operator.js';
import type { Changes } from './changes.js';
import { type Pane, Panes, savePanes } from './panes.js';
import { type StoreParts, WINDOWS_LISTED_MAX, type WindowStore } from './window-store.js';

/** A report must be cheap, so it looks at only so many panes and cells. Beyond that, it may count too few keys. */
export const PANES_COUNTED_MAX = 4 * WINDOWS_LISTED_MAX;
const CELLS_COUNTED_MAX = 1024;

export abstract class GridWindows implements WindowStore {
  protected readonly parts: StoreParts;
  protected readonly grid: Grid;
  protected readonly panes: Panes;
  /** A record is in just one pane. */
  readonly #arePanesApart: boolean;

  constructor(parts: StoreParts, grid: Grid, panes: 'windows' | 'overlapping windows' | 'parts of windows') {
    this.parts = parts;
    this.grid = grid;
    this.panes = new Panes({ ...parts, grid, areWindows: panes !== 'parts of windows' });
    this.#arePanesApart = panes !== 'overlapping windows';
  }

  abstract fireEarly(changes: Changes, watermark: number): Generator<void>;

  /** The end of the next window to fire, or `Infinity`. */
  protected abstract get nextEnd(): number;

  /** Goes on firing that window. False if the results filled up first. */
  protected abstract fireNext(watermark: number): boolean;

  /** Adds a row, some of whose windows may have fired or expired. False if none takes it. */
  protected abstract addWithCare(row: number, key: number, time: number, watermark: number): boolean;

  protected abstract listWindows(watermark: number): StateReport['windows'];

  get bytes(): number {
    return this.panes.bytes;
  }

  get rows(): number {
    return this.panes.cellCount;
  }

  place({ keys, times, late }: KeyedRows, from: number, to: number, watermark: number): number {
    let row = from;
    while (row < to && !this.parts.results.isFull) {
      if (this.#arePanesApart) row = this.panes.addOnTime(keys, times, row, to, watermark);
      if (row === to) break;
      if (keys[row] !== NONE && !this.addWithCare(row, keys[row]!, times[row]!, watermark)) late.push(row);
      row++;
    }
    return row;
  }

  advance(watermark: number): boolean {
    while (this.nextEnd - 1 <= watermark) if (!this.fireNext(watermark)) return false;
    this.panes.expire(watermark);
    return true;
  }

  save(): Entries {
    return savePanes(this.panes.all(), this.parts.cells);
  }

  load(entries: Entries): void {
    this.panes.load(entries, this.parts.restoredWatermark);
  }

  inspect(watermark: number): Waiting {
    return {
      openWindows: this.rows,
      nextFiring: this.nextEnd === Infinity ? null : this.nextEnd - 1,
      windows: this.listWindows(watermark),
    };
  }

  /** The end of the first window that the watermark has not reached. */
  protected firstEndAbove(watermark: number): number {
    return watermark === NO_WATERMARK ? -Infinity : this.grid.firstWindowAt(watermark + 1).end;
  }
}

export function countKeys(panes: readonly Pane[]): number {
  const counts = panes.map((pane) => pane.keys.length);
  if (counts.reduce((a, b) => a + b, 0) > CELLS_COUNTED_MAX) return counts.reduce((a, b) => Math.max(a, b));
  return new Set(panes.flatMap((pane) => [...pane.keys.view()])).size;
}
