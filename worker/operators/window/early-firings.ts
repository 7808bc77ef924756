/** `early`: at each multiple of the interval on the wall clock, the open windows that have changed fire. */
import type { Clock } from '../../../shared/clock.js';
import type { DueQueue } from '../../state/due-queue.js';
import type { Changes } from './changes.js';
import type { StoreParts, WindowStore } from './window-store.js';

export class EarlyFirings {
  readonly #intervalMs: number;
  readonly #clock: Clock;
  readonly #changes: Changes;
  readonly #parts: StoreParts;
  readonly #windows: WindowStore;
  /** It has one timer, and only while there may be a change. */
  readonly #timer: DueQueue;
  /** The firings that are under way. No input comes between them. */
  #round: Iterator<void> | undefined;

  constructor(intervalMs: number, clock: Clock, changes: Changes, parts: StoreParts, windows: WindowStore) {
    this.#intervalMs = intervalMs;
    this.#clock = clock;
    this.#changes = changes;
    this.#parts = parts;
    this.#windows = windows;
    this.#timer = parts.timers.queue('wall');
  }

  /** Some window may have changed. If the clock has stepped back, the timer follows it. */
  schedule(): void {
    const dueMs = (Math.floor(this.#clock.nowMs() / this.#intervalMs) + 1) * this.#intervalMs;
    if (dueMs < this.#timer.firstDue) this.#timer.set(0, dueMs);
  }

  /** False if the results filled up first, and it must be called again. */
  fire(watermark: number): boolean {
    const { cells, results } = this.#parts;
    cells.settle();
    results.areEarly = true;
    this.#round ??= this.#windows.fireEarly!(this.#changes, watermark);
    if (!this.#round.next().done) return false;
    cells.settle();
    this.#changes.forget();
    this.#round = undefined;
    this.#timer.delete(0);
    return true;
  }
}
