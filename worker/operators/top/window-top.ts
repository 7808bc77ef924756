/**
 * `top` with `perWindow`. A window's results all have its last instant as their time, and come before the watermark
 * reaches that. So there is a ranking for each key and time, which leaves with that very watermark.
 */
import type { Batch } from '../../../shared/batch/batch.js';
import { type NumberColumn, numberColumn } from '../../../shared/batch/column.js';
import type { RowFailure } from '../../../shared/batch/rejection.js';
import { DELETE, INSERT } from '../../../shared/batch/row-kinds.js';
import type { StepNode } from '../../../shared/job/steps/kinds.js';
import type { SubtaskContext } from '../../contracts/context.js';
import type { Fate } from '../../contracts/operator.js';
import type { DueQueue } from '../../state/due-queue.js';
import type { Entries } from '../../state/entries.js';
import { IdMap } from '../../state/id-map.js';
import type { KeyTable } from '../../state/key-table.js';
import type { StateTable } from '../../state/keyed-store.js';
import { grownInts, grownNumbers, IdPool, intsAt, NONE, numbersAt } from '../../state/lists.js';
import {
  type KeyedEnvironment,
  type KeyedOperator,
  type KeyedRows,
  type Waiting,
  waitingFor,
} from '../keyed/keyed-operator.js';
import { RankedOutput } from './ranked-output.js';
import { Rankings } from './rankings.js';

/** A key, a time, a root, and a place in the queue and in its window's map. */
const RANKING_BYTES = 48;

export class WindowTop implements KeyedOperator, StateTable {
  readonly output: RankedOutput;
  readonly #table: KeyTable;
  readonly #rankings: Rankings;
  readonly #ids = new IdPool();
  /** The rankings, by their time. */
  readonly #waiting: DueQueue;
  /** By time, and then by key. */
  readonly #windows = new Map<number, IdMap>();
  // By ranking.
  #keyOf: Int32Array = new Int32Array(0);
  #timeOf: Float64Array = new Float64Array(0);
  #wasKept = false;

  constructor(node: StepNode<'top'>, context: SubtaskContext, { store, timers, rowsTarget }: KeyedEnvironment) {
    this.#table = store.keys;
    this.#rankings = new Rankings(node, context);
    this.#waiting = timers.queue('event');
    this.output = new RankedOutput(node, this.#rankings.store, rowsTarget);
    store.declare('rankings', this);
  }

  read(batch: Batch, _side: number, failures: RowFailure[]): void {
    this.#rankings.read(batch, failures);
  }

  onRows({ keys, times, late, batch: { kinds } }: KeyedRows, from: number, to: number, watermark: number): number {
    for (let row = from; row < to; row++) {
      if (keys[row] === NONE) continue;
      if (times[row]! <= watermark) late.push(row);
      else if (kinds?.[row] === DELETE) this.#rankings.delete(this.#rankingOf(keys[row]!, times[row]!), row);
      else this.#wasKept = this.#rankings.insert(this.#rankingOf(keys[row]!, times[row]!), row);
    }
    this.#rankings.releaseDropped();
    return to;
  }

  onWatermark(watermark: number): boolean {
    while (this.#waiting.firstDue <= watermark) {
      if (this.output.isFull) return false;
      this.#fire(this.#waiting.firstId, this.#waiting.firstDue);
    }
    return true;
  }

  onClock(): boolean {
    return true;
  }

  inspect(): Waiting {
    return waitingFor(this.#waiting.firstDue);
  }

  fateOf({ late }: KeyedRows, watermark: number): Fate {
    return { outcome: late.length > 0 ? 'late' : this.#wasKept ? 'kept' : 'filtered', watermark, windows: [] };
  }

  get rows(): number {
    return this.#rankings.store.count;
  }

  get bytes(): number {
    return this.#rankings.bytes + RANKING_BYTES * this.#ids.used;
  }

  /** An entry for each row: its time, and then what `Rankings` saves. */
  save(): Entries {
    const { rankings, columns, records } = this.#rankings.save();
    const times = numberColumn(numbersAt(this.#timeOf, rankings));
    return { keys: intsAt(this.#keyOf, rankings), columns: [times, ...columns], records };
  }

  load({ keys, columns: [times, ...columns], records }: Entries): void {
    const rankings = keys.map((key, entry) => this.#rankingOf(key, (times as NumberColumn).values[entry]!));
    this.#rankings.load(rankings, columns, records!);
  }

  #rankingOf(key: number, time: number): number {
    let byKey = this.#windows.get(time);
    if (!byKey) this.#windows.set(time, (byKey = new IdMap()));
    const known = byKey.get(key);
    if (known !== NONE) return known;
    const ranking = this.#ids.take();
    this.#keyOf = grownInts(this.#keyOf, ranking + 1);
    this.#timeOf = grownNumbers(this.#timeOf, ranking + 1);
    this.#keyOf[ranking] = key;
    this.#timeOf[ranking] = time;
    byKey.add(key, ranking, this.#table.idBound);
    this.#table.retain(key);
    this.#waiting.set(ranking, time);
    return ranking;
  }

  #fire(ranking: number, time: number): void {
    const { best } = this.#rankings;
    for (let id = best.at(ranking, 0), rank = 1; id !== NONE; id = best.next(id))
      this.output.push(id, rank++, INSERT, time);
    this.#rankings.clear(ranking);
    this.#rankings.releaseDropped();
    this.#waiting.delete(ranking);
    this.#windows.delete(time);
    this.#table.release(this.#keyOf[ranking]!);
    this.#ids.give(ranking);
  }
}
