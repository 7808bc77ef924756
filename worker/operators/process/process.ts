/**
 * Keyed `process`: a job's own code, with state and event-time timers for each key.
 * As in Flink, a watermark takes effect first, then its timers run in order of time, and then it is passed on.
 */
import { Batch } from '../../../shared/batch/batch.js';
import { valueColumn, valuesOf } from '../../../shared/batch/column.js';
import type { Marks } from '../../../shared/batch/marks.js';
import type { KeyedContext, KeyedProcess } from '../../../shared/job/code.js';
import type { StepNode } from '../../../shared/job/steps/kinds.js';
import { EVENT_TIME_MAX_MS, FINAL_WATERMARK, NO_WATERMARK } from '../../../shared/time/watermark.js';
import { checkNotAsync, checkReturned, Misuse } from '../../code/node-code.js';
import { checkSavable, copyValue, earlyCheck } from '../../code/user-state.js';
import type { NodeCode } from '../../contracts/code.js';
import type { SubtaskContext } from '../../contracts/context.js';
import type { Effect } from '../../contracts/operator.js';
import type { Entries } from '../../state/entries.js';
import { keyColumnsOf } from '../../state/key-columns.js';
import type { KeyTable } from '../../state/key-table.js';
import { KeyTimers } from '../../state/key-timers.js';
import { NONE, NumberList } from '../../state/lists.js';
import type { Tables } from '../../state/saved-state.js';
import {
  type KeyedEnvironment,
  type KeyedOperator,
  type KeyedOutput,
  type KeyedRows,
  type KeyedStep,
  type Waiting,
  waitingFor,
} from '../keyed/keyed-operator.js';
import { KeyStates } from './key-states.js';

/** At the end of the input every timer is due, so timers that always set another would never stop. */
const FINAL_TIMERS_MAX = 100_000;
const FINAL_TIMERS_PER_KEY_MAX = 100;

const STATES = 'states';
const TIMERS = 'timers';

const NO_WATERMARKS =
  'It has set a timer, and its input has no watermarks, so that fires only when the input ends. Call withEventTime() on the stream first.';

export function createProcessStep(node: StepNode<'process'>, context: SubtaskContext): KeyedStep {
  return {
    createOperator: (environment) => new ProcessOperator(node, context, environment),
    createCombiner: () => undefined,
    fromFormat1,
  };
}

/** An entry held a key's state and the list of its timers. */
function fromFormat1({ keys, columns: [states, timers] }: Entries): Tables {
  const lists = valuesOf(timers!) as number[][];
  const timerKeys = Int32Array.from(lists.flatMap((times, entry) => times.map(() => keys[entry]!)));
  return new Map([
    [STATES, { keys, columns: [states!] }],
    [TIMERS, { keys: timerKeys, columns: [valueColumn(lists.flat())] }],
  ]);
}

class ProcessOperator implements KeyedOperator, KeyedOutput {
  readonly output: KeyedOutput = this;
  readonly #node: StepNode<'process'>;
  readonly #code: NodeCode;
  readonly #functions: KeyedProcess<unknown, unknown, unknown, unknown>;
  readonly #warn: (sentence: string) => void;
  readonly #rowsTarget: number;
  readonly #table: KeyTable;
  readonly #states: KeyStates;
  readonly #timers: KeyTimers;
  readonly #checkEarly = earlyCheck('state');
  readonly #context = this.#createContext();
  #finalTimersLeft: number | undefined;

  // By row of the present batch.
  #records: readonly unknown[] = [];
  #keyAt: (row: number) => unknown = () => null;

  // The call that is running.
  #keyId = NONE;
  #key: unknown;
  #timestamp = NaN;
  #watermark = NO_WATERMARK;

  // What has been emitted and has not left yet.
  #emitted: unknown[] = [];
  readonly #times = new NumberList();

