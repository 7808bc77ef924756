/** When a slot looks at the clock and reports. Waking a thread is most of what an idle job costs, so a quiet slot rests. */
import type { Cancel, Clock } from '../../shared/clock.js';

/** Well inside the half second that a status may be old. */
const REPORT_INTERVAL_MS = 200;
/** Longer than a combiner, a sink or a source sits on anything. */
const REST_AFTER_MS = 2000;
const RESTING_INTERVAL_MS = 1000;

export interface TickerParts {
  clock: Clock;
  tickMs: number;
  tick: () => void;
  /** It calls `noteChange` if there was any. */
  report: () => void;
  /** Whether time alone may change something, as it does under `idleAfter`. */
  watchesClock: () => boolean;
}

export class Ticker {
  readonly #parts: TickerParts;
  #cancel: Cancel | undefined;
  #ticksUntilReport = 0;
  #changedAtMs = 0;
  #isResting = false;

  constructor(parts: TickerParts) {
    this.#parts = parts;
  }

  start(): void {
    this.noteChange();
    this.#schedule();
  }

  /** Something may have happened. If it was only a barrier, the next report shows no change and the rest goes on. */
  stir(): void {
    if (!this.#isResting) return;
    this.#isResting = false;
    this.#schedule();
  }

  noteChange(): void {
    this.#changedAtMs = this.#parts.clock.monotonicMs();
    this.stir();
  }

  stop(): void {
    this.#isResting = false;
    this.#cancel?.();
  }

  #schedule(): void {
    this.#cancel?.();
    this.#cancel = this.#parts.clock.after(this.#isResting ? RESTING_INTERVAL_MS : this.#parts.tickMs, () =>
      this.#beat(),
    );
  }

  #beat(): void {
    const { clock, tickMs, tick, report, watchesClock } = this.#parts;
    const isQuiet = clock.monotonicMs() - this.#changedAtMs >= REST_AFTER_MS;
    this.#isResting = isQuiet && !watchesClock();
    // First, since either call below may stir or stop it.
    this.#schedule();
    tick();
    if (!this.#isResting && --this.#ticksUntilReport > 0) return;
    this.#ticksUntilReport = Math.floor(REPORT_INTERVAL_MS / tickMs);
    report();
  }
}
