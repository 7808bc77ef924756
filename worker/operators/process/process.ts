/**
 * Keyed `process`: a job's own code, with state and event-time timers for each key.
 * As in Flink, a watermark takes effect first, then its timers run in order of time, and then it is passed on.
 */
import { Batch, BATCH_ROWS_TARGET } from '../../../shared/batch/batch.js';
import { valuesOf } from '../../../shared/batch/column.js';
import { type RowFailure, setAside } from '../../../shared/batch/rejection.js';
import { KEY_COLUMN, type KeyedContext, type KeyedProcess, RECORD_COLUMN } from '../../../shared/job/code.js';
import type { ProcessNode } from '../../../shared/job/plan.js';
import type { StateReport } from '../../../shared/protocol/report.js';
import { EVENT_TIME_MAX_MS, FINAL_WATERMARK } from '../../../shared/time/watermark.js';
import { checkNotAsync, checkReturned, Misuse } from '../../code/node-code.js';
import { checkSavable, copyValue, earlyCheck } from '../../code/user-state.js';
import type { NodeCode } from '../../contracts/code.js';
import type { SubtaskContext } from '../../contracts/context.js';
import type { Effect, KeyedOperator, KeyedStep, KeyGroupStates } from '../../contracts/operator.js';
import { encodeKeys } from '../../state/key-bytes.js';
import { KeyRouter } from '../../state/key-routing.js';
import { NONE, NumberList } from '../../state/lists.js';
import { addTimer, type KeyEntry, KeyStates, removeTimer } from './key-states.js';

/** At the end of the input every timer is due, so timers that always set another would never stop. */
const FINAL_TIMERS_MAX = 100_000;
const FINAL_TIMERS_PER_KEY_MAX = 100;

export function createProcessStep(node: ProcessNode, context: SubtaskContext): KeyedStep {
  const { maxParallelism } = context.plan;
  const router = new KeyRouter(maxParallelism);
  return {
    keyGroupsOf: (batch) => router.groupsOf([batch.column(KEY_COLUMN)], batch.length),
    createCombiner: () => undefined,
    createOperator: (states, watermark) =>
      new ProcessOperator(node, context.code.of(node.id), maxParallelism, states, watermark),
  };
}

interface Rows {
  ids: Int32Array;
  keys: readonly unknown[];
  records: readonly unknown[];
  times: Float64Array | undefined;
}

class ProcessOperator implements KeyedOperator {
  readonly #timed: boolean;
  readonly #code: NodeCode;
  readonly #functions: KeyedProcess<unknown, unknown, unknown, unknown>;
  readonly #maxParallelism: number;
  readonly #states: KeyStates;
  readonly #checkEarly = earlyCheck('state');
  readonly #context = this.#createContext();
  #watermark: number;
  #finalTimersLeft = Infinity;

  // The call that is running.
  #entry: KeyEntry | undefined;
  #key: unknown;
  #timestamp = NaN;

  // What has been emitted and has not left yet.
  #emitted: unknown[] = [];
  readonly #times = new NumberList();
  #marks = { rows: [] as number[], values: [] as number[] };

  constructor(node: ProcessNode, code: NodeCode, maxParallelism: number, states: KeyGroupStates, watermark: number) {
    this.#timed = node.timed;
    this.#code = code;
    this.#functions = code.functions.keyed!;
    this.#maxParallelism = maxParallelism;
    this.#states = new KeyStates(states);
    this.#watermark = watermark;
  }

