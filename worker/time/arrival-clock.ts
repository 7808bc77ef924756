/**
 * The time of `time: arrival`: the wall clock, made never to fall. While that is behind, after it has stepped back or a
 * restore has moved the job to a slower machine, time goes on at half speed. So windows still close, and the two meet.
 */
import { describeSpan } from '../../shared/time/describe.js';
import type { SubtaskContext } from '../contracts/context.js';

/** The clocks of a cluster differ by less. */
const BEHIND_WARNED_MS = 5000;

export class ArrivalClock {
  readonly #context: Pick<SubtaskContext, 'clock' | 'warn'>;
  #timeMs = -Infinity;
  #readAtMs: number;
  #hasWarned = false;

  constructor(context: Pick<SubtaskContext, 'clock' | 'warn'>) {
    this.#context = context;
    this.#readAtMs = context.clock.monotonicMs();
  }

  /** For a watermark that was sent before a restore. */
  stayAbove(watermark: number): void {
    this.#timeMs = Math.max(this.#timeMs, watermark + 1);
  }

  nowMs(): number {
    const { clock, warn } = this.#context;
    const [wallMs, monotonicMs] = [clock.nowMs(), clock.monotonicMs()];
    this.#timeMs = Math.max(wallMs, this.#timeMs + (monotonicMs - this.#readAtMs) / 2);
    this.#readAtMs = monotonicMs;
    if (this.#timeMs - wallMs >= BEHIND_WARNED_MS && !this.#hasWarned) {
      this.#hasWarned = true;
      warn(
        `The wall clock was ${describeSpan(this.#timeMs - wallMs)} behind a time that it had already given. ` +
          "Arrival time runs at half speed until the clock catches up, so windows last twice as long. Check the workers' clocks.",
      );
    }
    return Math.floor(this.#timeMs);
  }
}
