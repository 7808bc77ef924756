/** Holds a reader to `rate` records a second. */
import type { Cancel, Clock } from '../../shared/clock.js';

/** Waking more often than this would only make batches smaller. */
const WAIT_MIN_MS = 5;
/** After a pause, no more than this much time is made up for in a burst. */
const CATCH_UP_MAX_MS = 250;

/** The readers of one subtask share a pace. The first record is allowed at once. */
export class Pace {
  readonly #clock: Clock;
  readonly #waiting = new Set<() => void>();
  #cancelWait: Cancel | undefined;
  #perMs: number;
  #allowed = 1;
  #countedAtMs: number | undefined;

  /** Without a rate, everything is allowed. */
  constructor(clock: Clock, recordsPerSecond: number | undefined) {
    this.#clock = clock;
    this.#perMs = (recordsPerSecond ?? Infinity) / 1000;
  }

  setRate(recordsPerSecond: number): void {
    this.#perMs = recordsPerSecond / 1000;
  }

  /** How many of `wanted` records may be read now. If none, `wake` is called once some may. */
  allowance(wanted: number, wake: () => void): number {
    if (this.#perMs === Infinity) return wanted;
    const nowMs = this.#clock.monotonicMs();
    const earned = (nowMs - (this.#countedAtMs ?? nowMs)) * this.#perMs;
    this.#allowed = Math.min(this.#allowed + earned, 1 + CATCH_UP_MAX_MS * this.#perMs);
    this.#countedAtMs = nowMs;
    if (this.#allowed >= 1) return Math.min(wanted, Math.floor(this.#allowed));

    this.#waiting.add(wake);
    const waitMs = Math.max(WAIT_MIN_MS, Math.ceil((1 - this.#allowed) / this.#perMs));
    this.#cancelWait ??= this.#clock.after(waitMs, () => this.#wakeAll());
    return 0;
  }

  /** Counts the records that were in fact read. */
  spend(records: number): void {
    this.#allowed -= records;
  }

  close(): void {
    this.#cancelWait?.();
    this.#waiting.clear();
  }

  #wakeAll(): void {
    const waiting = [...this.#waiting];
    this.#waiting.clear();
    this.#cancelWait = undefined;
    for (const wake of waiting) wake();
  }
}
