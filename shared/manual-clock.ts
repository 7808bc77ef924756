/** A clock that moves only when told to. Timers run in order of time, then of creation, so a run repeats exactly. */
import { setImmediate as promisesSettled } from 'node:timers/promises';
import type { Cancel, Clock } from './clock.js';

interface Timer {
  dueMs: number;
  callback: (() => void) | undefined;
}

export class ManualClock implements Clock {
  readonly #startMs: number;
  #elapsedMs = 0;
  /** The next one due is last. */
  readonly #timers: Timer[] = [];

  constructor(startMs: number) {
    this.#startMs = startMs;
  }

  nowMs(): number {
    return this.#startMs + this.#elapsedMs;
  }

  monotonicMs(): number {
    return this.#elapsedMs;
  }

  after(delayMs: number, callback: () => void): Cancel {
    const timer: Timer = { dueMs: this.#elapsedMs + Math.max(0, delayMs), callback };
    this.#timers.splice(this.#timers.findLastIndex((other) => other.dueMs > timer.dueMs) + 1, 0, timer);
    return () => (timer.callback = undefined);
  }

  yield(): Promise<void> {
    return new Promise((resolve) => this.after(0, resolve));
  }

  /** Moves on without running anything. The timers that it passes run once each, late, in the next `advance`. */
  leap(durationMs: number): void {
    this.#elapsedMs += durationMs;
  }

  /** Runs every timer that falls due, and all that follows from it. `advance(0)` finishes what needs no time. */
  async advance(durationMs: number): Promise<void> {
    const untilMs = this.#elapsedMs + durationMs;
    await promisesSettled();
    while ((this.#timers.at(-1)?.dueMs ?? Infinity) <= untilMs) {
      const { dueMs, callback } = this.#timers.pop()!;
      if (!callback) continue;
      this.#elapsedMs = Math.max(this.#elapsedMs, dueMs);
      callback();
      await promisesSettled();
    }
    this.#elapsedMs = untilMs;
  }
}
