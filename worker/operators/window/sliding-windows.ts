/** Sliding windows on panes: a record is added once, however many windows cover it. */
import type { WindowSpec } from '../../../shared/job/specs.js';
import type { StateReport } from '../../../shared/protocol/report.js';
import { createGrid } from '../../../shared/time/windows.js';
import { NONE } from '../../state/lists.js';
import { CellQueues } from './cell-queues.js';
import type { Changes } from './changes.js';
import { countKeys, GridWindows, PANES_COUNTED_MAX } from './grid-windows.js';
import { isWithin, type Pane } from './panes.js';
import { Slider } from './slider.js';
import { type StoreParts, WINDOWS_LISTED_MAX } from './window-store.js';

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
    this.#unfiredEnd = this.firstEndAbove(parts.restoredWatermark);
  }

  /** Each key's panes pass through a queue, as copies, while its windows that hold a changed one fire in order. */
  *fireEarly(changes: Changes, watermark: number): Generator<void> {
    const { cells, results } = this.parts;
    const queue = new CellQueues(cells);
    queue.makeRoom(1);
    for (const [key, panes] of changes.panesByKey(this.panes.waitingBefore(Infinity))) {
      let [first, next, end] = [0, 0, this.firstEndAbove(watermark)];
      for (const changed of panes.filter(({ cellByKey }) => changes.has(cellByKey.get(key)))) {
        for (end = Math.max(end, changed.firstEnd); end <= changed.lastEnd; end += this.#slideMs) {
          const start = end - this.#sizeMs;
          for (; next < panes.length && panes[next]!.end <= end; next++)
            cells.merge(queue.open(0), panes[next]!.cellByKey.get(key));
          for (; panes[first]!.start < start; first++) queue.dropFirst(0);
          results.add(key, queue.whole(0), start, end, watermark, false);
          queue.flush();
          if (cells.kind !== 'compact') results.capture();
          if (results.isFull) yield;
        }
      }
      for (; first < next; first++) queue.dropFirst(0);
    }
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
    const unexpiredEnd = this.firstEndAbove(watermark - allowedLatenessMs);
    if (this.grid.lastWindowAt(time).end < unexpiredEnd) return false;

    const pane = this.panes.open(this.grid.paneAt(time), watermark);
    cells.add(this.panes.cellOf(pane, key), row);
    this.#slider.addLate(row, key, pane);
    this.#unfiredEnd = this.firstEndAbove(watermark);

    const oldestEnd = Math.max(pane.firstEnd, unexpiredEnd);
    const newestEnd = Math.min(pane.lastEnd, this.#unfiredEnd - this.#slideMs);
    if (oldestEnd <= newestEnd) this.#fireAgain(key, oldestEnd, newestEnd, watermark);
    return true;
  }

  protected listWindows(watermark: number): StateReport['windows'] {
    const windows: StateReport['windows'] = [];
    let end = this.firstEndAbove(watermark - this.parts.allowedLatenessMs);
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
}
