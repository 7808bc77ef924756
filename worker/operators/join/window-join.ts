/** `window`: rows are kept until their window fires, and then every left one meets every right one. */
import type { WindowSpec } from '../../../shared/job/specs.js';
import { givesLeftAlone, givesUnmatched, LEFT, RIGHT, SIDES } from '../../../shared/job/steps/join/spec.js';
import type { Bounds } from '../../../shared/time/grid.js';
import { FINAL_WATERMARK } from '../../../shared/time/watermark.js';
import type { DueQueue } from '../../state/due-queue.js';
import { NONE } from '../../state/lists.js';
import { type Waiting, waitingFor } from '../keyed/keyed-operator.js';
import { type Arrival, type JoinForm, type JoinParts, pairsBetweenLooks } from './join-form.js';
import { HAS_NULL_KEY } from './join-side.js';
import { createKeyWindows, firstTimeOf, type KeyWindows } from './key-windows.js';
import { PAD, PAIR, RESET, RETIRE } from './matcher.js';

export class WindowJoin implements JoinForm {
  readonly #parts: JoinParts;
  readonly #windows: KeyWindows;
  readonly #lagMs: number;
  /** Keys, by the watermark that fires their first window. */
  readonly #due: DueQueue;
  /** It pauses whenever the output is full. */
  #firing: Iterator<void> | undefined;

  constructor(parts: JoinParts, { window, lagMs }: { window: WindowSpec; lagMs: number }) {
    this.#parts = parts;
    this.#windows = createKeyWindows(window, parts.sides);
    this.#lagMs = lagMs;
    this.#due = parts.timers.queue('event');
    for (const side of parts.sides) side.onLoaded = (key) => this.#setDue(key, parts.watermark - lagMs);
  }

  isLate(key: number, time: number, watermark: number): boolean {
    return this.#windows.isLate(key, time, watermark - this.#lagMs);
  }

  take({ side, key, row, time }: Arrival, watermark: number): boolean {
    const isFirst = time < firstTimeOf(this.#parts.sides, key);
    this.#parts.sides[side]!.keep(key, row, time);
    if (isFirst) this.#setDue(key, watermark - this.#lagMs);
    return true;
  }

  onWatermark(watermark: number): boolean {
    this.#firing ??= this.#fireAll(watermark === FINAL_WATERMARK ? watermark : watermark - this.#lagMs);
    if (!this.#firing.next().done) return false;
    this.#firing = undefined;
    return true;
  }

  inspect(): Waiting {
    const { firstDue, firstId: key, size } = this.#due;
    const firstTime = size === 0 ? Infinity : firstTimeOf(this.#parts.sides, key);
    // In the middle of a firing, a key's rows may be gone before its timer is.
    if (firstTime === Infinity) return waitingFor(Infinity);
    const window = this.#windows.first(key, firstTime, firstDue - this.#lagMs - 1);
    return { openWindows: size, nextFiring: window.end - 1, windows: [{ ...window, keys: 1 }] };
  }

  whyKept(): string {
    return 'it waits for its window to fire';
  }

  whyUnmatched(side: number): string {
    return `its window had no ${SIDES[1 - side]} record of its key`;
  }

  *#fireAll(watermark: number): Generator<void> {
    const { sides, matcher } = this.#parts;
    while (this.#due.firstDue - this.#lagMs <= watermark) {
      const key = this.#due.firstId;
      const due = this.#due.firstDue - this.#lagMs;
      const window = this.#windows.firstAsOf(key, firstTimeOf(sides, key), due - 1, watermark);
      if (window.end - 1 > watermark) {
        this.#due.set(key, window.end - 1 + this.#lagMs);
        continue;
      }
      matcher.windowStart = window.start;
      yield* this.#pairAll(key, window);
      yield* this.#close(key, window);
      this.#setDue(key, window.end - 1);
    }
  }

  /** The hot loop. A key holds no row from before its first window. */
  *#pairAll(key: number, { end }: Bounds): Generator<void> {
    const { sides, matcher, spec } = this.#parts;
    const [lefts, rights] = [sides[LEFT].trees, sides[RIGHT].trees];
    const firstRight = rights.first(key);
    const hasRights =
      firstRight !== NONE && rights.timeOf(firstRight) < end && !(sides[RIGHT].flags[firstRight]! & HAS_NULL_KEY);
    if (!hasRights && !givesUnmatched(spec.kind, LEFT)) return;
    const looksAfter = givesLeftAlone(spec.kind) ? pairsBetweenLooks(spec) : Infinity;
    for (let left = lefts.first(key); left !== NONE && lefts.timeOf(left) < end; left = lefts.next(left)) {
      let right = hasRights ? firstRight : NONE;
      for (let paired = 1; right !== NONE && rights.timeOf(right) < end; right = rights.next(right), paired++) {
        if (matcher.isFull) yield;
        matcher.notePair(PAIR, LEFT, left, right, end - 1);
        if (paired < looksAfter) continue;
        paired = 0;
        matcher.settle();
        if (sides[LEFT].matches[left]! > 0) break;
      }
      if (matcher.isFull) yield;
      matcher.note(PAD | RESET, LEFT, left, end - 1);
    }
  }

  /** Gives the unmatched right rows, and lets go of the rows that are in no later window. */
  *#close(key: number, window: Bounds): Generator<void> {
    const { sides, matcher, spec } = this.#parts;
    const rights = sides[RIGHT].trees;
    let row = givesUnmatched(spec.kind, RIGHT) ? rights.first(key) : NONE;
    for (; row !== NONE && rights.timeOf(row) < window.end; row = rights.next(row)) {
      if (matcher.isFull) yield;
      matcher.note(PAD | RESET, RIGHT, row, window.end - 1);
    }
    for (const [side, own] of sides.entries()) {
      while ((row = own.trees.first(key)) !== NONE && this.#windows.isSpent(own.trees.timeOf(row), window)) {
        if (matcher.isFull) yield;
        matcher.note(RETIRE, side, row, window.end - 1);
        own.remove(row);
      }
    }
  }

  #setDue(key: number, firedTo: number): void {
    const firstTime = firstTimeOf(this.#parts.sides, key);
    if (firstTime === Infinity) this.#due.delete(key);
    else this.#due.set(key, this.#windows.first(key, firstTime, firedTo).end - 1 + this.#lagMs);
  }
}
