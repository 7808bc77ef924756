/**
 * `keep: latest`: a record replaces its key's kept one, unless that is newer. A key that is forgotten keeps its row.
 * A new record is at first only a row of the present batch, so one that is soon replaced is neither copied nor sent.
 */
import type { Batch } from '../../../shared/batch/batch.js';
import type { Marks } from '../../../shared/batch/marks.js';
import { DELETE, INSERT } from '../../../shared/batch/row-kinds.js';
import type { StepNode } from '../../../shared/job/steps/kinds.js';
import type { SubtaskContext } from '../../contracts/context.js';
import type { Effect, Fate } from '../../contracts/operator.js';
import { grownInts, IntList, NONE } from '../../state/lists.js';
import {
  type KeyedEnvironment,
  type KeyedOperator,
  type KeyedOutput,
  type KeyedRows,
  type Waiting,
  waitingFor,
} from '../keyed/keyed-operator.js';
import { RowOutput } from '../keyed/row-output.js';
import { KeyRecords } from './key-records.js';
import { SeenKeys } from './seen-keys.js';

export class KeepLatest implements KeyedOperator, KeyedOutput {
  readonly output: KeyedOutput = this;
  readonly #seen: SeenKeys;
  readonly #records: KeyRecords;
  readonly #isTimed: boolean;
  readonly #changes: RowOutput;
  /** The insertions that are still rows of the batch: for each its key, its row, and its place among the changes. */
  readonly #fresh = { keys: new IntList(), rows: new IntList(), places: new IntList() };
  /** By key: which of those is its record, if any. */
  #freshOf: Int32Array = new Int32Array(0);

  constructor(node: StepNode<'dedupe'>, context: SubtaskContext, environment: KeyedEnvironment) {
    this.#seen = new SeenKeys(node, context, environment);
    this.#records = new KeyRecords(environment.store);
    this.#isTimed = node.isTimed;
    this.#changes = new RowOutput(this.#records.store, { rowsTarget: environment.rowsTarget, isTimed: node.isTimed });
  }

  read(batch: Batch): void {
    this.#records.store.read(batch);
  }

  onRows({ keys, times }: KeyedRows, from: number, to: number, watermark: number): number {
    let row = from;
    for (; row < to && !this.isFull; row++) {
      const key = keys[row]!;
      const time = this.#isTimed ? times[row]! : 0;
      if (key === NONE) continue;
      if (this.#seen.has(key)) {
        this.#seen.noteDuplicate(key, time);
        if (time < this.#seen.timeOf(key)) continue;
      }
      this.#replace(key, row, time);
      if (this.#seen.keep(key, time, watermark)) continue;
      this.#seen.forget(key);
      this.#forget(key);
    }
    return row;
  }

  onWatermark(watermark: number): boolean {
    for (let key; (key = this.#seen.forgetNext(watermark)) !== NONE;) this.#forget(key);
    return true;
  }

  onClock(): boolean {
    return true;
  }

  inspect(): Waiting {
    return waitingFor(Infinity);
  }

  fateOf(_: KeyedRows, watermark: number): Fate {
    return { outcome: this.length > 0 ? 'kept' : 'duplicate', watermark, windows: [] };
  }

  get length(): number {
    return this.#changes.length;
  }

  get isFull(): boolean {
    return this.#changes.isFull;
  }

  take(marks: Marks): Effect[] {
    const { keys, rows, places } = this.#fresh;
    const { store } = this.#records;
    for (let fresh = 0; fresh < keys.length; fresh++) {
      const key = keys.items[fresh]!;
      const id = (this.#changes.ids.items[places.items[fresh]!] = store.add(rows.items[fresh]!));
      if (this.#freshOf[key] === fresh) {
        this.#records.set(key, id);
        this.#freshOf[key] = NONE;
      } else {
        store.release(id);
      }
    }
    keys.length = rows.length = places.length = 0;
    return this.#changes.take(marks);
  }

  #replace(key: number, row: number, time: number): void {
    const { keys, rows, places } = this.#fresh;
    if (key >= this.#freshOf.length) this.#freshOf = grownInts(this.#freshOf, key + 1, NONE);
    const fresh = this.#freshOf[key]!;
    if (fresh !== NONE) {
      rows.items[fresh] = row;
      this.#changes.times.items[places.items[fresh]!] = time;
      return;
    }
    const old = this.#records.idOf(key);
    if (old !== NONE) this.#changes.push(old, this.#seen.timeOf(key), DELETE);
    this.#freshOf[key] = keys.length;
    keys.push(key);
    rows.push(row);
    places.push(this.length);
    this.#changes.push(NONE, time, INSERT);
  }

  #forget(key: number): void {
    this.#records.delete(key);
    if (key < this.#freshOf.length) this.#freshOf[key] = NONE;
  }
}
