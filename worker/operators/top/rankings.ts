/**
 * The rows that a `top` step keeps, in any number of rankings that are each known by a small number. A ranking has its
 * `best`, in order. If its input is an updating stream it has all others in reserve, since any of them may move up.
 */
import type { Batch } from '../../../shared/batch/batch.js';
import { type Column, type NumberColumn, numberColumn } from '../../../shared/batch/column.js';
import type { RowFailure } from '../../../shared/batch/rejection.js';
import type { StepNode } from '../../../shared/job/steps/kinds.js';
import type { SubtaskContext } from '../../contracts/context.js';
import { grownNumbers, IntList, NONE, numbersAt } from '../../state/lists.js';
import type { PackedRows } from '../../state/rows/packed-rows.js';
import { RowStore } from '../../state/rows/row-store.js';
import { rejectFieldless } from '../fieldless-records.js';
import { unmatchedDeletion } from '../unmatched-deletion.js';
import { EqualRows } from './equal-rows.js';
import { AT_THE_END, RankedLists } from './ranked-lists.js';
import { Reserves } from './reserves.js';
import { SortKeys } from './sort-keys.js';

/** A node in a list or a heap, and as much again for what else knows the row. */
const ROW_BYTES = 40;

/** Told of every row that enters or leaves a ranking's best, with the place, from 0, that it takes or had. */
export interface RankingWatcher {
  onEntered(ranking: number, id: number, place: number): void;
  onLeft(ranking: number, id: number, place: number): void;
  onLoaded(id: number, place: number): void;
}

export class Rankings {
  readonly store = new RowStore('all');
  readonly best = new RankedLists();
  readonly #limit: number;
  readonly #rankField: string | undefined;
  readonly #retracts: boolean;
  readonly #watcher: RankingWatcher | undefined;
  readonly #warn: (sentence: string) => void;
  readonly #unmatchedWarning: string;
  readonly #sortKeys: SortKeys;
  readonly #reserves = new Reserves((one, other) => this.#isBetter(one, other));
  readonly #equalRows = new EqualRows(this.store);
  /** By row. */
  #arrivals: Float64Array = new Float64Array(0);
  #nextArrival = 0;
  /** Rows that are in no ranking any more. */
  readonly #dropped = new IntList();

  constructor(node: StepNode<'top'>, { warn }: SubtaskContext, watcher?: RankingWatcher) {
    const { by, limit, rank, retracts, ttlMs } = node;
    this.#limit = limit;
    this.#rankField = rank;
    this.#retracts = retracts;
    this.#watcher = watcher;
    this.#warn = warn;
    this.#unmatchedWarning = unmatchedDeletion('a row may stay in its ranking for too long', ttlMs !== null);
    this.#sortKeys = new SortKeys(by, warn);
  }

  get bytes(): number {
    const { bytes, count } = this.store;
    return bytes + ROW_BYTES * count + this.#sortKeys.bytes(count);
  }

