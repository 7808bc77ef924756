/**
 * `asOf`: a left record waits until the watermark is past its time, and then pairs with the right version of that time.
 * A version goes once the watermark has reached the next.
 */
import { LEFT, RIGHT } from '../../../shared/job/steps/join/spec.js';
import { describeTime } from '../../../shared/time/describe.js';
import { FINAL_WATERMARK } from '../../../shared/time/watermark.js';
import type { DueQueue } from '../../state/due-queue.js';
import { NONE } from '../../state/lists.js';
import { type Waiting, waitingFor } from '../keyed/keyed-operator.js';
import type { Arrival, JoinForm, JoinParts } from './join-form.js';
import { HAS_NULL_KEY } from './join-side.js';
import { PAD, PAIR, RETIRE } from './matcher.js';

const STALE =
  'A right record came late and was left out, so its key keeps the version before it until the next one. ' +
  'Raise the watermarks\' "delay", or "idleAfter" if the right side had gone idle.';

export class AsOfJoin implements JoinForm {
  readonly #parts: JoinParts;
  /** By side: keys, by the watermark that lets their first row go. */
  readonly #due: readonly [DueQueue, DueQueue];

  constructor(parts: JoinParts) {
    this.#parts = parts;
    this.#due = [parts.timers.queue('event'), parts.timers.queue('event')];
    parts.sides.forEach((rows, side) => (rows.onLoaded = (key) => this.#setDue(side, key)));
  }

  isLate(key: number, time: number, watermark: number): boolean {
    return time < watermark;
  }

  onLate(side: number): void {
    if (side === RIGHT) this.#parts.warn(STALE);
  }

  take({ side, key, row, time }: Arrival): boolean {
    const own = this.#parts.sides[side]!;
    if (own.flags[row]! & HAS_NULL_KEY) {
      this.#parts.matcher.note(PAD | RETIRE, side, row, time);
    } else {
      own.keep(key, row, time);
      this.#setDue(side, key);
    }
    return true;
  }

  onWatermark(watermark: number): boolean {
    const { sides, matcher } = this.#parts;
    const [lefts, rights] = this.#due;
    while (Math.min(lefts.firstDue, rights.firstDue) <= watermark) {
      if (matcher.isFull) return false;
      // In a tie, the left row is just before the version that replaces its own.
      const side = lefts.firstDue <= rights.firstDue ? LEFT : RIGHT;
      const key = this.#due[side].firstId;
      const row = sides[side].trees.first(key);
      const time = sides[side].trees.timeOf(row);
      const version = side === LEFT ? sides[RIGHT].trees.lastUpTo(key, time) : NONE;
      if (version !== NONE) matcher.notePair(PAIR, LEFT, row, version, time);
      matcher.note(PAD | RETIRE, side, row, time);
      sides[side].remove(row);
      this.#setDue(side, key);
    }
    return true;
  }

  /** It is given in the step's own time, which runs a millisecond behind. */
  inspect(): Waiting {
    return waitingFor(this.#due[LEFT].firstDue - 1);
  }

  whyKept(side: number, time: number): string {
    return side === LEFT
      ? `it waits for the watermark to pass ${describeTime(time)}, as a newer version may still come`
      : `it is its key's version from ${describeTime(time)} on`;
  }

  whyUnmatched(side: number, time: number): string {
    return side === LEFT
      ? `there was no right record of its key at or before ${describeTime(time)}`
      : 'no left record came while it was the newest';
  }

  #setDue(side: number, key: number): void {
    const { trees } = this.#parts.sides[side]!;
    const first = trees.first(key);
    if (first === NONE) return this.#due[side]!.delete(key);
    if (side === LEFT) return this.#due[LEFT].set(key, trees.timeOf(first) + 1);
    const second = trees.next(first);
    this.#due[RIGHT].set(key, second === NONE ? FINAL_WATERMARK : trees.timeOf(second));
  }
}
