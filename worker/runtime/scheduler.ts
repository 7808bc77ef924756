/** One chain's thread of control: when it sleeps, when it lets others run, and how long it has been held back. */
import type { Clock } from '../../shared/clock.js';

/** A chain that has this much to do in one go stops to let frames, reports and other chains through. */
const TIME_SLICE_MS = 10;

export class Scheduler {
  readonly #clock: Clock;
  readonly #signal: AbortSignal;
  #wake: (() => void) | undefined;
  #wokenEarly = false;
  #sliceStartMs: number;
  #blockedBeforeMs = 0;
  #blockedSinceMs: number | undefined;

  constructor(clock: Clock, signal: AbortSignal) {
    this.#clock = clock;
    this.#signal = signal;
    this.#sliceStartMs = clock.monotonicMs();
  }

  get blocked(): boolean {
    return this.#blockedSinceMs !== undefined;
  }

  get blockedMs(): number {
    return (
      this.#blockedBeforeMs +
      (this.#blockedSinceMs === undefined ? 0 : this.#clock.monotonicMs() - this.#blockedSinceMs)
    );
  }

  /** A clock that stands still under backpressure. */
  freeTimeMs(): number {
    return (this.#blockedSinceMs ?? this.#clock.monotonicMs()) - this.#blockedBeforeMs;
  }

  /** Safe at any time: a call while the chain is busy makes its next `sleep` return at once. */
  wake(): void {
    this.#wokenEarly = true;
    this.#wake?.();
  }

  /** Whether the wall clock has reached that time. */
  hasReached(timeMs: number): boolean {
    return timeMs !== Infinity && timeMs <= this.#clock.nowMs();
  }

  /** Until it is woken, or the wall clock reaches `untilMs`. */
  async sleep(untilMs = Infinity): Promise<void> {
    if (!this.#wokenEarly) {
      const cancelAlarm =
        untilMs === Infinity ? undefined : this.#clock.after(untilMs - this.#clock.nowMs(), () => this.wake());
      await new Promise<void>((resolve) => (this.#wake = resolve));
      cancelAlarm?.();
      this.#wake = undefined;
      this.#sliceStartMs = this.#clock.monotonicMs();
    }
    this.#wokenEarly = false;
    this.#signal.throwIfAborted();
  }

  async yield(): Promise<void> {
    await this.#clock.yield();
    this.#sliceStartMs = this.#clock.monotonicMs();
    this.#signal.throwIfAborted();
  }

  async yieldIfDue(): Promise<void> {
    if (this.#clock.monotonicMs() - this.#sliceStartMs > TIME_SLICE_MS) await this.yield();
  }

  /** Waits for a slower reader or sink. */
  async blockOn(promise: Promise<unknown>): Promise<void> {
    this.#blockedSinceMs = this.#clock.monotonicMs();
    try {
      await promise;
    } finally {
      this.#blockedBeforeMs = this.blockedMs;
      this.#blockedSinceMs = undefined;
    }
    this.#signal.throwIfAborted();
  }
}