  read(batch: Batch, failures: RowFailure[]): void {
    if (this.#rankField !== undefined) rejectFieldless(batch, this.#rankField, failures);
    this.store.read(batch);
    this.#sortKeys.read(batch, failures);
  }

  /** Takes a row of the present batch. False if it can never be among the best, and is not kept. */
  insert(ranking: number, row: number): boolean {
    const last = this.best.at(ranking, this.#limit - 1);
    const isAmongBest = last === NONE || this.#sortKeys.beats(row, last);
    if (!isAmongBest && !this.#retracts) return false;
    const id = this.store.add(row);
    this.#admit(ranking, id, row, this.#nextArrival++);
    if (!isAmongBest) {
      this.#reserves.add(ranking, id);
      return true;
    }
    if (last !== NONE) this.#pushOut(ranking, last);
    const place = this.best.add(ranking, id, this.#sortKeys, row);
    this.#watcher?.onEntered(ranking, id, place);
    return true;
  }

  /** Takes back the row that equals this one of the present batch. */
  delete(ranking: number, row: number): void {
    const deletion = this.store.add(row);
    const id = this.#equalRows.find(ranking, deletion);
    this.store.release(deletion);
    if (id === NONE) return this.#warn(this.#unmatchedWarning);
    this.#drop(id);
    if (!this.best.has(id)) return this.#reserves.remove(ranking, id);
    this.#watcher?.onLeft(ranking, id, this.best.placeOf(id));
    this.best.remove(ranking, id);
    this.#moveUp(ranking);
  }

  /** Drops all its rows, and tells no watcher. */
  clear(ranking: number): void {
    const from = this.#dropped.length;
    this.#list(ranking, this.#dropped);
    for (let at = from; at < this.#dropped.length; at++) {
      const id = this.#dropped.items[at]!;
      if (this.#retracts) this.#equalRows.remove(id);
      if (this.best.has(id)) this.best.remove(ranking, id);
    }
    this.#reserves.clear(ranking);
  }

  /** Call it once all that must take back a dropped row is in the output. They go when that is next taken. */
  releaseDropped(): void {
    for (let at = 0; at < this.#dropped.length; at++) {
      this.#sortKeys.release(this.#dropped.items[at]!);
      this.store.release(this.#dropped.items[at]!);
    }
    this.#dropped.length = 0;
  }

  /** An entry for each row, a ranking's best first: its number of arrival, and what it is ranked by. */
  save(): { rankings: Int32Array; columns: Column[]; records: PackedRows } {
    const [listed, rankings] = [new IntList(), new IntList()];
    for (let ranking = 0; ranking < this.best.listBound; ranking++) {
      this.#list(ranking, listed);
      while (rankings.length < listed.length) rankings.push(ranking);
    }
    const ids = listed.view();
    const columns = [numberColumn(numbersAt(this.#arrivals, ids)), ...this.#sortKeys.save(ids)];
    return { rankings: rankings.view(), columns, records: this.store.pack(ids) };
  }

  load(rankings: Int32Array, [arrivalColumn, ...columns]: readonly Column[], records: PackedRows): void {
    const arrivals = (arrivalColumn as NumberColumn).values;
    const ids = this.store.load(records);
    this.#sortKeys.readSaved(columns);
    // Of equal rows, a deletion takes the one that was admitted first.
    for (const entry of Int32Array.from(ids.keys()).sort((a, b) => arrivals[a]! - arrivals[b]!)) {
      this.#admit(rankings[entry]!, ids[entry]!, entry, arrivals[entry]!);
      this.#nextArrival = Math.max(this.#nextArrival, arrivals[entry]! + 1);
    }
    ids.forEach((id, entry) => {
      const ranking = rankings[entry]!;
      if (this.best.sizeOf(ranking) === this.#limit) return this.#reserves.add(ranking, id);
      const place = this.best.add(ranking, id, AT_THE_END, entry);
      this.#watcher?.onLoaded(id, place);
    });
  }

  #admit(ranking: number, id: number, row: number, arrival: number): void {
    this.#sortKeys.keep(row, id);
    this.#arrivals = grownNumbers(this.#arrivals, id + 1);
    this.#arrivals[id] = arrival;
    if (this.#retracts) this.#equalRows.add(ranking, id);
  }

  #drop(id: number): void {
    if (this.#retracts) this.#equalRows.remove(id);
    this.#dropped.push(id);
  }

  #pushOut(ranking: number, last: number): void {
    this.best.remove(ranking, last);
    this.#watcher?.onLeft(ranking, last, this.#limit - 1);
    if (this.#retracts) this.#reserves.add(ranking, last);
    else this.#drop(last);
  }

  #moveUp(ranking: number): void {
    const next = this.#reserves.bestOf(ranking);
    if (next === NONE) return;
    this.#reserves.remove(ranking, next);
    this.best.add(ranking, next, AT_THE_END, next);
    this.#watcher?.onEntered(ranking, next, this.#limit - 1);
  }

  #list(ranking: number, ids: IntList): void {
    for (let id = this.best.at(ranking, 0); id !== NONE; id = this.best.next(id)) ids.push(id);
    this.#reserves.list(ranking, ids);
  }

  #isBetter(one: number, other: number): boolean {
    return (this.#sortKeys.compare(one, other) || this.#arrivals[one]! - this.#arrivals[other]!) < 0;
  }
}
