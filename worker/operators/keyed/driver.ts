/**
 * Runs one subtask of any keyed step. Invariant: the results are those of taking records and watermarks one at a time,
 * so they depend neither on how the input was cut into batches nor on when the output filled up.
 */
import { assert } from '../../../shared/assert.js';
import { Batch, BATCH_ROWS_TARGET } from '../../../shared/batch/batch.js';
import type { Marks } from '../../../shared/batch/marks.js';
import { type RowFailure, setAside } from '../../../shared/batch/rejection.js';
import { StrandlineError } from '../../../shared/errors.js';
import { stepKind, type StepNode } from '../../../shared/job/steps/kinds.js';
import { keyOf } from '../../../shared/job/steps/step-kind.js';
import type { StateReport } from '../../../shared/protocol/report.js';
import { FINAL_WATERMARK, LEAST_WATERMARK } from '../../../shared/time/watermark.js';
import type { SubtaskContext } from '../../contracts/context.js';
import type { Effect, KeyGroupStates, Operator } from '../../contracts/operator.js';
import { keyBytesOf } from '../../state/key-columns.js';
import { type KeyedStore, MemoryStore } from '../../state/keyed-store.js';
import { IntList, NONE } from '../../state/lists.js';
import { Timers } from '../../state/timers.js';
import type { KeyedOperator, KeyedRows, KeyedStep } from './keyed-operator.js';

const NO_KEYS = new Int32Array(0);
const NO_TIMES = new Float64Array(0);

export interface DriverStart {
  states: KeyGroupStates;
  /** The input's, when they were saved. */
  watermark: number;
  rowsTarget?: number;
  tallies?: readonly number[];
}

export class KeyedDriver implements Operator {
  /** Something has reached the step since the last snapshot. */
  hasChanged = true;
  readonly tallies: number[];
  readonly #id: string;
  readonly #context: Pick<SubtaskContext, 'clock' | 'isTraced'>;
  /** By side. */
  readonly #keyFields: (readonly string[])[];
  readonly #lagMs: number;
  readonly #store: KeyedStore;
  readonly #timers = new Timers();
  readonly #operator: KeyedOperator;
  #watermark: number;

  // How far it has come in the present batch.
  #row = 0;
  #mark = 0;
  /** The watermarks that are to leave with the output. */
  #passed = { rows: [] as number[], values: [] as number[] };

  constructor(node: StepNode, step: KeyedStep, context: SubtaskContext, start: DriverStart) {
    const kind = stepKind(node);
    const { states, watermark, rowsTarget = BATCH_ROWS_TARGET } = start;
    this.#id = node.id;
    this.#context = context;
    this.#keyFields = kind.sides.map((_, side) => keyOf(kind.input(node, side)));
    this.#lagMs = kind.lagMs(node);
    this.#watermark = watermark;
    this.#store = new MemoryStore(context.plan.maxParallelism);
    const tallies = (this.tallies = [...(start.tallies ?? [])]);
    this.#operator = step.createOperator({ store: this.#store, timers: this.#timers, watermark, rowsTarget, tallies });
    this.#store.restore(states, step.fromFormat1);
  }

  /** The last of its input's that it has dealt with in full. */
  get watermark(): number {
    return this.#watermark;
  }

  /** `Infinity` if the step waits for no wall-clock time. */
  get nextWallTimer(): number {
    return this.#timers.nextDue('wall');
  }

