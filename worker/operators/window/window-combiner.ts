/**
 * Aggregates on the sending side, so that a key's many records in a pane cross the network as one row.
 * Invariant: it holds a record only while none of the record's windows can have fired at any receiver.
 */
import { Batch, BATCH_ROWS_TARGET } from '../../../shared/batch/batch.js';
import type { NumberColumn } from '../../../shared/batch/column.js';
import type { RowFailure } from '../../../shared/batch/rejection.js';
import type { Grid } from '../../../shared/time/grid.js';
import type { Thresholds } from '../../../shared/time/thresholds.js';
import { FINAL_WATERMARK, NO_WATERMARK } from '../../../shared/time/watermark.js';
import { createGrid } from '../../../shared/time/windows.js';
import { Aggregation } from '../../aggregates/aggregation.js';
import { Notations } from '../../aggregates/notations.js';
import { partialBatch } from '../../aggregates/partials.js';
import type { Combiner } from '../../contracts/operator.js';
import { keyBytesOf } from '../../state/key-columns.js';
import { KeyTable } from '../../state/key-table.js';
import { IntList, NONE, NumberList } from '../../state/lists.js';
import { Timers } from '../../state/timers.js';
import type { WindowDefinition } from './definition.js';
import { Panes } from './panes.js';

export interface CombinerLimits {
  /** On holding this many cells, it sends them all. */
  readonly cellsMax: number;
  /** After this many records, it judges whether combining pays. */
  readonly trialRecords: number;
  /** It pays if no more than this share of the records needed a row of their own. */
  readonly rowsPerRecordMax: number;
  /** If it does not, records travel whole for this many trials' length, and twice as long each time up to the most. */
  readonly restTrialsMin: number;
  readonly restTrialsMax: number;
}

const LIMITS: CombinerLimits = {
  cellsMax: 1 << 17,
  trialRecords: 1 << 18,
  rowsPerRecordMax: 0.4,
  restTrialsMin: 8,
  restTrialsMax: 128,
};

/** A busy combiner holds its records for a second, which would show in early firings that come more often than this. */
const EARLY_COMBINED_MIN_MS = 5000;

/** Undefined where bounds depend on every sender's records, and for cells that grow or keep an order. */
export function createCombiner(
  definition: WindowDefinition,
  thresholds: Thresholds,
  limits = LIMITS,
): Combiner | undefined {
  const { window, earlyMs = Infinity } = definition;
  if (window.type === 'session' || window.type === 'count' || earlyMs < EARLY_COMBINED_MIN_MS) return undefined;
  const aggregation = new Aggregation(definition.createAggregates, { needsCount: true });
  if (aggregation.cells.kind !== 'compact') return undefined;
  return new WindowCombiner(definition, createGrid(window), aggregation, thresholds, limits);
}

/** What it holds is sent before each barrier, so none of it is state. */
class WindowCombiner implements Combiner {
  readonly #key: readonly string[];
  readonly #table = new KeyTable();
  readonly #aggregation: Aggregation;
  readonly #notations: Notations;
  readonly #panes: Panes;
  readonly #thresholds: Thresholds;
  readonly #limits: CombinerLimits;

  /** The last that it was given. */
  #watermark = NO_WATERMARK;
  #isWatermarkHeld = false;
  /** A watermark below this changes no result, and can wait. */
  #threshold = NO_WATERMARK;

  #trialInput = 0;
  #trialOutput = 0;
  #restRecords = 0;
  #nextRestTrials: number;

