/**
 * The six kinds of join, the same for every form. A form says which rows may pair, and when a row's chance has passed.
 * The matcher only notes that down, so that `where` can later run over many pairs at once; it then goes through its
 * notes in order, and turns them into results.
 */
import type { Marks } from '../../../shared/batch/marks.js';
import type { Rejection } from '../../../shared/batch/rejection.js';
import { DELETE, INSERT } from '../../../shared/batch/row-kinds.js';
import { compileCondition, type Condition } from '../../../shared/expression/expression.js';
import { fieldsOf } from '../../../shared/expression/syntax.js';
import { givesLeftAlone, givesUnmatched, type JoinSpec, LEFT, RIGHT } from '../../../shared/job/steps/join/spec.js';
import type { Effect } from '../../contracts/operator.js';
import { IntList, NONE } from '../../state/lists.js';
import type { KeyedOutput } from '../keyed/keyed-operator.js';
import { JoinResults } from './join-results.js';
import { HAS_MATCHED, IS_PADDED, type JoinSides, WAS_REFUSED } from './join-side.js';
import { Pairs } from './pairs.js';

// Of two rows, if `where` holds.
export const PAIR = 1;
export const UNPAIR = 2;
// Of one row. They can be combined, and happen in this order.
/** If it has no partner now, and the kind wants that, it is a result. */
export const PAD = 4;
/** Takes that result back. */
export const UNPAD = 8;
/** It starts afresh, for its next window. */
export const RESET = 16;
/** Nothing will name it again. */
export const RETIRE = 32;

/** Hears what becomes of rows, as the notes are settled. */
export interface MatchListener {
  /** Its first match ever. */
  onMatched(side: number, row: number): void;
  onUnmatched(side: number, row: number, time: number): void;
}

export class Matcher implements KeyedOutput {
  /** Of the window whose rows are being paired. */
  windowStart = 0;
  readonly #spec: JoinSpec;
  readonly #sides: JoinSides;
  readonly #rowsTarget: number;
  readonly #listener: MatchListener;
  readonly #where: Condition | undefined;
  readonly #padsSide: readonly boolean[];
  readonly #givesPairs: boolean;
  readonly #notes: Pairs;
  /** By note that has been settled: how many results there were before it. */
  readonly #resultsBefore = new IntList();
  readonly #tested: Pairs;
  readonly #results: JoinResults;
  #rejected: Rejection[] = [];

  constructor(spec: JoinSpec, sides: JoinSides, rowsTarget: number, listener: MatchListener) {
    this.#spec = spec;
    this.#sides = sides;
    this.#rowsTarget = rowsTarget;
    this.#listener = listener;
    this.#where = spec.where && compileCondition(spec.where);
    this.#padsSide = sides.map((_, side) => givesUnmatched(spec.kind, side));
    this.#givesPairs = !givesLeftAlone(spec.kind);
    this.#notes = new Pairs(sides);
    this.#tested = new Pairs(sides);
    this.#results = new JoinResults(spec, sides);
  }

  /** In notes. `take` moves the watermarks to their places among the results. */
  get length(): number {
    return this.#notes.length;
  }

  get isFull(): boolean {
    return this.length >= this.#rowsTarget;
  }

  /** `row` is of `side`, and `other` of the other one. */
  notePair(what: number, side: number, row: number, other: number, time: number): void {
    if (side === LEFT) this.#notes.push(what, row, other, time, this.windowStart);
    else this.#notes.push(what, other, row, time, this.windowStart);
  }

  note(what: number, side: number, row: number, time: number): void {
    this.notePair(what, side, row, NONE, time);
  }

  /** Catches up with the notes, after which the sides know their rows' matches. */
  settle(): void {
    const { tags, rows } = this.#notes;
    const from = this.#resultsBefore.length;
    const holds = this.#where && this.#test(from);
    for (let note = from, pair = 0; note < tags.length; note++) {
      this.#resultsBefore.push(this.#results.pairs.length);
      const what = tags.items[note]!;
      const left = rows[LEFT].items[note]!;
      const right = rows[RIGHT].items[note]!;
      if (what > UNPAIR) this.#settleRow(note, what, left === NONE ? RIGHT : LEFT, left === NONE ? right : left);
      else if (holds && holds[pair++] === 0) this.#refuse(left, right);
      else if (what === PAIR) this.#pair(note, left, right);
      else this.#unpair(note, left, right);
    }
  }

