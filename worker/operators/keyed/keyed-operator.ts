/**
 * What a step with state by key implements. The driver turns keys into ids, walks through records and watermarks in
 * their order, watches the timers, and saves and restores. The step says only what a record or a timer means.
 *
 * For each batch: `read`, then `onRows` and `onWatermark` as they alternate in it, then `output.take`. A call that finds
 * the output full stops early; the driver then takes the output, waits for its readers, and calls again.
 */
import type { Batch } from '../../../shared/batch/batch.js';
import type { Marks } from '../../../shared/batch/marks.js';
import type { RowFailure } from '../../../shared/batch/rejection.js';
import type { StateReport } from '../../../shared/protocol/report.js';
import type { Combiner, Effect, Fate } from '../../contracts/operator.js';
import type { KeyedStore } from '../../state/keyed-store.js';
import type { IntList } from '../../state/lists.js';
import type { Format1Reader } from '../../state/saved-state.js';
import type { Timers } from '../../state/timers.js';

export interface KeyedStep {
  /** It declares its tables and timers here, and is restored afterwards. */
  createOperator(environment: KeyedEnvironment): KeyedOperator;
  /** Undefined if partial aggregates would change a result. */
  createCombiner(): Combiner | undefined;
  /** Only for the steps that format 1 had. */
  fromFormat1?: Format1Reader;
}

export interface KeyedEnvironment {
  readonly store: KeyedStore;
  readonly timers: Timers;
  /** The input's, when the state was saved. */
  readonly watermark: number;
  /** The output is full at about so many rows. */
  readonly rowsTarget: number;
  /** Counts of the step's own, which it adds to in place. They are saved, and added up place by place in a rescale. */
  readonly tallies: number[];
}

/** A batch, as a keyed step sees it. */
export interface KeyedRows {
  readonly batch: Batch;
  readonly side: number;
  /** By row: its key's id, or `NONE` if it was rejected. */
  readonly keys: Int32Array;
  /** Empty if the records have no event time. */
  readonly times: Float64Array;
  /** Takes the rows that came too late, in order. */
  readonly late: IntList;
}

export interface KeyedOperator {
  readonly output: KeyedOutput;
  /** Does for a whole batch what needs no state. Rows that it adds to `failures` are rejected. */
  read(batch: Batch, side: number, failures: RowFailure[]): void;
  /** Returns the row that it stopped at. `watermark` is the input's, as for all of these. */
  onRows(rows: KeyedRows, from: number, to: number, watermark: number): number;
  /** An event-time timer is due. False if it stopped early. */
  onWatermark(watermark: number): boolean;
  /** A wall-clock timer is due. It comes between batches. False if it stopped early. */
  onClock(nowMs: number): boolean;
  /** Cheap: it is called many times a second, also while the output is waiting. */
  inspect(watermark: number): Waiting;
  /** For a step whose tables only guess their bytes: what to add to the size that is reported. No limit goes by it. */
  bytesCorrection?(): number;
  /** For a step whose late records do not leave as they came. */
  asLate?(late: Batch, side: number): Batch;
  /** For a step that `decides` in a trace: what `onRows` has just done with a batch's only record. */
  fateOf?(rows: KeyedRows, watermark: number): Fate;
}

export interface KeyedOutput {
  /** The rows so far. A watermark that the driver passes on now will follow them. */
  readonly length: number;
  readonly isFull: boolean;
  /** All that has been gathered, with these watermarks in their places. */
  take(marks: Marks): Iterable<Effect>;
}

/** What waits for a watermark. */
export type Waiting = Pick<StateReport, 'openWindows' | 'nextFiring' | 'windows' | 'join'>;

export function waitingFor(watermark: number): Waiting {
  return { openWindows: 0, nextFiring: watermark === Infinity ? null : watermark, windows: [] };
}
