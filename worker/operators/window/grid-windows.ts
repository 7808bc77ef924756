/** What windows on a grid have in common: records go into panes, and only those behind the watermark need thought. */
import type { StateReport } from '../../../shared/protocol/report.js';
import type { Grid } from '../../../shared/time/grid.js';
import type { Entries } from '../../state/entries.js';
import { NONE } from '../../state/lists.js';
import type { KeyedRows, Waiting } from '../keyed/keyed-operator.js';
import { Panes } from './panes.js';
import type { StoreParts, WindowStore } from './window-store.js';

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
    return this.panes.save();
  }

  load(entries: Entries): void {
    this.panes.load(entries, this.parts.restoredWatermark);
  }

  inspect(watermark: number): Waiting {
    return {
      openWindows: this.panes.cellCount,
      nextFiring: this.nextEnd === Infinity ? null : this.nextEnd - 1,
      windows: this.listWindows(watermark),
    };
  }
}
