/** Sliding windows on panes: a record is added once, however many windows cover it. */
import type { WindowSpec } from '../../../shared/job/specs.js';
import type { StateReport } from '../../../shared/protocol/report.js';
import { NO_WATERMARK } from '../../../shared/time/watermark.js';
import { createGrid } from '../../../shared/time/windows.js';
import { NONE } from '../../state/lists.js';
import { GridWindows } from './grid-windows.js';
import { isWithin, type Pane } from './panes.js';
import { Slider } from './slider.js';
import { type StoreParts, WINDOWS_LISTED_MAX } from './window-store.js';

/** A report must be cheap, so it looks at only so many panes and cells. Beyond that, it may count too few keys. */
const PANES_COUNTED_MAX = 4 * WINDOWS_LISTED_MAX;
const CELLS_COUNTED_MAX = 1024;

export class SlidingWindows extends GridWindows {
  readonly #sizeMs: number;
  readonly #slideMs: number;
  readonly #slider: Slider;
  /** Every window that ends before this has fired, or was empty when it was due. */
  #unfiredEnd: number;

  constructor(parts: StoreParts, spec: Extract<WindowSpec, { type: 'sliding' }>) {
    super(parts, createGrid(spec), 'parts of windows');
    this.#sizeMs = spec.sizeMs;
    this.#slideMs = spec.slideMs;
    this.#slider = new Slider(parts, this.panes);
    this.#unfiredEnd = this.#firstEndAbove(parts.restoredWatermark);
  }

  protected get nextEnd(): number {
    return Math.max(this.panes.firstWaiting?.firstEnd ?? Infinity, this.#unfiredEnd);
  }

  protected fireNext(watermark: number): boolean {
    const end = this.nextEnd;
    if (!this.#slider.fire(end - this.#sizeMs, end, watermark)) return false;
    this.#unfiredEnd = end + this.#slideMs;
    for (let pane; (pane = this.panes.firstWaiting) && pane.lastEnd <= end;) this.panes.keep(pane);
    if (this.nextEnd !== this.#unfiredEnd) this.#slider.clear();
    return true;
  }

  protected addWithCare(row: number, key: number, time: number, watermark: number): boolean {
    const { cells, allowedLatenessMs } = this.parts;
    const unexpiredEnd = this.#firstEndAbove(watermark - allowedLatenessMs);
    if (this.grid.lastWindowAt(time).end < unexpiredEnd) return false;

    const pane = this.panes.open(this.grid.paneAt(time), watermark);
    cells.add(this.panes.cellOf(pane, key), row);
    this.#slider.addLate(row, key, pane);
    this.#unfiredEnd = this.#firstEndAbove(watermark);

    const oldestEnd = Math.max(pane.firstEnd, unexpiredEnd);
    const newestEnd = Math.min(pane.lastEnd, this.#unfiredEnd - this.#slideMs);
    if (oldestEnd <= newestEnd) this.#fireAgain(key, oldestEnd, newestEnd, watermark);
    return true;
  }

  protected listWindows(watermark: number): StateReport['windows'] {
    const windows: StateReport['windows'] = [];
    let end = this.#firstEndAbove(watermark - this.parts.allowedLatenessMs);
    const panes = this.panes.earliest(PANES_COUNTED_MAX);
    for (const { firstEnd, lastEnd } of panes) {
      end = Math.max(end, firstEnd);
      for (; end <= lastEnd && windows.length < WINDOWS_LISTED_MAX; end += this.#slideMs) {
        const start = end - this.#sizeMs;
        windows.push({ start, end, keys: countKeys(panes.filter((pane) => isWithin(pane, start, end))) });
      }
    }
    return windows;
  }

  /** Puts one key's windows together from their panes, newest first. The panes that all of them share are merged once. */
  #fireAgain(key: number, oldestEnd: number, newestEnd: number, watermark: number): void {
    const { cells, results } = this.parts;
    const shared = cells.create();
    const others: Pane[] = [];
    for (const pane of this.panes.between(oldestEnd - this.#sizeMs, newestEnd)) {
      const cell = pane.cellByKey.get(key);
      if (cell === NONE) continue;
      if (isWithin(pane, newestEnd - this.#sizeMs, oldestEnd)) cells.merge(shared, cell);
      else others.push(pane);
    }
    for (let end = newestEnd; end >= oldestEnd; end -= this.#slideMs) {
      const start = end - this.#sizeMs;
      const whole = cells.create();
      cells.merge(whole, shared);
      for (const pane of others) if (isWithin(pane, start, end)) cells.merge(whole, pane.cellByKey.get(key));
      results.add(key, whole, start, end, watermark, true);
      cells.retire(whole);
      if (cells.kind !== 'compact') results.capture();
    }
    cells.retire(shared);
  }

  /** The end of the first window that the watermark has not reached. */
  #firstEndAbove(watermark: number): number {
    return watermark === NO_WATERMARK ? -Infinity : this.grid.firstWindowAt(watermark + 1).end;
  }
}

function countKeys(panes: readonly Pane[]): number {
  const counts = panes.map((pane) => pane.keys.length);
  if (counts.reduce((a, b) => a + b, 0) > CELLS_COUNTED_MAX) return counts.reduce((a, b) => Math.max(a, b));
  return new Set(panes.flatMap((pane) => [...pane.keys.view()])).size;
}