  take({ rows, values }: Marks): Effect[] {
    this.settle();
    this.#resultsBefore.push(this.#results.pairs.length);
    const marks = { rows: rows.map((note) => this.#resultsBefore.items[note]!), values };
    const effects = [{ rejected: this.#rejected }, ...this.#results.take(marks)];
    this.#rejected = [];
    this.#resultsBefore.length = 0;
    this.#notes.clear();
    for (const { store } of this.#sides) store.sweep();
    return effects;
  }

  /** For each pair among the notes from there on: 1 if `where` holds. A pair on which it fails is rejected. */
  #test(from: number): Uint8Array {
    const { tags, rows, times, windowStarts } = this.#notes;
    const tested = this.#tested;
    for (let note = from; note < tags.length; note++) {
      const what = tags.items[note]!;
      if (what <= UNPAIR)
        tested.push(
          what,
          rows[LEFT].items[note]!,
          rows[RIGHT].items[note]!,
          times.items[note]!,
          windowStarts.items[note]!,
        );
    }
    const holds = new Uint8Array(tested.length);
    for (const run of tested.length > 0 ? tested.runs() : []) {
      const { rows: held, failures } = this.#where!.rowsOf(tested.batchOf(run, fieldsOf(this.#spec.where!)));
      for (const row of held) holds[run.from + row] = 1;
      for (const { row, reason } of failures)
        if (tested.tags.items[run.from + row] === PAIR) this.#rejected.push(tested.rejectionOf(run.from + row, reason));
    }
    tested.clear();
    return holds;
  }

  #pair(note: number, left: number, right: number): void {
    const isFirst = this.#gainPartner(note, LEFT, left);
    this.#gainPartner(note, RIGHT, right);
    if (this.#givesPairs) this.#emit(note, INSERT, left, right);
    else if (isFirst && this.#spec.kind === 'semi') this.#emit(note, INSERT, left, NONE);
  }

  #unpair(note: number, left: number, right: number): void {
    const isLast = --this.#sides[LEFT].matches[left]! === 0;
    this.#sides[RIGHT].matches[right]!--;
    if (this.#givesPairs) this.#emit(note, DELETE, left, right);
    else if (isLast && this.#spec.kind === 'semi') this.#emit(note, DELETE, left, NONE);
  }

  #refuse(left: number, right: number): void {
    this.#sides[LEFT].flags[left]! |= WAS_REFUSED;
    this.#sides[RIGHT].flags[right]! |= WAS_REFUSED;
  }

  /** Whether it is its only one. */
  #gainPartner(note: number, side: number, row: number): boolean {
    const { matches, flags } = this.#sides[side]!;
    // Where no partner is ever lost, all that counts is whether there is one.
    const isOnly = matches[row] === 0;
    if (isOnly || this.#spec.form.type === 'regular') matches[row]!++;
    if (flags[row]! & IS_PADDED) this.#setPadded(note, side, row, false);
    if (!(flags[row]! & HAS_MATCHED)) {
      flags[row]! |= HAS_MATCHED;
      this.#listener.onMatched(side, row);
    }
    return isOnly;
  }

  #settleRow(note: number, what: number, side: number, row: number): void {
    const { matches, flags, store } = this.#sides[side]!;
    const isPadded = (flags[row]! & IS_PADDED) !== 0;
    if (what & PAD && !isPadded && matches[row] === 0 && this.#padsSide[side]) this.#setPadded(note, side, row, true);
    if (what & UNPAD && isPadded) this.#setPadded(note, side, row, false);
    if (what & RESET) {
      matches[row] = 0;
      flags[row]! &= ~IS_PADDED;
    }
    if (!(what & RETIRE)) return;
    if (!(flags[row]! & HAS_MATCHED)) this.#listener.onUnmatched(side, row, this.#notes.times.items[note]!);
    store.release(row);
  }

  #setPadded(note: number, side: number, row: number, isPadded: boolean): void {
    this.#sides[side]!.flags[row]! ^= IS_PADDED;
    this.#emit(note, isPadded ? INSERT : DELETE, side === LEFT ? row : NONE, side === LEFT ? NONE : row);
  }

  #emit(note: number, kind: number, left: number, right: number): void {
    const { times, windowStarts } = this.#notes;
    this.#results.pairs.push(kind, left, right, times.items[note]!, windowStarts.items[note]!);
  }
}
