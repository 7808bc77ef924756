/** `keep: first`: a key's first record passes at once, as it is. Only keys are remembered. */
import { Batch } from '../../../shared/batch/batch.js';
import { type Marks, NO_MARKS } from '../../../shared/batch/marks.js';
import type { StepNode } from '../../../shared/job/steps/kinds.js';
import type { SubtaskContext } from '../../contracts/context.js';
import type { Effect, Fate } from '../../contracts/operator.js';
import { IntList, NONE } from '../../state/lists.js';
import {
  type KeyedEnvironment,
  type KeyedOperator,
  type KeyedOutput,
  type KeyedRows,
  type Waiting,
  waitingFor,
} from '../keyed/keyed-operator.js';
import { SeenKeys } from './seen-keys.js';

export class KeepFirst implements KeyedOperator, KeyedOutput {
  readonly output: KeyedOutput = this;
  /** It is never longer than the batch that it is cut from. */
  readonly isFull = false;
  readonly #seen: SeenKeys;
  readonly #kept = new IntList();
  #batch: Batch | undefined;

  constructor(node: StepNode<'dedupe'>, context: SubtaskContext, environment: KeyedEnvironment) {
    this.#seen = new SeenKeys(node, context, environment);
  }

  read(batch: Batch): void {
    this.#batch = batch;
  }

  onRows({ keys, times }: KeyedRows, from: number, to: number, watermark: number): number {
    for (let row = from; row < to; row++) {
      const key = keys[row]!;
      if (key === NONE) continue;
      const time = times.length > 0 ? times[row]! : 0;
      if (this.#seen.has(key)) {
        this.#seen.noteDuplicate(key, time);
      } else {
        this.#seen.keep(key, time, watermark);
        this.#kept.push(row);
      }
    }
    return to;
  }

  onWatermark(watermark: number): boolean {
    while (this.#seen.forgetNext(watermark) !== NONE);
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
    return this.#kept.length;
  }

  take(marks: Marks): Effect[] {
    const kept = this.#batch?.with({ selected: undefined, marks: NO_MARKS }).select(new Uint32Array(this.#kept.view()));
    this.#batch = undefined;
    this.#kept.length = 0;
    return [{ out: (kept ?? Batch.ofColumns(0, [])).with({ marks }) }];
  }
}
