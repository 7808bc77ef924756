/** Follows traced records into their windows, and shows the firings that hold one. */
import type { TraceFiring } from '../../shared/api/trace.js';
import type { Batch } from '../../shared/batch/batch.js';
import { valueAt } from '../../shared/batch/column.js';
import { describeRecord } from '../../shared/batch/rejection.js';
import { DELETE } from '../../shared/batch/row-kinds.js';
import type { Fate, TracedFirings } from '../contracts/operator.js';
import { keysOf, shortText } from './rows.js';
import type { Tracer } from './tracer.js';
import { WaitingRows } from './waiting-rows.js';

export class WindowTrace {
  readonly #place: { node: string; subtask: number };
  readonly #keyFields: readonly string[];
  readonly #tracer: Tracer;
  readonly #waiting = new WaitingRows();

  constructor(place: { node: string; subtask: number }, keyFields: readonly string[], tracer: Tracer) {
    this.#place = place;
    this.#keyFields = keyFields;
    this.#tracer = tracer;
  }

  /** `id` is that of the record's row. */
  notePlaced(record: Batch, { outcome, waitsUntil }: Fate, id: number): void {
    if (waitsUntil === undefined) return;
    const row = { id: outcome === 'waiting' ? id : undefined, time: record.times![0]!, lastEnd: waitsUntil };
    this.#waiting.add(keysOf(record, this.#keyFields)(0), row);
  }

  /** Shows the firings that hold a traced record, and all that one has caused. */
  noteFirings(firings: TracedFirings, cause: TraceFiring['cause']): void {
    const { windows } = firings;
    const showsAll = cause === 'late-record';
    if (this.#waiting.isEmpty && !showsAll) return;
    const keyAt = keysOf(windows, this.#keyFields);
    const [starts, ends] = [windows.column('windowStart'), windows.column('windowEnd')];
    for (let row = 0; row < windows.length; row++) {
      if (windows.kinds?.[row] === DELETE) continue;
      const key = keyAt(row);
      const window = { start: valueAt(starts, row) as number, end: valueAt(ends, row) as number };
      const settles = this.#waiting.fire(key, window);
      if (!settles && !showsAll) continue;
      const result = shortText(describeRecord(firings.resultAt(row)));
      this.#tracer.addFiring({ ...this.#place, key, window, cause, result }, settles ?? []);
    }
  }
}
