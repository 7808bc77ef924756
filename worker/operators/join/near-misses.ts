/**
 * A sample of the records that a `between` join let go unmatched, and how far away a partner was, if one ever came.
 * It says what bounds would have matched them. It decides no result, and starts afresh after a restart.
 */
import { LEFT, SIDES } from '../../../shared/job/steps/join/spec.js';
import type { MissReport } from '../../../shared/protocol/report.js';
import type { KeyTable } from '../../state/key-table.js';
import { grownInts, NONE } from '../../state/lists.js';
import type { JoinSides } from './join-side.js';

const SAMPLES_MAX = 128;
/** A sample waits for a partner at least this long, in event time, and this many times the bounds' span. */
const WAIT_MS_MIN = 3_600_000;
const WAIT_SPANS = 8;

interface Miss {
  readonly key: number;
  readonly time: number;
  /** Right time − left time, for the nearest partner so far. */
  gapMs: number | undefined;
}

export class NearMisses {
  readonly #sides: JoinSides;
  readonly #table: KeyTable;
  readonly #waitMs: number;
  // By side.
  /** Oldest first. One that has its partner keeps its place, or those would crowd out the ones that never get any. */
  readonly #samples: Miss[][] = SIDES.map(() => []);
  readonly #byKey = SIDES.map(() => new Map<number, Miss>());
  /** By row: those that have been offered, and may yet turn out to have matched. */
  readonly #offered = SIDES.map(() => new Map<number, Miss>());
  /** By key: on how many sides it is in the sample. */
  #sampled: Int32Array = new Int32Array(0);

  constructor(sides: JoinSides, table: KeyTable, spanMs: number) {
    this.#sides = sides;
    this.#table = table;
    this.#waitMs = Math.max(WAIT_MS_MIN, WAIT_SPANS * spanMs);
  }

  /** A row goes with no match that is known of yet. */
  offer(side: number, key: number, row: number, time: number): void {
    const samples = this.#samples[side]!;
    if (samples.length === SAMPLES_MAX && time < samples[0]!.time + this.#waitMs) return;
    const miss: Miss = { key, time, gapMs: undefined };
    const { trees } = this.#sides[1 - side]!;
    for (const near of [trees.lastUpTo(key, time), trees.firstFrom(key, time)])
      if (near !== NONE) meet(miss, side, trees.timeOf(near));
    this.#offered[side]!.set(row, miss);
  }

  /** The row has indeed found no match. */
  confirm(side: number, row: number): void {
    const miss = this.#offered[side]!.get(row);
    const samples = this.#samples[side]!;
    if (!miss || this.#byKey[side]!.has(miss.key)) return;
    if (samples.length === SAMPLES_MAX && miss.time < samples[0]!.time + this.#waitMs) return;
    if (samples.length === SAMPLES_MAX) this.#release(side, samples.shift()!.key);
    samples.push(miss);
    this.#byKey[side]!.set(miss.key, miss);
    this.#sampled = grownInts(this.#sampled, miss.key + 1);
    this.#sampled[miss.key]!++;
    this.#table.retain(miss.key);
    // Partners that came while its fate was still open.
    const partner = this.#byKey[1 - side]!.get(miss.key);
    const near = this.#sides[1 - side]!.firstTime(miss.key);
    if (near !== Infinity) meet(miss, side, near);
    if (partner) meet(miss, side, partner.time);
    if (partner) meet(partner, 1 - side, miss.time);
  }

  /** Every offer has been settled. */
  endBatch(): void {
    for (const offered of this.#offered) if (offered.size > 0) offered.clear();
  }

  /** Any record has come, even a late one. */
  onArrival(side: number, key: number, time: number): void {
    if (key >= this.#sampled.length || this.#sampled[key] === 0) return;
    const miss = this.#byKey[1 - side]!.get(key);
    if (miss) meet(miss, 1 - side, time);
  }

  /** No partner can come any more. */
  close(): void {
    this.#byKey.forEach((misses, side) => [...misses.keys()].forEach((key) => this.#release(side, key)));
  }

  report(side: number): MissReport {
    const samples = this.#samples[side]!;
    return { sampled: samples.length, gapsMs: samples.flatMap(({ gapMs }) => gapMs ?? []) };
  }

  #release(side: number, key: number): void {
    if (!this.#byKey[side]!.delete(key)) return;
    this.#sampled[key]!--;
    this.#table.release(key);
  }
}

function meet(miss: Miss, side: number, partnerTime: number): void {
  const gapMs = side === LEFT ? partnerTime - miss.time : miss.time - partnerTime;
  if (miss.gapMs === undefined || Math.abs(gapMs) < Math.abs(miss.gapMs)) miss.gapMs = gapMs;
}