  *process(batch: Batch): Iterable<Effect> {
    const failures: RowFailure[] = [];
    const keys = batch.column(KEY_COLUMN);
    const ids = this.#states.table.idsOf(encodeKeys([keys], batch.length, failures));
    for (const { row } of failures) ids[row] = NONE;
    if (failures.length > 0) yield { rejected: setAside(batch, failures).rejected };

    const rows: Rows = {
      ids,
      keys: valuesOf(keys),
      records: valuesOf(batch.column(RECORD_COLUMN)),
      times: batch.times,
    };
    const { marks } = batch;
    for (let mark = 0, row = 0; mark <= marks.rows.length; mark++) {
      const end = marks.rows[mark] ?? batch.length;
      while ((row = this.#onEvents(rows, row, end)) < end) yield this.#take();
      const watermark = marks.values[mark];
      if (watermark === undefined || watermark <= this.#watermark) continue;
      this.#watermark = watermark;
      if (watermark === FINAL_WATERMARK)
        this.#finalTimersLeft = FINAL_TIMERS_MAX + FINAL_TIMERS_PER_KEY_MAX * this.#states.size;
      while (!this.#onTimers()) yield this.#take();
      // The final one travels in a batch of its own.
      if (watermark === FINAL_WATERMARK) yield this.#take();
      this.#marks.rows.push(this.#emitted.length);
      this.#marks.values.push(watermark);
    }
    yield this.#take();
  }

  snapshot(): KeyGroupStates {
    return this.#code.guard(() => this.#states.save(this.#maxParallelism, (state) => checkSavable(state, 'state')));
  }

  inspect(): StateReport {
    const { bytes, nextTimer } = this.#states;
    return { openWindows: 0, bytes, nextFiring: nextTimer === Infinity ? null : nextTimer, windows: [] };
  }

  /** Returns the row that it stopped at, which is before `end` if the output filled up. */
  #onEvents({ ids, keys, records, times }: Rows, from: number, end: number): number {
    let row = from;
    try {
      for (; row < end && this.#emitted.length < BATCH_ROWS_TARGET; row++) {
        if (ids[row] === NONE) continue;
        this.#enter(this.#states.get(ids[row]!), keys[row] ?? null, times ? times[row]! : NaN);
        checkNotAsync(this.#functions.onEvent(records[row], this.#context), 'onEvent');
        this.#leave();
      }
    } catch (error) {
      throw this.#code.failure(error);
    }
    return row;
  }

  /** False if the output filled up before the last that is due. */
  #onTimers(): boolean {
    const states = this.#states;
    try {
      for (let time; (time = states.nextTimer) <= this.#watermark;) {
        if (this.#emitted.length >= BATCH_ROWS_TARGET) return false;
        const entry = states.takeDue();
        this.#enter(entry, states.table.keyOf(entry.id), time);
        checkNotAsync(this.#functions.onTimer!(time, this.#context), 'onTimer');
        this.#leave();
      }
    } catch (error) {
      throw this.#code.failure(error);
    }
    return true;
  }

  #enter(entry: KeyEntry, key: unknown, timestamp: number): void {
    this.#entry = entry;
    this.#key = key;
    this.#timestamp = timestamp;
  }

  #leave(): void {
    this.#checkEarly(this.#entry!.state);
    this.#states.put(this.#entry!);
    this.#entry = undefined;
  }

  #take(): Effect {
    const times = this.#timed ? this.#times.view().slice() : undefined;
    const out = Batch.ofRecords(this.#emitted, { marks: this.#marks, times });
    this.#emitted = [];
    this.#times.length = 0;
    this.#marks = { rows: [], values: [] };
    return { out };
  }

  #running(): KeyEntry {
    if (!this.#entry) throw new Error('ctx was used after the call that it was given to had returned');
    return this.#entry;
  }

  #timerTime(timeMs: number): number {
    if (!this.#functions.onTimer) throw new Misuse('a timer was set, and there is no onTimer');
    if (typeof timeMs === 'number' && Math.abs(timeMs) <= EVENT_TIME_MAX_MS) return Math.floor(timeMs);
    const cause = this.#timed ? '' : ': the stream has no event time, so call withEventTime first';
    throw new Misuse(`a timer needs epoch milliseconds, not ${String(timeMs)}${cause}`);
  }

  /** One object for all calls. Its methods are closures, so that they can be destructured. */
  #createContext(): KeyedContext<unknown, unknown, unknown> {
    // eslint-disable-next-line @typescript-eslint/no-this-alias -- in a getter, `this` is the context
    const operator = this;
    return {
      get key() {
        return operator.#key;
      },
      get timestamp() {
        return operator.#timestamp;
      },
      get watermark() {
        return operator.#watermark;
      },
      get state() {
        const entry = operator.#running();
        if (entry.state === undefined) entry.state = operator.#functions.state?.();
        return entry.state;
      },
      set state(state) {
        operator.#running().state = state;
      },
      emit: (value) => {
        this.#running();
        this.#emitted.push(copyValue(checkReturned(value, 'emit')));
        this.#times.push(this.#timestamp);
      },
      setTimer: (timeMs) => {
        if (this.#watermark === FINAL_WATERMARK && this.#finalTimersLeft-- === 0) {
          throw new Misuse(
            'the input has ended, and onTimer keeps setting timers: set none once ctx.watermark is Number.MAX_SAFE_INTEGER',
          );
        }
        addTimer(this.#running().timers, this.#timerTime(timeMs));
      },
      clearTimer: (timeMs) => removeTimer(this.#running().timers, Math.floor(timeMs)),
      clear: () => {
        this.#running().state = undefined;
      },
    };
  }
}
