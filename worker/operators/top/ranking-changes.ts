/**
 * Works out how the rankings differ from what the readers downstream have been shown. It notes which rows have crossed
 * the limit and which places have been touched, so its cost is that of the changes, however long a ranking is.
 */
import { DELETE, INSERT } from '../../../shared/batch/row-kinds.js';
import type { StepNode } from '../../../shared/job/steps/kinds.js';
import type { SubtaskContext } from '../../contracts/context.js';
import { grownInts, IntList, NONE } from '../../state/lists.js';
import type { RankedOutput } from './ranked-output.js';
import { Rankings, type RankingWatcher } from './rankings.js';

/** In place of a rank. */
const HIDDEN = 0;
/** In place of the next in a chain, for a row or a ranking that has not changed. */
const UNCHANGED = -2;

export class RankingChanges implements RankingWatcher {
  readonly rankings: Rankings;
  /** Those that have changed since they were last shown. */
  readonly changed = new IntList();
  readonly #showsRanks: boolean;

  // By row.
  /** The rank under which it was last shown. Where ranks are not shown, all that counts is whether it has one. */
  #shownRanks: Int32Array = new Int32Array(0);
  /** Chains a ranking's rows that have entered or left its best. */
  #nextCrossers: Int32Array = new Int32Array(0);

  // By ranking.
  #firstCrossers: Int32Array = new Int32Array(0);
  /** No row before this place has moved. */
  #firstPlaces: Int32Array = new Int32Array(0);
  /** The rows after this place have all moved alike. */
  #lastPlaces: Int32Array = new Int32Array(0);

  /** Within one call: the rows that had the places which are being compared. */
  #before: Int32Array = new Int32Array(0);

  constructor(node: StepNode<'top'>, context: SubtaskContext) {
    this.rankings = new Rankings(node, context, this);
    this.#showsRanks = node.rank !== undefined;
  }

  /** A restored row has been shown. */
  onLoaded(id: number, place: number): void {
    this.#makeRoomFor(id);
    this.#shownRanks[id] = place + 1;
  }

  onEntered(ranking: number, id: number, place: number): void {
    this.#makeRoomFor(id);
    this.#noteCrosser(ranking, id, place);
    this.#lastPlaces[ranking]!++;
  }

  onLeft(ranking: number, id: number, place: number): void {
    this.#noteCrosser(ranking, id, place);
  }

  /** Drops the rows of a ranking that has no changes, and takes back those that were shown. */
  forget(ranking: number, output: RankedOutput): void {
    const { best } = this.rankings;
    for (let id = best.at(ranking, 0); id !== NONE; id = best.next(id)) {
      output.push(id, this.#shownRanks[id]!, DELETE);
      this.#shownRanks[id] = HIDDEN;
    }
    this.rankings.clear(ranking);
  }

  /** Gives the changes of one of the `changed`. */
  show(ranking: number, output: RankedOutput): void {
    if (this.#showsRanks) this.#showPlaces(ranking, output);
    else this.#showMembers(ranking, output);
    for (let id = this.#firstCrossers[ranking]!, next; id !== NONE; id = next) {
      next = this.#nextCrossers[id]!;
      this.#nextCrossers[id] = UNCHANGED;
    }
    this.#firstCrossers[ranking] = UNCHANGED;
  }

  /** Deletions come first, since a row that enters may have the key of one that leaves. */
  #showMembers(ranking: number, output: RankedOutput): void {
    const { best } = this.rankings;
    const ranks = this.#shownRanks;
    for (let id = this.#firstCrossers[ranking]!; id !== NONE; id = this.#nextCrossers[id]!) {
      if (ranks[id] === HIDDEN || best.has(id)) continue;
      output.push(id, HIDDEN, DELETE);
      ranks[id] = HIDDEN;
    }
    for (let id = this.#firstCrossers[ranking]!; id !== NONE; id = this.#nextCrossers[id]!) {
      if (ranks[id] !== HIDDEN || !best.has(id)) continue;
      output.push(id, HIDDEN, INSERT);
      ranks[id] = 1;
    }
  }

  /** Each place that has another row is one update. */
  #showPlaces(ranking: number, output: RankedOutput): void {
    const { best } = this.rankings;
    const ranks = this.#shownRanks;
    const from = this.#firstPlaces[ranking]!;
    const first = best.at(ranking, from);
    let count = 0;
    let end = from;
    for (let id = this.#firstCrossers[ranking]!; id !== NONE; id = this.#nextCrossers[id]!)
      if (!best.has(id)) count += this.#noteFormerPlace(id, from);
    for (let id = first; id !== NONE; id = best.next(id), end++) {
      if (end > this.#lastPlaces[ranking]! && ranks[id] === end + 1) break;
      count += this.#noteFormerPlace(id, from);
    }
    for (let at = 0, id = first; at < count || from + at < end; at++) {
      const old = at < count ? this.#before[at]! : NONE;
      const now = from + at < end ? id : NONE;
      if (old !== now && old !== NONE) output.push(old, from + at + 1, DELETE);
      if (now === NONE) continue;
      if (old !== now) output.push(now, from + at + 1, INSERT);
      ranks[now] = from + at + 1;
      id = best.next(id);
    }
  }

  /** Moves its shown rank into `#before`. Returns 1 if it had one. */
  #noteFormerPlace(id: number, from: number): number {
    const rank = this.#shownRanks[id]!;
    if (rank === HIDDEN) return 0;
    this.#before = grownInts(this.#before, rank - from);
    this.#before[rank - 1 - from] = id;
    this.#shownRanks[id] = HIDDEN;
    return 1;
  }

  #makeRoomFor(id: number): void {
    this.#shownRanks = grownInts(this.#shownRanks, id + 1);
    this.#nextCrossers = grownInts(this.#nextCrossers, id + 1, UNCHANGED);
  }

  #noteCrosser(ranking: number, id: number, place: number): void {
    if (ranking >= this.#firstCrossers.length) {
      this.#firstCrossers = grownInts(this.#firstCrossers, ranking + 1, UNCHANGED);
      this.#firstPlaces = grownInts(this.#firstPlaces, this.#firstCrossers.length);
      this.#lastPlaces = grownInts(this.#lastPlaces, this.#firstCrossers.length);
    }
    if (this.#firstCrossers[ranking] === UNCHANGED) {
      this.#firstCrossers[ranking] = NONE;
      this.#firstPlaces[ranking] = this.#lastPlaces[ranking] = place;
      this.changed.push(ranking);
    }
    this.#firstPlaces[ranking] = Math.min(this.#firstPlaces[ranking]!, place);
    this.#lastPlaces[ranking] = Math.max(this.#lastPlaces[ranking]!, place);
    if (this.#nextCrossers[id] !== UNCHANGED) return;
    this.#nextCrossers[id] = this.#firstCrossers[ranking]!;
    this.#firstCrossers[ranking] = id;
  }
}
