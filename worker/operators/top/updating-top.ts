/**
 * `top` without `perWindow`: a ranking for each key, as an updating stream. Its changes leave at the end of each batch,
 * so a row that enters and is pushed out again within one is never sent.
 */
import type { Batch } from '../../../shared/batch/batch.js';
import { type NumberColumn, numberColumn } from '../../../shared/batch/column.js';
import { type Marks, NO_MARKS } from '../../../shared/batch/marks.js';
import type { RowFailure } from '../../../shared/batch/rejection.js';
import { DELETE } from '../../../shared/batch/row-kinds.js';
import type { StepNode } from '../../../shared/job/steps/kinds.js';
import type { SubtaskContext } from '../../contracts/context.js';
import type { Effect, Fate } from '../../contracts/operator.js';
import type { DueQueue } from '../../state/due-queue.js';
import type { Entries } from '../../state/entries.js';
import type { KeyTable } from '../../state/key-table.js';
import type { StateTable } from '../../state/keyed-store.js';
import { grownInts, grownNumbers, NONE, numbersAt } from '../../state/lists.js';
import {
  type KeyedEnvironment,
  type KeyedOperator,
  type KeyedOutput,
  type KeyedRows,
  type Waiting,
  waitingFor,
} from '../keyed/keyed-operator.js';
import { RankedOutput } from './ranked-output.js';
import { RankingChanges } from './ranking-changes.js';
import type { Rankings } from './rankings.js';

/** A place in the arrays by key, and in the queue. */
const KEY_BYTES = 44;

/** A key's id is the number of its ranking. */
export class UpdatingTop implements KeyedOperator, StateTable {
  /** Its rows have no event time, so their place among the watermarks means nothing. */
  readonly output: KeyedOutput = { length: 0, isFull: false, take: (marks) => this.#takeChanges(marks) };
  readonly #ttlMs: number | null;
  readonly #clock: SubtaskContext['clock'];
  readonly #table: KeyTable;
  readonly #changes: RankingChanges;
  readonly #rankings: Rankings;
  readonly #shown: RankedOutput;
  /** Keys by when their `ttl` runs out. */
  readonly #expiries: DueQueue;
  // By key.
  #isOpen: Int32Array = new Int32Array(0);
  #lastSeenMs: Float64Array = new Float64Array(0);
  #wasKept = false;

  constructor(node: StepNode<'top'>, context: SubtaskContext, { store, timers, rowsTarget }: KeyedEnvironment) {
    this.#ttlMs = node.ttlMs;
    this.#clock = context.clock;
    this.#table = store.keys;
    this.#changes = new RankingChanges(node, context);
    this.#rankings = this.#changes.rankings;
    this.#shown = new RankedOutput(node, this.#rankings.store, rowsTarget);
    this.#expiries = timers.queue('wall');
    store.declare('rankings', this);
  }

  read(batch: Batch, _side: number, failures: RowFailure[]): void {
    this.#rankings.read(batch, failures);
  }

  onRows({ keys, batch: { kinds } }: KeyedRows, from: number, to: number): number {
    const nowMs = this.#ttlMs === null ? 0 : this.#clock.nowMs();
    this.#makeRoom();
    for (let row = from; row < to; row++) {
      const key = keys[row]!;
      if (key === NONE) continue;
      this.#lastSeenMs[key] = nowMs;
      if (kinds?.[row] === DELETE) {
        this.#rankings.delete(key, row);
      } else {
        this.#open(key);
        this.#wasKept = this.#rankings.insert(key, row);
      }
    }
    return to;
  }

  onWatermark(): boolean {
    return true;
  }

  /** As in Flink, a key that is forgotten keeps its last rows downstream. */
  onClock(nowMs: number): boolean {
    while (this.#expiries.firstDue <= nowMs) {
      const key = this.#expiries.firstId;
      const expiryMs = this.#lastSeenMs[key]! + this.#ttlMs!;
      if (expiryMs > nowMs) this.#expiries.set(key, expiryMs);
      else this.#close(key);
    }
    return true;
  }

  inspect(): Waiting {
    return waitingFor(Infinity);
  }

  fateOf(_: KeyedRows, watermark: number): Fate {
    return { outcome: this.#wasKept ? 'kept' : 'filtered', watermark, windows: [] };
  }

  get rows(): number {
    return this.#rankings.store.count;
  }

  get bytes(): number {
    return this.#rankings.bytes + KEY_BYTES * this.#table.retainedCount;
  }

  /** An entry for each row: when its key last had a record, and then what `Rankings` saves. */
  save(): Entries {
    const { rankings: keys, columns, records } = this.#rankings.save();
    return { keys, columns: [numberColumn(numbersAt(this.#lastSeenMs, keys)), ...columns], records };
  }

  load({ keys, columns: [lastSeenMs, ...columns], records }: Entries): void {
    const nowMs = this.#clock.nowMs();
    this.#makeRoom();
    keys.forEach((key, entry) => {
      // It is 0 if the step had no `ttl`.
      this.#lastSeenMs[key] = (lastSeenMs as NumberColumn).values[entry] || (this.#ttlMs === null ? 0 : nowMs);
      this.#open(key);
    });
    this.#rankings.load(keys, columns, records!);
  }

  *#takeChanges(marks: Marks): Iterable<Effect> {
    const { changed } = this.#changes;
    for (let at = 0; at < changed.length; at++) {
      const key = changed.items[at]!;
      if (this.#shown.isFull) yield* this.#shown.take(NO_MARKS);
      this.#changes.show(key, this.#shown);
      if (this.#rankings.best.sizeOf(key) === 0) this.#close(key);
    }
    changed.length = 0;
    this.#rankings.releaseDropped();
    yield* this.#shown.take(marks);
  }

  #open(key: number): void {
    if (this.#isOpen[key] === 1) return;
    this.#isOpen[key] = 1;
    this.#table.retain(key);
    if (this.#ttlMs !== null) this.#expiries.set(key, this.#lastSeenMs[key]! + this.#ttlMs);
  }

  #close(key: number): void {
    this.#changes.forget(key);
    this.#isOpen[key] = 0;
    this.#expiries.delete(key);
    this.#table.release(key);
  }

  #makeRoom(): void {
    this.#isOpen = grownInts(this.#isOpen, this.#table.idBound);
    this.#lastSeenMs = grownNumbers(this.#lastSeenMs, this.#table.idBound);
  }
}
