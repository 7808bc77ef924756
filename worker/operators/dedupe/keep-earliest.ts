/**
 * `keep: earliest`: a key's record with the lowest time, and of equal ones the first to arrive. It leaves once the
 * watermark is past that time, since only then can no earlier one come without being late.
 */
import type { Batch } from '../../../shared/batch/batch.js';
import { INSERT } from '../../../shared/batch/row-kinds.js';
import type { StepNode } from '../../../shared/job/steps/kinds.js';
import type { SubtaskContext } from '../../contracts/context.js';
import type { Fate } from '../../contracts/operator.js';
import type { DueQueue } from '../../state/due-queue.js';
import { NONE } from '../../state/lists.js';
import {
  type KeyedEnvironment,
  type KeyedOperator,
  type KeyedRows,
  type Waiting,
  waitingFor,
} from '../keyed/keyed-operator.js';
import { RowOutput } from '../keyed/row-output.js';
import { KeyRecords } from './key-records.js';
import { SeenKeys } from './seen-keys.js';

export class KeepEarliest implements KeyedOperator {
  readonly output: RowOutput;
  readonly #seen: SeenKeys;
  readonly #records: KeyRecords;
  /** The keys whose record has not left yet, by the watermark that lets it. */
  readonly #waiting: DueQueue;
  #wasKept = false;

  constructor(node: StepNode<'dedupe'>, context: SubtaskContext, environment: KeyedEnvironment) {
    this.#seen = new SeenKeys(node, context, environment);
    this.#waiting = environment.timers.queue('event');
    this.#records = new KeyRecords(environment.store, (key) => this.#waiting.set(key, this.#seen.timeOf(key) + 1));
    this.output = new RowOutput(this.#records.store, { rowsTarget: environment.rowsTarget, isTimed: true });
  }

  read(batch: Batch): void {
    this.#records.store.read(batch);
    this.#wasKept = false;
  }

  onRows({ keys, times, late }: KeyedRows, from: number, to: number, watermark: number): number {
    for (let row = from; row < to; row++) {
      const key = keys[row]!;
      const time = times[row]!;
      if (key === NONE) continue;
      if (time < watermark) {
        late.push(row);
        continue;
      }
      if (this.#seen.has(key)) {
        this.#seen.noteDuplicate(key, time);
        if (time >= this.#seen.timeOf(key)) continue;
      }
      this.#seen.keep(key, time, watermark);
      this.#records.set(key, this.#records.store.add(row));
      this.#waiting.set(key, time + 1);
      this.#wasKept = true;
    }
    return to;
  }

  onWatermark(watermark: number): boolean {
    while (this.#waiting.firstDue <= watermark) {
      if (this.output.isFull) return false;
      const key = this.#waiting.firstId;
      this.#waiting.delete(key);
      this.output.push(this.#records.idOf(key), this.#seen.timeOf(key), INSERT);
      this.#records.delete(key);
    }
    while (this.#seen.forgetNext(watermark) !== NONE);
    return true;
  }

  onClock(): boolean {
    return true;
  }

  /** Like a window's, it is given in the step's own time, which runs a millisecond behind. */
  inspect(): Waiting {
    return waitingFor(this.#waiting.firstDue - 1);
  }

  fateOf({ late }: KeyedRows, watermark: number): Fate {
    return {
      outcome: late.length > 0 ? 'late' : this.#wasKept ? 'kept' : 'duplicate',
      watermark,
      windows: [],
    };
  }
}