  constructor(
    { key, verbatim }: WindowDefinition,
    grid: Grid,
    aggregation: Aggregation,
    thresholds: Thresholds,
    limits: CombinerLimits,
  ) {
    this.#key = key;
    this.#aggregation = aggregation;
    this.#notations = new Notations(verbatim);
    const { cells } = aggregation;
    this.#panes = new Panes({
      grid,
      table: this.#table,
      cells,
      timers: new Timers(),
      allowedLatenessMs: 0,
      areWindows: false,
    });
    this.#thresholds = thresholds;
    this.#limits = limits;
    this.#nextRestTrials = limits.restTrialsMin;
  }

  add(batch: Batch, floor: number): Batch[] {
    if (this.#restRecords > 0) {
      this.#restRecords -= batch.length;
      this.#watermark = batch.lastWatermark ?? this.#watermark;
      return [batch];
    }
    const whole = this.#combine(batch, floor);
    // Partial aggregates may overtake records and watermarks: nothing before them can fire one of their windows.
    const isFull = this.#panes.cellCount >= this.#limits.cellsMax;
    const batches = this.#drain(isFull ? Infinity : Math.max(floor, this.#watermark));

    const hasMarks = batch.lastWatermark !== undefined;
    if (whole.length > 0 || (hasMarks && this.#watermark >= Math.min(this.#threshold, FINAL_WATERMARK))) {
      batches.push(batch.select(whole));
      if (hasMarks) this.#onWatermarkSent();
    } else if (hasMarks) {
      this.#isWatermarkHeld = true;
    }
    return this.#shouldRest() ? [...batches, ...this.flush()] : batches;
  }

  flush(): Batch[] {
    const batches = this.#drain(Infinity);
    if (this.#isWatermarkHeld) {
      batches.push(Batch.ofWatermark(this.#watermark));
      this.#onWatermarkSent();
    }
    return batches;
  }

  /** Returns the rows that must travel whole: those that failed, and those with a window that may have fired. */
  #combine(batch: Batch, floor: number): Uint32Array {
    const keys = this.#keysOf(batch);
    const { times = new Float64Array(0) } = batch;
    const { rows, values } = batch.marks;
    const whole = new IntList();
    const cellsBefore = this.#panes.cellCount;
    for (let mark = 0, row = 0; mark <= rows.length; mark++) {
      const end = mark < rows.length ? rows[mark]! : batch.length;
      const watermark = Math.max(floor, this.#watermark);
      while ((row = this.#panes.addOnTime(keys, times, row, end, watermark)) < end) whole.push(row++);
      if (mark < rows.length) this.#watermark = values[mark]!;
    }
    this.#aggregation.cells.settle();
    this.#trialInput += batch.length;
    this.#trialOutput += whole.length + this.#panes.cellCount - cellsBefore;
    return new Uint32Array(whole.view());
  }

  /** A row that failed has the key `NONE`. */
  #keysOf(batch: Batch): Int32Array {
    if (batch.length === 0) return new Int32Array(0);
    const failures: RowFailure[] = [];
    this.#aggregation.read(batch, failures);
    this.#notations.read(batch);
    const keys = this.#table.idsOf(keyBytesOf(batch, this.#key, failures));
    for (const { row } of failures) keys[row] = NONE;
    return keys;
  }

  /** Takes out the panes that have a window which the watermark fires. */
  #drain(watermark: number): Batch[] {
    const { cells, savedWidth, countColumn } = this.#aggregation;
    const keys = new IntList();
    const drained = new IntList();
    const times = new NumberList();
    for (let pane; (pane = this.#panes.firstWaiting) && pane.firstEnd - 1 <= watermark;) {
      keys.pushAll(pane.keys.view());
      drained.pushAll(pane.cells.view());
      times.fillTo(keys.length, pane.start);
      this.#panes.drop(pane);
    }
    const batches: Batch[] = [];
    for (let from = 0; from < keys.length; from += BATCH_ROWS_TARGET) {
      const to = Math.min(from + BATCH_ROWS_TARGET, keys.length);
      const saved = cells.save(drained.items.subarray(from, to));
      const weights = (saved[countColumn] as NumberColumn).values;
      batches.push(
        partialBatch(
          this.#table.columnOf(keys.items.subarray(from, to)),
          saved.slice(0, savedWidth),
          times.items.slice(from, to),
          weights,
        ),
      );
    }
    cells.recycle();
    return batches.map((partials) => this.#notations.addedTo(partials));
  }

  #onWatermarkSent(): void {
    this.#isWatermarkHeld = false;
    this.#threshold = this.#thresholds(this.#watermark);
  }

  #shouldRest(): boolean {
    const { trialRecords, rowsPerRecordMax, restTrialsMin, restTrialsMax } = this.#limits;
    // A trial that has used up its share of rows cannot be won any more.
    const isLost = this.#trialOutput > rowsPerRecordMax * Math.max(trialRecords, this.#trialInput);
    if (!isLost && this.#trialInput < trialRecords) return false;
    this.#trialInput = this.#trialOutput = 0;
    this.#restRecords = isLost ? this.#nextRestTrials * trialRecords : 0;
    this.#nextRestTrials = isLost ? Math.min(2 * this.#nextRestTrials, restTrialsMax) : restTrialsMin;
    return isLost;
  }
}
