/** Lists of pairs of kept rows, and their fields as the columns that `where` and `select` read. */
import { Batch } from '../../../shared/batch/batch.js';
import { type Column, numberColumn, valueColumn } from '../../../shared/batch/column.js';
import { describeRecord, type Rejection } from '../../../shared/batch/rejection.js';
import { sideFieldOf, SIDES } from '../../../shared/job/steps/join/spec.js';
import { IntList, NONE, NumberList } from '../../state/lists.js';
import { notationIn } from '../../state/rows/shapes.js';
import { type SpellingRun, spellingRuns } from '../keyed/spelling-runs.js';
import type { JoinSides } from './join-side.js';

export class Pairs {
  /** By side. `NONE` where the pair lacks that side. */
  readonly rows = [new IntList(), new IntList()] as const;
  /** What each is for. */
  readonly tags = new IntList();
  /** The time of the result. In a window, that is its end − 1. */
  readonly times = new NumberList();
  readonly windowStarts = new NumberList();
  readonly #sides: JoinSides;

  constructor(sides: JoinSides) {
    this.#sides = sides;
  }

  get length(): number {
    return this.tags.length;
  }

  push(tag: number, left: number, right: number, time: number, windowStart: number): void {
    this.tags.push(tag);
    this.rows[0].push(left);
    this.rows[1].push(right);
    this.times.push(time);
    this.windowStarts.push(windowStart);
  }

  clear(): void {
    for (const list of [this.tags, ...this.rows, this.times, this.windowStarts]) list.length = 0;
  }

  runs(kinds?: Uint8Array): SpellingRun[] {
    return spellingRuns(
      this.#sides.map(({ store }, side) => ({ store, ids: this.rows[side]!.view() })),
      kinds,
    );
  }

  /** `names` are as in `left.amount`, `right` or `windowStart`. */
  batchOf({ from, to, spellings }: SpellingRun, names: readonly string[]): Batch {
    const columns = new Map<string, Column>();
    this.#sides.forEach(({ store }, side) => {
      const fields = names.map(sideFieldOf).flatMap((named) => (named?.side === side ? [named.field] : []));
      if (fields.length === 0) return;
      const packed = store.pack(this.rows[side]!.items.subarray(from, to));
      // Or else an expression would read this side's text as the other's file spells numbers.
      const spelling = spellings[side] ?? (spellings[1 - side] ? 'assumed point' : null);
      if (fields.includes('')) columns.set(SIDES[side]!, valueColumn(packed.records(), notationIn(spelling, '')));
      for (const [field, column] of packed.columns(fields.filter(Boolean), spelling))
        columns.set(`${SIDES[side]}.${field}`, column);
    });
    if (names.includes('windowStart'))
      columns.set('windowStart', numberColumn(this.windowStarts.items.slice(from, to)));
    if (names.includes('windowEnd'))
      columns.set('windowEnd', numberColumn(this.times.items.slice(from, to).map((time) => time + 1)));
    return Batch.ofColumns(to - from, columns);
  }

  /** For a pair on which an expression failed. */
  rejectionOf(pair: number, reason: string): Rejection {
    const [left, right] = this.#sides.map(({ store }, side) => {
      const row = this.rows[side]!.items[pair]!;
      return row === NONE ? null : store.recordOf(row);
    });
    return { raw: describeRecord({ left, right }), reason, partition: null, position: null };
  }
}
