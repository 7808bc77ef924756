/**
 * Windows that each have cells of their own, which fire as they are: tumbling and calendar windows,
 * and sliding ones whose aggregates cannot be put together from panes.
 */
import type { StateReport } from '../../../shared/protocol/report.js';
import type { Bounds } from '../../../shared/time/grid.js';
import { createGrid, type GridSpec, overlaps, windowAssigner } from '../../../shared/time/windows.js';
import type { Changes } from './changes.js';
import { GridWindows } from './grid-windows.js';
import { type StoreParts, WINDOWS_LISTED_MAX } from './window-store.js';

export class WholeWindows extends GridWindows {
  readonly #windowsAt: (time: number) => Bounds[];
  /** How many keys of the next window have fired. */
  #firedCount = 0;

  constructor(parts: StoreParts, spec: GridSpec) {
    super(parts, createGrid(spec), overlaps(spec) ? 'overlapping windows' : 'windows');
    this.#windowsAt = windowAssigner(spec);
  }

  *fireEarly(changes: Changes, watermark: number): Generator<void> {
    const { results } = this.parts;
    for (const { keys, cells, start, end } of this.panes.waitingBefore(Infinity)) {
      for (let i = 0; i < keys.length; i++) {
        if (changes.has(cells.items[i]!)) results.add(keys.items[i]!, cells.items[i]!, start, end, watermark, false);
        if (results.isFull) yield;
      }
    }
  }

  protected get nextEnd(): number {
    return this.panes.firstWaiting?.end ?? Infinity;
  }

  protected fireNext(watermark: number): boolean {
    const window = this.panes.firstWaiting!;
    const [keys, cells] = [window.keys.view(this.#firedCount), window.cells.view(this.#firedCount)];
    this.#firedCount += this.parts.results.addAll(keys, cells, window, watermark);
    if (this.#firedCount < window.keys.length) return false;
    this.#firedCount = 0;
    this.panes.keep(window);
    return true;
  }

  protected addWithCare(row: number, key: number, time: number, watermark: number): boolean {
    const { cells, results, allowedLatenessMs } = this.parts;
    let isTaken = false;
    for (const window of this.#windowsAt(time)) {
      if (window.end - 1 + allowedLatenessMs <= watermark) break;
      const hasFired = window.end - 1 <= watermark;
      if (hasFired) results.capture();
      const cell = this.panes.cellOf(this.panes.open(window, watermark), key);
      cells.add(cell, row);
      if (hasFired) results.add(key, cell, window.start, window.end, watermark, true);
      isTaken = true;
    }
    return isTaken;
  }

  protected listWindows(): StateReport['windows'] {
    return this.panes.earliest(WINDOWS_LISTED_MAX).map(({ start, end, keys }) => ({ start, end, keys: keys.length }));
  }
}
