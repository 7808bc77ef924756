/**
 * The rows that a `top` step keeps, in order, in any number of rankings that are each known by a small number. A ranking
 * of an append-only stream holds only its best `limit`. One of an updating stream holds all, since any may move up.
 */
import type { Batch } from '../../../shared/batch/batch.js';
import type { Column } from '../../../shared/batch/column.js';
import type { RowFailure } from '../../../shared/batch/rejection.js';
import type { StepNode } from '../../../shared/job/steps/kinds.js';
import type { SubtaskContext } from '../../contracts/context.js';
import { IntList, NONE } from '../../state/lists.js';
import type { PackedRows } from '../../state/rows/packed-rows.js';
import { RowStore } from '../../state/rows/row-store.js';
import { EqualRows } from './equal-rows.js';
import { AT_THE_END, RankedLists } from './ranked-lists.js';
import { SortKeys } from './sort-keys.js';

/** A node in a list, and about as much for what else knows the row. */
const ROW_BYTES = 32;

const UNMATCHED_DELETION =
  'It was told to take back a row that it does not hold, and ignored that, so a row may stay in its ranking for too long. ' +
  'Either it joined the job after that row had passed, or a function before it answers differently for the same record.';

/** Told of every row that enters or leaves a ranking, with the place, from 0, that it takes or had. */
export interface RankingWatcher {
  onAdded(ranking: number, id: number, place: number): void;
  /** The row is the watcher's to `release`. */
  onRemoved(ranking: number, id: number, place: number): void;
}

export class Rankings {
  readonly store = new RowStore('all');
  readonly lists = new RankedLists();
  readonly #limit: number;
  readonly #watcher: RankingWatcher;
  readonly #warn: (sentence: string) => void;
  readonly #sortKeys: SortKeys;
  /** Only for an updating stream. */
  readonly #equalRows: EqualRows | undefined;

  constructor({ by, limit, retracts }: StepNode<'top'>, { warn }: SubtaskContext, watcher: RankingWatcher) {
    this.#limit = limit;
    this.#watcher = watcher;
    this.#warn = warn;
    this.#sortKeys = new SortKeys(by, warn);
    this.#equalRows = retracts ? new EqualRows(this.store) : undefined;
  }

  get bytes(): number {
    const { bytes, count } = this.store;
    return bytes + ROW_BYTES * count + this.#sortKeys.bytes(count);
  }

  read(batch: Batch, failures: RowFailure[]): void {
    this.store.read(batch);
    this.#sortKeys.read(batch, failures);
  }

  /** Takes a row of the present batch. False if it can never be among the best, and is not kept. */
  insert(ranking: number, row: number): boolean {
    const { lists } = this;
    const last = this.#equalRows ? NONE : lists.at(ranking, this.#limit - 1);
    if (last !== NONE && !this.#sortKeys.beats(row, last)) return false;
    const id = this.store.add(row);
    this.#sortKeys.keep(row, id);
    this.#equalRows?.add(ranking, id);
    if (last !== NONE) this.#remove(ranking, last, this.#limit - 1);
    this.#watcher.onAdded(ranking, id, lists.add(ranking, id, this.#sortKeys, row));
    return true;
  }

  /** Takes back the row that equals this one of the present batch. */
  delete(ranking: number, row: number): void {
    const deletion = this.store.add(row);
    const id = this.#equalRows?.find(ranking, deletion) ?? NONE;
    this.store.release(deletion);
    if (id === NONE) this.#warn(UNMATCHED_DELETION);
    else this.#remove(ranking, id, this.lists.placeOf(id));
  }

  /** It can still be read until the output is next taken. */
  release(id: number): void {
    this.#sortKeys.release(id);
    this.store.release(id);
  }

  /** Releases all its rows, and tells no watcher. */
  clear(ranking: number): void {
    for (let id = this.lists.at(ranking, 0); id !== NONE; id = this.lists.next(id)) {
      this.#equalRows?.remove(id);
      this.release(id);
    }
    this.lists.clear(ranking);
  }

  /** An entry for each row, best first, which keeps the order of ties. `rankings` says whose each is. */
  save(): { rankings: Int32Array; columns: Column[]; records: PackedRows } {
    const { lists } = this;
    const [ids, rankings] = [new IntList(), new IntList()];
    for (let ranking = 0; ranking < lists.listBound; ranking++) {
      for (let id = lists.at(ranking, 0); id !== NONE; id = lists.next(id)) {
        ids.push(id);
        rankings.push(ranking);
      }
    }
    return {
      rankings: rankings.view(),
      columns: this.#sortKeys.save(ids.view()),
      records: this.store.pack(ids.view()),
    };
  }

  /** Takes what `save` gave, and tells `onLoaded` in place of the watcher. */
  load(
    rankings: Int32Array,
    columns: readonly Column[],
    records: PackedRows,
    onLoaded?: (id: number, place: number) => void,
  ): void {
    this.#sortKeys.readSaved(columns);
    this.store.load(records).forEach((id, entry) => {
      this.#sortKeys.keep(entry, id);
      this.#equalRows?.add(rankings[entry]!, id);
      const place = this.lists.add(rankings[entry]!, id, AT_THE_END, entry);
      onLoaded?.(id, place);
    });
  }

  #remove(ranking: number, id: number, place: number): void {
    this.#equalRows?.remove(id);
    this.lists.remove(ranking, id);
    this.#watcher.onRemoved(ranking, id, place);
  }
}