  constructor(
    node: StepNode<'process'>,
    { code, warn }: SubtaskContext,
    { store, timers, rowsTarget }: KeyedEnvironment,
  ) {
    this.#node = node;
    this.#code = code.of(node.id);
    this.#functions = this.#code.functions.keyed!;
    this.#warn = warn;
    this.#rowsTarget = rowsTarget;
    this.#table = store.keys;
    this.#states = new KeyStates(store.keys, (states) =>
      this.#code.guard(() => states.forEach((state) => checkSavable(state, 'state'))),
    );
    this.#timers = new KeyTimers(store.keys, timers.queue('event'));
    store.declare(STATES, this.#states);
    store.declare(TIMERS, this.#timers);
  }

  read(batch: Batch): void {
    const parts = keyColumnsOf(batch, this.#node.key).map(valuesOf);
    this.#records = batch.records();
    this.#keyAt =
      parts.length === 1 ? (row) => parts[0]![row] ?? null : (row) => parts.map((part) => part[row] ?? null);
  }

  onRows({ keys, times }: KeyedRows, from: number, to: number, watermark: number): number {
    this.#watermark = watermark;
    let row = from;
    try {
      for (; row < to && !this.isFull; row++) {
        if (keys[row] === NONE) continue;
        this.#enter(keys[row]!, this.#keyAt(row), times.length > 0 ? times[row]! : NaN);
        checkNotAsync(this.#functions.onEvent(this.#records[row], this.#context), 'onEvent');
        this.#leave();
      }
    } catch (error) {
      throw this.#code.failure(error);
    }
    return row;
  }

  onWatermark(watermark: number): boolean {
    this.#watermark = watermark;
    if (watermark === FINAL_WATERMARK)
      this.#finalTimersLeft ??= FINAL_TIMERS_MAX + FINAL_TIMERS_PER_KEY_MAX * this.#table.retainedCount;
    try {
      for (let time; (time = this.#timers.firstTime) <= watermark;) {
        if (this.isFull) return false;
        const keyId = this.#timers.takeFirst();
        this.#enter(keyId, this.#table.keyOf(keyId), time);
        checkNotAsync(this.#functions.onTimer!(time, this.#context), 'onTimer');
        this.#leave();
      }
    } catch (error) {
      throw this.#code.failure(error);
    }
    return true;
  }

  onClock(): boolean {
    return true;
  }

  inspect(): Waiting {
    return waitingFor(this.#timers.firstTime);
  }

  get length(): number {
    return this.#emitted.length;
  }

  get isFull(): boolean {
    return this.#emitted.length >= this.#rowsTarget;
  }

  take(marks: Marks): Effect[] {
    const times = this.#node.isTimed ? this.#times.view().slice() : undefined;
    const out = Batch.ofRecords(this.#emitted, { marks, times });
    this.#emitted = [];
    this.#times.length = 0;
    return [{ out }];
  }

  #enter(keyId: number, key: unknown, timestamp: number): void {
    this.#keyId = keyId;
    this.#key = key;
    this.#timestamp = timestamp;
  }

  #leave(): void {
    this.#checkEarly(this.#states.get(this.#keyId));
    this.#keyId = NONE;
  }

  /** The id of the key that the call is for. */
  #running(): number {
    if (this.#keyId === NONE) throw new Error('ctx was used after the call that it was given to had returned');
    return this.#keyId;
  }

  #setTimer(timeMs: number): void {
    if (this.#finalTimersLeft !== undefined && this.#finalTimersLeft-- === 0) {
      throw new Misuse(
        'the input has ended, and onTimer keeps setting timers: set none once ctx.watermark is Number.MAX_SAFE_INTEGER',
      );
    }
    this.#timers.set(this.#running(), this.#timerTime(timeMs));
    if (!this.#node.hasWatermarks) this.#warn(NO_WATERMARKS);
  }

  #timerTime(timeMs: number): number {
    if (!this.#functions.onTimer) throw new Misuse('a timer was set, and there is no onTimer');
    if (typeof timeMs === 'number' && Math.abs(timeMs) <= EVENT_TIME_MAX_MS) return Math.floor(timeMs);
    const cause = this.#node.isTimed ? '' : ': the stream has no event time, so call withEventTime first';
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
        const keyId = operator.#running();
        if (operator.#states.get(keyId) === undefined) operator.#states.set(keyId, operator.#functions.state?.());
        return operator.#states.get(keyId);
      },
      set state(state) {
        operator.#states.set(operator.#running(), state);
      },
      emit: (value) => {
        this.#running();
        this.#emitted.push(copyValue(checkReturned(value, 'emit')));
        this.#times.push(this.#timestamp);
      },
      setTimer: (timeMs) => this.#setTimer(timeMs),
      clearTimer: (timeMs) => this.#timers.delete(this.#running(), Math.floor(timeMs)),
      clear: () => this.#states.set(this.#running(), undefined),
    };
  }
}
