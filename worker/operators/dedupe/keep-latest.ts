/** `keep: latest`: a record replaces its key's kept one, unless that is newer. A key that is forgotten keeps its row. */
import type { Batch } from '../../../shared/batch/batch.js';
import { DELETE, INSERT } from '../../../shared/batch/row-kinds.js';
import type { StepNode } from '../../../shared/job/steps/kinds.js';
import type { SubtaskContext } from '../../contracts/context.js';
import type { Fate } from '../../contracts/operator.js';
import { NONE } from '../../state/lists.js';
import {
  type KeyedEnvironment,
  type KeyedOperator,
  type KeyedRows,
  type Waiting,
  waitingFor,
} from '../keyed/keyed-operator.js';
import { KeptRecords } from './kept-records.js';
import { SeenKeys } from './seen-keys.js';

export class KeepLatest implements KeyedOperator {
  readonly output: KeptRecords;
  readonly #seen: SeenKeys;
  readonly #isTimed: boolean;

  constructor(node: StepNode<'dedupe'>, context: SubtaskContext, environment: KeyedEnvironment) {
    this.#seen = new SeenKeys(node, context, environment);
    this.#isTimed = node.isTimed;
    this.output = new KeptRecords(node, context, environment);
  }

  read(batch: Batch): void {
    this.output.read(batch);
  }

  onRows({ keys, times }: KeyedRows, from: number, to: number, watermark: number): number {
    const records = this.output;
    let row = from;
    for (; row < to && !records.isFull; row++) {
      const key = keys[row]!;
      const time = this.#isTimed ? times[row]! : 0;
      if (key === NONE || (this.#seen.has(key) && time < this.#seen.timeOf(key))) continue;
      const isInOutput = records.isNew(key);
      if (!isInOutput && records.has(key)) records.emit(key, DELETE);
      records.set(key, row, time);
      if (!isInOutput) records.emit(key, INSERT);
      if (!this.#seen.keep(key, time, watermark)) this.#forget(key);
    }
    return row;
  }

  onWatermark(watermark: number): boolean {
    for (let key; (key = this.#seen.forgetNext(watermark)) !== NONE;) this.output.delete(key);
    return true;
  }

  onClock(): boolean {
    return true;
  }

  inspect(): Waiting {
    return waitingFor(Infinity);
  }

  fateOf(_: KeyedRows, watermark: number): Fate {
    return { outcome: this.output.length > 0 ? 'kept' : 'duplicate', watermark, windows: [] };
  }

  #forget(key: number): void {
    this.#seen.forget(key);
    this.output.delete(key);
  }
}
