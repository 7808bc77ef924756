/**
 * `table`: a left record pairs at once with its key's latest right one. While a table loads first, the input has no
 * watermark, and left records wait for the first.
 */
import { quoted } from '../../../shared/batch/rejection.js';
import { LEFT, RIGHT } from '../../../shared/job/steps/join/spec.js';
import { LEAST_WATERMARK, NO_WATERMARK } from '../../../shared/time/watermark.js';
import type { DueQueue } from '../../state/due-queue.js';
import { NONE } from '../../state/lists.js';
import { findEqual, RowTrees } from '../../state/row-trees.js';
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
  /** The rows of a table that updates, so that a deletion finds its own. */
  readonly #byHash = new RowTrees();
  #hasWarned = false;

  constructor(parts: JoinParts, loadsFirst: boolean) {
    this.#parts = parts;
    this.#loadsFirst = loadsFirst;
    this.#waiting = new WaitingLefts(parts.sides[LEFT], parts.store.keys);
    this.#firstWatermark = parts.timers.queue('event');
    this.#firstWatermark.set(0, LEAST_WATERMARK);
    this.#end = new EndOfInput(parts);
    parts.sides[RIGHT].onLoaded = (key, row) => this.#index(key, row);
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
    const latest = sides[RIGHT].trees.lastUpTo(key, 0);
    if (latest !== NONE) matcher.notePair(PAIR, LEFT, row, latest, time);
    matcher.note(PAD | RETIRE, LEFT, row, time);
  }

  /** Of a table that only appends, a key's one row is kept. Of one that updates, an older may be the latest again. */
  #update({ key, row, deletes }: Arrival): void {
    const { sides, matcher, spec } = this.#parts;
    const table = sides[RIGHT];
    if (deletes) {
      const deleted = findEqual(table.store, this.#byHash, key, row);
      if (deleted !== NONE) this.#remove(deleted);
      return table.store.release(row);
    }
    if (table.flags[row]! & HAS_NULL_KEY) return matcher.note(RETIRE, RIGHT, row, 0);
    const old = table.trees.first(key);
    // In a table that appends for ever, a newer row is meant to replace the older.
    if (old !== NONE && (this.#loadsFirst || spec.retracts[RIGHT])) this.#warnOfRepeat(key, old, row);
    if (old !== NONE && !spec.retracts[RIGHT]) this.#remove(old);
    table.keep(key, row, 0);
    this.#index(key, row);
  }

  #index(key: number, row: number): void {
    const { sides, spec } = this.#parts;
    if (spec.retracts[RIGHT]) this.#byHash.insert(key, row, sides[RIGHT].store.hashOf(row));
  }

  #remove(row: number): void {
    if (this.#byHash.keyOf(row) !== NONE) this.#byHash.remove(row);
    this.#parts.sides[RIGHT].remove(row);
    this.#parts.matcher.note(RETIRE, RIGHT, row, 0);
  }

  #warnOfRepeat(key: number, old: number, row: number): void {
    if (this.#hasWarned || this.#parts.sides[RIGHT].store.areEqual(old, row)) return;
    this.#hasWarned = true;
    this.#parts.warn(
      `Its table has several rows with one key, such as ${quoted(this.#parts.store.keys.keyOf(key))}, and only the last to be read is matched. To match them all, remove "table".`,
    );
  }
}