  *process(batch: Batch, side: number): Iterable<Effect> {
    try {
      yield* this.tick();
      yield* this.#walk(batch, side);
    } catch (error) {
      throw naming(this.#id, error);
    }
  }

  /** Runs the wall-clock timers that are due. */
  *tick(): Iterable<Effect> {
    if (this.nextWallTimer === Infinity) return;
    const nowMs = this.#context.clock.nowMs();
    for (let isDone = this.nextWallTimer > nowMs; !isDone;) {
      this.hasChanged = true;
      isDone = this.#operator.onClock(nowMs);
      yield* this.#takeOutput();
    }
  }

  /** Called only between two batches. */
  snapshot(): KeyGroupStates {
    this.hasChanged = false;
    return this.#store.snapshot();
  }

  get countedBytes(): number {
    return this.#store.bytes;
  }

  inspect(): StateReport {
    const { keys, rows } = this.#store;
    const bytes = this.countedBytes + (this.#operator.bytesCorrection?.() ?? 0);
    return { keys: keys.retainedCount, rows, bytes, ...this.#operator.inspect(this.#watermark) };
  }

  *#walk(batch: Batch, side: number): Iterable<Effect> {
    const failures: RowFailure[] = [];
    const rows = this.#prefetch(batch, side, failures);
    if (failures.length > 0) yield { rejected: setAside(batch, failures).rejected };

    const wasOpen = this.#watermark !== FINAL_WATERMARK;
    const isAlone = batch.length === 1 && failures.length === 0 && batch.lastWatermark === undefined;
    this.#row = this.#mark = 0;
    for (let isDone = false, isFirst = true; !isDone; isFirst = false) {
      isDone = this.#advance(rows, batch.marks);
      const fate = isAlone && isFirst && this.#context.isTraced() && this.#operator.fateOf?.(rows, this.#watermark);
      if (fate) yield { fate };
      yield* this.#takeOutput();
    }
    // The final one travels in a batch of its own.
    if (wasOpen && this.#watermark === FINAL_WATERMARK) yield { out: Batch.ofWatermark(FINAL_WATERMARK) };
    if (rows.late.length === 0 && batch.lastWatermark === undefined) return;
    const late = lateRows(rows);
    yield { late: (late.length > 0 && this.#operator.asLate?.(late, side)) || late };
  }

  #prefetch(batch: Batch, side: number, failures: RowFailure[]): KeyedRows {
    const rows = { batch, side, keys: NO_KEYS as Int32Array, times: batch.times ?? NO_TIMES, late: new IntList() };
    if (batch.length === 0) return rows;
    this.hasChanged = true;
    this.#operator.read(batch, side, failures);
    rows.keys = this.#store.prefetch(keyBytesOf(batch, this.#keyFields[side]!, failures));
    for (const { row } of failures) rows.keys[row] = NONE;
    return rows;
  }

  /** Goes on through the batch. False if the output filled up before its end. */
  #advance(rows: KeyedRows, marks: Marks): boolean {
    for (; this.#mark < marks.rows.length; this.#mark++) {
      if (!this.#rowsUpTo(rows, marks.rows[this.#mark]!)) return false;
      const watermark = marks.values[this.#mark]!;
      // After a restore, the input may start behind what this subtask had reached.
      if (watermark <= this.#watermark) continue;
      if (watermark >= this.#timers.nextDue('event')) {
        this.hasChanged = true;
        if (!this.#operator.onWatermark(watermark)) return false;
      }
      this.#watermark = watermark;
      if (watermark === FINAL_WATERMARK || watermark === LEAST_WATERMARK) continue;
      this.#passed.rows.push(this.#operator.output.length);
      this.#passed.values.push(watermark - this.#lagMs);
    }
    return this.#rowsUpTo(rows, rows.keys.length);
  }

  #rowsUpTo(rows: KeyedRows, end: number): boolean {
    if (this.#row < end) this.#row = this.#operator.onRows(rows, this.#row, end, this.#watermark);
    return this.#row === end && !this.#operator.output.isFull;
  }

  #takeOutput(): Iterable<Effect> {
    const marks = this.#passed;
    this.#passed = { rows: [], values: [] };
    return this.#operator.output.take(marks);
  }
}

/** As they came, among the input's own watermarks. */
function lateRows({ batch, late }: KeyedRows): Batch {
  if (late.length === 0) {
    const { values } = batch.marks;
    return Batch.ofColumns(0, [], { marks: { rows: new Array<number>(values.length).fill(0), values } });
  }
  assert(!batch.weights, 'a partial aggregate came after its window');
  return batch.with({ selected: undefined }).select(new Uint32Array(late.view()));
}

/** An aggregate does not know which step it serves. */
function naming(id: string, error: unknown): unknown {
  if (!(error instanceof StrandlineError && error.code === 'AGGREGATE_TOO_LARGE')) return error;
  return new StrandlineError(error.code, `${id}: ${error.message}`, { fatal: true, cause: error });
}
