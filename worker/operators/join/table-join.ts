/**
 * `table`: a left record pairs at once with its key's latest right one. While a table loads first, the input has no
 * watermark, and left records wait for the first.
 */
import { quoted } from '../../../shared/batch/rejection.js';
import { LEFT, RIGHT } from '../../../shared/job/steps/join/spec.js';
import { LEAST_WATERMARK, NO_WATERMARK } from '../../../shared/time/watermark.js';
import type { DueQueue } from '../../state/due-queue.js';
import { NONE } from '../../state/lists.js';
import { type Waiting, waitingFor } from '../keyed/keyed-operator.js';
import { EndOfInput } from './end-of-input.js';
import type { Arrival, JoinForm, JoinParts } from './join-form.js';
import { HAS_NULL_KEY } from './join-side.js';
import { PAD, PAIR, RETIRE } from './matcher.js';
import { WaitingLefts } from './waiting-lefts.js';

export class TableJoin implements JoinForm {
  readonly #parts: JoinParts;
  readonly #loadsFirst: boolean;
  readonly #waiting: WaitingLefts;
  readonly #firstWatermark: DueQueue;
  readonly #end: EndOfInput;
  #hasWarned = false;

  constructor(parts: JoinParts, loadsFirst: boolean) {
    this.#parts = parts;
    this.#loadsFirst = loadsFirst;
    this.#waiting = new WaitingLefts(parts.sides[LEFT], parts.store.keys);
    this.#firstWatermark = parts.timers.queue('event');
    this.#firstWatermark.set(0, LEAST_WATERMARK);
    this.#end = new EndOfInput(parts);
    parts.store.declare('waiting', this.#waiting);
  }

  isLate(): boolean {
    return false;
  }

  take(arrival: Arrival, watermark: number): boolean {
    const { side, key, row, time } = arrival;
    if (side === RIGHT) this.#update(arrival);
    else if (this.#loadsFirst && watermark === NO_WATERMARK) this.#waiting.push(key, row, time);
    else this.#lookUp(key, row, time);
    return true;
  }

  onWatermark(watermark: number): boolean {
    while (this.#waiting.rows > 0) {
      if (this.#parts.matcher.isFull) return false;
      this.#waiting.shift((key, row, time) => this.#lookUp(key, row, time));
    }
    this.#firstWatermark.delete(0);
    return this.#end.onWatermark(watermark);
  }

  inspect(): Waiting {
    return waitingFor(Infinity);
  }

  whyKept(side: number): string {
    return side === LEFT ? 'it waits for the table to be read to its end' : "it is its key's row of the table";
  }

  whyUnmatched(side: number): string {
    return side === LEFT ? 'the table had no row of its key' : 'no left record came while it was in the table';
  }

  /** The table holds no row under a null key. */
  #lookUp(key: number, row: number, time: number): void {
    const { sides, matcher } = this.#parts;
    const latest = sides[RIGHT].trees.first(key);
    if (latest !== NONE) matcher.notePair(PAIR, LEFT, row, latest, time);
    matcher.note(PAD | RETIRE, LEFT, row, time);
  }

  /** In a table that goes on, a newer row is meant to replace the older. In a file, one of them is more likely lost. */
  #warnOfRepeat(key: number): void {
    if (!this.#loadsFirst || this.#hasWarned) return;
    this.#hasWarned = true;
    this.#parts.warn(
      `Its table has several rows with one key, such as ${quoted(this.#parts.store.keys.keyOf(key))}, and only the last to be read is matched. To match them all, remove "table".`,
    );
  }

  #update({ key, row, deletes }: Arrival): void {
    const { sides, matcher } = this.#parts;
    const table = sides[RIGHT];
    const old = table.trees.first(key);
    if (old !== NONE && (!deletes || table.store.areEqual(old, row))) {
      if (!deletes && !table.store.areEqual(old, row)) this.#warnOfRepeat(key);
      table.remove(old);
      matcher.note(RETIRE, RIGHT, old, 0);
    }
    if (deletes) table.store.release(row);
    else if (table.flags[row]! & HAS_NULL_KEY) matcher.note(RETIRE, RIGHT, row, 0);
    else table.keep(key, row, 0);
  }
}
