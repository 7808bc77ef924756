/**
 * The `over` step. A record waits until the watermark is past its time, since only then can no earlier one come without
 * being late. Then it enters its key's frame, and leaves with that frame's aggregates.
 */
import type { Batch } from '../../../shared/batch/batch.js';
import { type NumberColumn, numberColumn } from '../../../shared/batch/column.js';
import type { RowFailure } from '../../../shared/batch/rejection.js';
import type { StepNode } from '../../../shared/job/steps/kinds.js';
import type { SubtaskContext } from '../../contracts/context.js';
import type { Fate } from '../../contracts/operator.js';
import type { DueQueue } from '../../state/due-queue.js';
import type { Entries } from '../../state/entries.js';
import type { StateTable } from '../../state/keyed-store.js';
import { grownInts, IntList, intsAt, NONE } from '../../state/lists.js';
import { RowStore } from '../../state/rows/row-store.js';
import { rejectFieldless } from '../fieldless-records.js';
import {
  type KeyedEnvironment,
  type KeyedOperator,
  type KeyedRows,
  type KeyedStep,
  type Waiting,
  waitingFor,
} from '../keyed/keyed-operator.js';
import { Contributions } from './contributions.js';
import { Frames } from './frames.js';
import { OverOutput } from './over-output.js';
import { TimeOrder } from './time-order.js';

/** It has one timer, for the earliest of all its records. */
const TIMER = 0;

export function createOverStep(node: StepNode<'over'>, context: SubtaskContext): KeyedStep {
  return {
    createOperator: (environment) => new OverOperator(node, context, environment),
    createCombiner: () => undefined,
  };
}

class OverOperator implements KeyedOperator, StateTable {
  readonly output: OverOutput;
  /** Records of one time are all in each other's frames. */
  readonly #hasPeers: boolean;
  /** The first that it adds to each record. */
  readonly #addedField: string | undefined;
  readonly #store = new RowStore('all');
  readonly #contributions: Contributions;
  /** Undefined if it only sorts. */
  readonly #frames: Frames | undefined;
  readonly #waiting = new TimeOrder();
  readonly #timer: DueQueue;
  /** By entry: its record in the store. */
  #recordOf: Int32Array = new Int32Array(0);
  /** By row of the present batch. */
  #entryOf: Int32Array = new Int32Array(0);
  /** Entries that are in their frames, and how many of their records have left. */
  readonly #entered = new IntList();
  #emittedCount = 0;

  constructor(node: StepNode<'over'>, context: SubtaskContext, environment: KeyedEnvironment) {
    const { store, timers, rowsTarget } = environment;
    this.#hasPeers = node.frame.by === 'range';
    this.#addedField = node.aggregates[0]?.name;
    this.#contributions = new Contributions(node.aggregates, store.keys);
    this.#frames = node.aggregates.length > 0 ? new Frames(node, this.#contributions, environment) : undefined;
    this.#timer = timers.queue('event');
    this.output = new OverOutput(node, context, { store: this.#store, contributions: this.#contributions, rowsTarget });
    store.declare('waiting', this);
  }

  read(batch: Batch, _side: number, failures: RowFailure[]): void {
    if (this.#addedField !== undefined) rejectFieldless(batch, this.#addedField, failures);
    this.#store.read(batch);
    this.#contributions.read(batch, failures);
  }

  onRows({ keys, times, late }: KeyedRows, from: number, to: number, watermark: number): number {
    if (from === 0) this.#entryOf = this.#contributions.create(keys, times);
    for (let row = from; row < to; row++) {
      const entry = this.#entryOf[row]!;
      if (entry === NONE) continue;
      if (times[row]! >= watermark) {
        this.#hold(entry, this.#store.add(row));
      } else {
        late.push(row);
        this.#contributions.drop(entry);
      }
    }
    this.#setTimer();
    return to;
  }

  onWatermark(watermark: number): boolean {
    while (this.#emittedCount < this.#entered.length || this.#enterNext(watermark)) {
      if (this.output.isFull) return false;
      this.#emit(this.#entered.items[this.#emittedCount++]!);
    }
    this.#frames?.expire(watermark);
    this.#setTimer();
    return true;
  }

  onClock(): boolean {
    return true;
  }

  /** Like a window's, it is given in the step's own time, which runs a millisecond behind. */
  inspect(): Waiting {
    return waitingFor(this.#waiting.firstTime);
  }

  fateOf({ late }: KeyedRows, watermark: number): Fate {
    return { outcome: late.length > 0 ? 'late' : 'kept', watermark, windows: [] };
  }

  get rows(): number {
    return this.#store.count;
  }

  get bytes(): number {
    return this.#store.bytes + this.#contributions.bytes;
  }

  /** An entry for each waiting record: its number of arrival, and what it gives to the aggregates. */
  save(): Entries {
    const entries = this.#waiting.ids();
    const { keys, columns } = this.#contributions.save(entries);
    const arrivals = numberColumn(Float64Array.from(entries, (entry) => this.#waiting.arrivalOf(entry)));
    return { keys, columns: [arrivals, ...columns], records: this.#store.pack(intsAt(this.#recordOf, entries)) };
  }

  load({ keys, columns: [arrivals, ...columns], records }: Entries): void {
    const ids = this.#store.load(records!);
    const { values } = arrivals as NumberColumn;
    this.#contributions.load(keys, columns).forEach((entry, at) => this.#hold(entry, ids[at]!, values[at]));
    this.#setTimer();
  }

  #hold(entry: number, record: number, arrival?: number): void {
    this.#recordOf = grownInts(this.#recordOf, entry + 1);
    this.#recordOf[entry] = record;
    this.#waiting.add(entry, this.#contributions.times[entry]!, arrival);
  }

  /** The earliest record, with its peers. False if the watermark is not past it. */
  #enterNext(watermark: number): boolean {
    const time = this.#waiting.firstTime;
    this.#entered.length = this.#emittedCount = 0;
    if (time >= watermark) return false;
    do {
      const entry = this.#waiting.shift();
      this.#frames?.enter(entry);
      this.#entered.push(entry);
    } while (this.#hasPeers && this.#waiting.firstTime === time);
    return true;
  }

  #emit(entry: number): void {
    const { keys, times } = this.#contributions;
    const frames = this.#frames;
    this.output.pushRecord(this.#recordOf[entry]!, times[entry]!);
    this.#store.release(this.#recordOf[entry]!);
    if (frames) this.output.pushResults(entry, frames.cellOfFrame(keys[entry]!));
    if (!frames?.holdsEntries) this.#contributions.drop(entry);
  }

  #setTimer(): void {
    const time = this.#waiting.firstTime;
    if (time === Infinity) this.#timer.delete(TIMER);
    else this.#timer.set(TIMER, time + 1);
  }
}
