/**
 * `top` without `perWindow`: a ranking for each key, as an updating stream. Its changes leave at the end of each batch,
 * so a row that enters and is pushed out again within one is never sent.
 */
import type { Batch } from '../../../shared/batch/batch.js';
import { type Marks, NO_MARKS } from '../../../shared/batch/marks.js';
import type { RowFailure } from '../../../shared/batch/rejection.js';
import { DELETE } from '../../../shared/batch/row-kinds.js';
import type { StepNode } from '../../../shared/job/steps/kinds.js';
import type { SubtaskContext } from '../../contracts/context.js';
import type { Effect, Fate } from '../../contracts/operator.js';
import type { Entries } from '../../state/entries.js';
import type { KeyTable } from '../../state/key-table.js';
import { KeyTtl, TTL_TABLE } from '../../state/key-ttl.js';
import type { StateTable } from '../../state/keyed-store.js';
import { grownInts, NONE } from '../../state/lists.js';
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

/** A place in the arrays by key. */
const KEY_BYTES = 20;

/** A key's id is the number of its ranking. */
export class UpdatingTop implements KeyedOperator, StateTable {
  /** Its rows have no event time, so their place among the watermarks means nothing. */
  readonly output: KeyedOutput = { length: 0, isFull: false, take: (marks) => this.#takeChanges(marks) };
  readonly #table: KeyTable;
  readonly #changes: RankingChanges;
  readonly #rankings: Rankings;
  readonly #shown: RankedOutput;
  readonly #ttl: KeyTtl;
  /** By key. */
  #isOpen: Int32Array = new Int32Array(0);
  #wasKept = false;

  constructor(node: StepNode<'top'>, context: SubtaskContext, { store, timers, rowsTarget }: KeyedEnvironment) {
    this.#table = store.keys;
    this.#changes = new RankingChanges(node, context);
    this.#rankings = this.#changes.rankings;
    this.#shown = new RankedOutput(node, this.#rankings.store, rowsTarget);
    this.#ttl = new KeyTtl(node.ttlMs, context.clock, timers.queue('wall'));
    store.declare('rankings', this);
    store.declare(TTL_TABLE, this.#ttl);
  }

  read(batch: Batch, _side: number, failures: RowFailure[]): void {
    this.#rankings.read(batch, failures);
  }

  onRows({ keys, batch: { kinds } }: KeyedRows, from: number, to: number): number {
    const nowMs = this.#ttl.nowMs();
    this.#makeRoom();
    for (let row = from; row < to; row++) {
      const key = keys[row]!;
      if (key === NONE) continue;
      if (kinds?.[row] === DELETE) {
        this.#rankings.delete(key, row);
      } else {
        this.#open(key);
        this.#wasKept = this.#rankings.insert(key, row);
      }
      if (this.#isOpen[key] === 1) this.#ttl.touch(key, nowMs);
    }
    return to;
  }

  onWatermark(): boolean {
    return true;
  }

  /** A forgotten key's rows are taken back, or they would stand among those of its next ranking. */
  onClock(nowMs: number): boolean {
    for (let key; (key = this.#ttl.firstExpired(nowMs)) !== NONE;) {
      if (this.#shown.isFull) return false;
      this.#close(key);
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

  /** An entry for each row. */
  save(): Entries {
    const { rankings: keys, columns, records } = this.#rankings.save();
    return { keys, columns, records };
  }

  load({ keys, columns, records }: Entries): void {
    const nowMs = this.#ttl.nowMs();
    this.#makeRoom();
    for (const key of keys) {
      this.#open(key);
      this.#ttl.touch(key, nowMs);
    }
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
  }

  #close(key: number): void {
    this.#changes.forget(key, this.#shown);
    this.#isOpen[key] = 0;
    this.#ttl.forget(key);
    this.#table.release(key);
  }

  #makeRoom(): void {
    this.#isOpen = grownInts(this.#isOpen, this.#table.idBound);
  }
}
