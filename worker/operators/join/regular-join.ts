/**
 * A join with no bound: every row pairs with every row of its key on the other side, and a deletion takes those pairs
 * back. Rows have no time here. An updating side's are ordered by their hash instead, so that a deletion finds its row.
 */
import { givesLeftAlone, givesUnmatched, LEFT, RIGHT, SIDES } from '../../../shared/job/steps/join/spec.js';
import { FINAL_WATERMARK } from '../../../shared/time/watermark.js';
import { KeyTtl, TTL_TABLE } from '../../state/key-ttl.js';
import { NONE } from '../../state/lists.js';
import { findEqual } from '../../state/row-trees.js';
import { type Waiting, waitingFor } from '../keyed/keyed-operator.js';
import { unmatchedDeletion } from '../unmatched-deletion.js';
import { EndOfInput, retireKey } from './end-of-input.js';
import { type Arrival, type JoinForm, type JoinParts, pairsBetweenLooks } from './join-form.js';
import { HAS_MATCHED, HAS_NULL_KEY, IS_PADDED } from './join-side.js';
import { PAD, PAIR, RETIRE, UNPAD, UNPAIR } from './matcher.js';

/** The results of one update stay in one batch, so that a sink takes them as one, unless they are this many batches. */
const UPDATE_BATCHES_MAX = 8;

export class RegularJoin implements JoinForm {
  readonly #parts: JoinParts;
  readonly #ttl: KeyTtl;
  readonly #end: EndOfInput;
  /** All that a left row needs to know is whether its key has any right row. So it pairs with one, as if with all. */
  readonly #needsAnyRight: boolean;
  /** Nothing is ever taken back, so one match settles a left row for good. */
  readonly #needsOneMatch: boolean;

  // The row that is being paired or unpaired, and the next for it to meet.
  #side = LEFT;
  #row = NONE;
  #deletes = false;
  #cursor = NONE;

  constructor(parts: JoinParts, ttlMs: number | null) {
    this.#parts = parts;
    this.#ttl = new KeyTtl(ttlMs, parts.clock, parts.timers.queue('wall'));
    this.#end = new EndOfInput(parts);
    this.#needsAnyRight = givesLeftAlone(parts.spec.kind) && !parts.spec.where;
    this.#needsOneMatch = givesLeftAlone(parts.spec.kind) && !parts.spec.retracts.includes(true);
    parts.store.declare(TTL_TABLE, this.#ttl);
    parts.sides.forEach((rows) => (rows.onLoaded = (key) => this.#touch(key)));
    // A row's hash depends on the fields that are kept, and an edited job may keep fewer.
    parts.sides.forEach((rows, side) => (rows.placeOf = (row) => this.#placeOf(side, row)));
  }

  isLate(): boolean {
    return false;
  }

  take({ side, key, row, deletes }: Arrival): boolean {
    const { sides, matcher, spec } = this.#parts;
    const own = sides[side]!;
    if (own.flags[row]! & HAS_NULL_KEY) {
      // It was never kept, but its result may need taking back, and it has been counted.
      if (deletes) own.flags[row]! |= HAS_MATCHED | (givesUnmatched(spec.kind, side) ? IS_PADDED : 0);
      matcher.note((deletes ? UNPAD : PAD) | RETIRE, side, row, 0);
      return true;
    }
    this.#side = side;
    this.#deletes = deletes;
    this.#row = deletes ? this.#takeOut(side, key, row) : row;
    if (this.#row === NONE) return true;
    const changesNothing = this.#needsAnyRight && side === RIGHT && own.trees.has(key);
    this.#cursor = changesNothing ? NONE : sides[1 - side]!.trees.first(key);
    if (!deletes) own.keep(key, row, this.#placeOf(side, row));
    this.#touch(key);
    return this.resume();
  }

  /** The hot loop. */
  resume(): boolean {
    const { sides, matcher, spec, rowsTarget } = this.#parts;
    const side = this.#side;
    const { trees } = sides[1 - side]!;
    const padsOthers = this.#deletes && givesUnmatched(spec.kind, 1 - side);
    const notesMax = spec.retracts[side] ? UPDATE_BATCHES_MAX * rowsTarget : rowsTarget;
    const looksAfter = this.#needsOneMatch && side === LEFT ? pairsBetweenLooks(spec) : Infinity;
    for (let paired = 1; this.#cursor !== NONE; paired++) {
      if (matcher.length >= notesMax) return false;
      const other = this.#cursor;
      this.#cursor = this.#needsAnyRight && side === LEFT ? NONE : trees.next(other);
      matcher.notePair(this.#deletes ? UNPAIR : PAIR, side, this.#row, other, 0);
      if (padsOthers) matcher.note(PAD, 1 - side, other, 0);
      if (paired % looksAfter === 0) matcher.settle();
    }
    if (this.#row !== NONE) matcher.note(this.#deletes ? UNPAD | RETIRE : PAD, side, this.#row, 0);
    return true;
  }

  /** It is of no more use, and a hot key's right rows must not meet it again and again. */
  onLeftMatched(row: number): void {
    const left = this.#parts.sides[LEFT];
    if (!this.#needsOneMatch || left.trees.keyOf(row) === NONE) return;
    if (this.#side === LEFT && this.#row === row) this.#row = this.#cursor = NONE;
    else if (this.#side === RIGHT && this.#cursor === row) this.#cursor = left.trees.next(row);
    left.remove(row);
    this.#parts.matcher.note(RETIRE, LEFT, row, 0);
  }

  onWatermark(watermark: number): boolean {
    if (watermark === FINAL_WATERMARK) this.#ttl.forgetAll();
    return this.#end.onWatermark(watermark);
  }

  onClock(nowMs: number): boolean {
    for (let key; (key = this.#ttl.firstExpired(nowMs)) !== NONE; this.#ttl.forget(key))
      if (!retireKey(this.#parts, key)) return false;
    return true;
  }

  inspect(): Waiting {
    return waitingFor(Infinity);
  }

  whyKept(side: number): string {
    return `there is no ${SIDES[1 - side]} record of its key yet`;
  }

  whyUnmatched(side: number): string {
    return `there was no ${SIDES[1 - side]} record of its key`;
  }

  /** The key's rows have changed. */
  #touch(key: number): void {
    if (!this.#ttl.isSet) return;
    if (this.#parts.sides.some(({ trees }) => trees.has(key))) this.#ttl.touch(key);
    else this.#ttl.forget(key);
  }

  #placeOf(side: number, row: number): number {
    return this.#parts.spec.retracts[side] ? this.#parts.sides[side]!.store.hashOf(row) : 0;
  }

  /** The kept row that a deletion repeats, or `NONE`. */
  #takeOut(side: number, key: number, deletion: number): number {
    const own = this.#parts.sides[side]!;
    const row = findEqual(own.store, own.trees, key, deletion);
    own.store.release(deletion);
    if (row !== NONE) own.remove(row);
    else if (!this.#ttl.isSet) this.#parts.warn(unmatchedDeletion('some of its results may be stale', false));
    return row;
  }
}
