/** What a keyed `process` has emitted, and has not left yet. */
import { Batch } from '../../../shared/batch/batch.js';
import type { Marks } from '../../../shared/batch/marks.js';
import type { Effect } from '../../contracts/operator.js';
import { NumberList } from '../../state/lists.js';
import type { KeyedOutput } from '../keyed/keyed-operator.js';

export class Emitted implements KeyedOutput {
  /** The last that was passed on. */
  watermark: number;
  readonly #isTimed: boolean;
  readonly #rowsTarget: number;
  readonly #times = new NumberList();
  #records: unknown[] = [];

  constructor(isTimed: boolean, rowsTarget: number, watermark: number) {
    this.#isTimed = isTimed;
    this.#rowsTarget = rowsTarget;
    this.watermark = watermark;
  }

  get length(): number {
    return this.#records.length;
  }

  get isFull(): boolean {
    return this.#records.length >= this.#rowsTarget;
  }

  add(record: unknown, time: number): void {
    this.#records.push(record);
    this.#times.push(time);
  }

  take(marks: Marks): Effect[] {
    const times = this.#isTimed ? this.#times.view().slice() : undefined;
    const out = Batch.ofRecords(this.#records, { marks, times });
    this.#records = [];
    this.#times.length = 0;
    this.watermark = out.lastWatermark ?? this.watermark;
    return [{ out }];
  }
}
