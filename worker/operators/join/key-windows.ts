/** Which of a key's windows fires next in a window join, given the rows that it holds on both sides. */
import type { WindowSpec } from '../../../shared/job/specs.js';
import type { Bounds, Grid } from '../../../shared/time/grid.js';
import { createGrid } from '../../../shared/time/windows.js';
import { grownNumbers, NONE } from '../../state/lists.js';
import type { JoinSides } from './join-side.js';

/** Every window up to `firedTo`, a watermark, has fired, and the rows that were in no later one have gone. */
export interface KeyWindows {
  /** All the windows that would take the time have fired. */
  isLate(key: number, time: number, firedTo: number): boolean;
  /** The key's first window that has not fired. `firstTime` is that of its first row. A session may turn out longer. */
  first(key: number, firstTime: number, firedTo: number): Bounds;
  /** The same, and final if it has ended by `watermark`. */
  firstAsOf(key: number, firstTime: number, firedTo: number, watermark: number): Bounds;
  /** Whether a row of the window that has just fired is in no later one. */
  isSpent(time: number, fired: Bounds): boolean;
}

export function createKeyWindows(spec: WindowSpec, sides: JoinSides): KeyWindows {
  return spec.type === 'session' ? new Sessions(spec.gapMs, sides) : new OnGrid(createGrid(spec));
}

export function firstTimeOf([left, right]: JoinSides, key: number): number {
  return Math.min(left.firstTime(key), right.firstTime(key));
}

class OnGrid implements KeyWindows {
  readonly #grid: Grid;

  constructor(grid: Grid) {
    this.#grid = grid;
  }

  isLate(key: number, time: number, firedTo: number): boolean {
    return time <= firedTo && this.#grid.lastWindowAt(time).end - 1 <= firedTo;
  }

  first(key: number, firstTime: number, firedTo: number): Bounds {
    return this.#grid.firstWindowAt(Math.max(firstTime, firedTo + 1));
  }

  firstAsOf(key: number, firstTime: number, firedTo: number): Bounds {
    return this.first(key, firstTime, firedTo);
  }

  isSpent(time: number, fired: Bounds): boolean {
    return this.#grid.lastWindowAt(time).end <= fired.end;
  }
}

/** Both sides' records make a key's sessions, which merge where they touch. */
class Sessions implements KeyWindows {
  readonly #gapMs: number;
  readonly #sides: JoinSides;
  // By key: a session that has been followed so far, so that a long one is not followed from its start again.
  #starts: Float64Array = new Float64Array(0);
  #ends: Float64Array = new Float64Array(0);

  constructor(gapMs: number, sides: JoinSides) {
    this.#gapMs = gapMs;
    this.#sides = sides;
  }

  isLate(key: number, time: number, firedTo: number): boolean {
    const end = time + this.#gapMs;
    return end - 1 <= firedTo && firstTimeOf(this.#sides, key) > end;
  }

  first(key: number, start: number): Bounds {
    const end = start + this.#gapMs;
    const isFollowed = key < this.#starts.length && this.#ends[key]! > end && this.#starts[key]! <= end;
    return { start, end: isFollowed ? this.#ends[key]! : end };
  }

  firstAsOf(key: number, start: number, firedTo: number, watermark: number): Bounds {
    let { end } = this.first(key, start);
    for (let longer; end - 1 <= watermark && (longer = this.#lastUpTo(key, end) + this.#gapMs) > end;) end = longer;
    this.#starts = grownNumbers(this.#starts, key + 1);
    this.#ends = grownNumbers(this.#ends, key + 1);
    // One that fires is forgotten, as its key's id may go to another key.
    this.#starts[key] = end - 1 <= watermark ? Infinity : start;
    this.#ends[key] = end;
    return { start, end };
  }

  isSpent(time: number, fired: Bounds): boolean {
    return time < fired.end;
  }

  #lastUpTo(key: number, time: number): number {
    let last = -Infinity;
    for (const { trees } of this.#sides) {
      const row = trees.lastUpTo(key, time);
      if (row !== NONE) last = Math.max(last, trees.timeOf(row));
    }
    return last;
  }
}
