/** `between`: a record pairs at once with those of the other side that are near enough, and is kept while more can come. */
import { givesLeftAlone, givesUnmatched, LEFT, RIGHT, SIDES } from '../../../shared/job/steps/join/spec.js';
import { describeTime } from '../../../shared/time/describe.js';
import { FINAL_WATERMARK } from '../../../shared/time/watermark.js';
import type { DueQueue } from '../../state/due-queue.js';
import { NONE } from '../../state/lists.js';
import { type Waiting, waitingFor } from '../keyed/keyed-operator.js';
import { type Arrival, type JoinForm, type JoinParts, pairsBetweenLooks } from './join-form.js';
import { HAS_NULL_KEY } from './join-side.js';
import { PAD, PAIR, RETIRE } from './matcher.js';

export class IntervalJoin implements JoinForm {
  readonly #parts: JoinParts;
  // By side.
  /** The least and the most that a partner's time may be after a row's. */
  readonly #leastMs: readonly number[];
  readonly #mostMs: readonly number[];
  /** Keys, by the watermark that lets their first row go. */
  readonly #expiries: readonly DueQueue[];
  /** One match settles a left row. */
  readonly #needsOneMatch: boolean;
  readonly #lagMs: number;

  // The record that is being paired, and the next row for it to meet.
  #arrival!: Arrival;
  #watermark = 0;
  #cursor = NONE;

  constructor(parts: JoinParts, { fromMs, toMs }: { fromMs: number; toMs: number }, lagMs: number) {
    this.#parts = parts;
    this.#leastMs = [fromMs, -toMs];
    this.#mostMs = [toMs, -fromMs];
    this.#expiries = SIDES.map(() => parts.timers.queue('event'));
    this.#needsOneMatch = givesLeftAlone(parts.spec.kind);
    this.#lagMs = lagMs;
    parts.sides.forEach((rows, side) => (rows.onLoaded = (key) => this.#setExpiry(side, key)));
  }

  isLate(key: number, time: number, watermark: number): boolean {
    return time < watermark;
  }

  take(arrival: Arrival, watermark: number): boolean {
    const { side, key, row, time } = arrival;
    const { sides, matcher } = this.#parts;
    if (sides[side]!.flags[row]! & HAS_NULL_KEY) {
      matcher.note(PAD | RETIRE, side, row, time);
      return true;
    }
    this.#arrival = arrival;
    this.#watermark = watermark;
    this.#cursor = sides[1 - side]!.trees.firstFrom(key, time + this.#leastMs[side]!);
    return this.resume();
  }

  resume(): boolean {
    if (!this.#pairOnward()) return false;
    const { side, key, row, time } = this.#arrival;
    const own = this.#parts.sides[side]!;
    const isSettled = this.#needsOneMatch && side === LEFT && own.matches[row]! > 0;
    if (isSettled || time + this.#mostMs[side]! < this.#watermark) {
      this.#retire(side, key, row, time);
    } else {
      const isFirst = time < own.firstTime(key);
      own.keep(key, row, time);
      if (isFirst) this.#expiries[side]!.set(key, time + this.#mostMs[side]! + 1);
    }
    return true;
  }

  /** The hot loop. */
  #pairOnward(): boolean {
    const { side, row, time } = this.#arrival;
    const { sides, matcher, spec } = this.#parts;
    const { trees } = sides[1 - side]!;
    const latest = time + this.#mostMs[side]!;
    const looksAfter = this.#needsOneMatch && side === LEFT ? pairsBetweenLooks(spec) : Infinity;
    for (let paired = 1; this.#cursor !== NONE && trees.timeOf(this.#cursor) <= latest; paired++) {
      if (matcher.isFull) return false;
      const other = this.#cursor;
      const otherTime = trees.timeOf(other);
      this.#cursor = trees.next(other);
      const resultTime = !this.#needsOneMatch ? Math.max(time, otherTime) : side === LEFT ? time : otherTime;
      matcher.notePair(PAIR, side, row, other, resultTime);
      if (paired < looksAfter) continue;
      paired = 0;
      matcher.settle();
      if (sides[LEFT].matches[row]! > 0) break;
    }
    this.#cursor = NONE;
    return true;
  }

  /** It is of no more use, and a hot key's right rows must not meet it again and again. */
  onLeftMatched(row: number): void {
    const left = this.#parts.sides[LEFT];
    const key = left.trees.keyOf(row);
    if (!this.#needsOneMatch || key === NONE) return;
    if (this.#cursor === row && this.#arrival.side === RIGHT) this.#cursor = left.trees.next(row);
    left.remove(row);
    this.#setExpiry(LEFT, key);
    this.#parts.matcher.note(RETIRE, LEFT, row, 0);
  }

  onWatermark(watermark: number): boolean {
    const [lefts, rights] = this.#expiries as [DueQueue, DueQueue];
    while (Math.min(lefts.firstDue, rights.firstDue) <= watermark) {
      if (this.#parts.matcher.isFull) return false;
      const side = lefts.firstDue <= rights.firstDue ? LEFT : RIGHT;
      const own = this.#parts.sides[side];
      const key = this.#expiries[side]!.firstId;
      const row = own.trees.first(key);
      this.#retire(side, key, row, own.trees.timeOf(row));
      own.remove(row);
      this.#setExpiry(side, key);
    }
    return true;
  }

  /** A row that is only waiting to be let go holds no result back. */
  inspect(): Waiting {
    const dues = this.#expiries.map(({ firstDue }, side) =>
      givesUnmatched(this.#parts.spec.kind, side) ? firstDue : Infinity,
    );
    return waitingFor(Math.min(...dues) - this.#lagMs);
  }

  whyKept(side: number, time: number): string {
    return `it waits for a ${this.#partner(side, time)}`;
  }

  whyUnmatched(side: number, time: number): string {
    return `there was no ${this.#partner(side, time)}`;
  }

  #partner(side: number, time: number): string {
    const [from, to] = [time + this.#leastMs[side]!, time + this.#mostMs[side]!].map(describeTime);
    return `${SIDES[1 - side]} record of its key from ${from} to ${to}`;
  }

  #retire(side: number, key: number, row: number, time: number): void {
    const { sides, matcher, nearMisses } = this.#parts;
    if (sides[side]!.matches[row] === 0) nearMisses.offer(side, key, row, time);
    matcher.note(PAD | RETIRE, side, row, time);
  }

  #setExpiry(side: number, key: number): void {
    const time = this.#parts.sides[side]!.firstTime(key);
    if (time === Infinity) this.#expiries[side]!.delete(key);
    else this.#expiries[side]!.set(key, Math.min(time + this.#mostMs[side]! + 1, FINAL_WATERMARK));
  }
}
