/**
 * Keyed `process`: a job's own code, on one stream or two, with state and timers for each key.
 * As in Flink, a watermark takes effect first, then its timers run in order of time, and then it is passed on.
 */
import type { Batch } from '../../../shared/batch/batch.js';
import { valuesOf } from '../../../shared/batch/column.js';
import type { ProcessFunctions } from '../../../shared/job/code.js';
import { stepKind, type StepNode } from '../../../shared/job/steps/kinds.js';
import { UNVERSIONED } from '../../../shared/job/steps/process.js';
import { keyOf } from '../../../shared/job/steps/step-kind.js';
import { FINAL_WATERMARK } from '../../../shared/time/watermark.js';
import { checkNotAsync } from '../../code/node-code.js';
import { checkSavable } from '../../code/user-state.js';
import type { NodeCode } from '../../contracts/code.js';
import type { SubtaskContext } from '../../contracts/context.js';
import { keyColumnsOf } from '../../state/key-columns.js';
import type { KeyTable } from '../../state/key-table.js';
import { KeyTimers } from '../../state/key-timers.js';
import { KeyTtl, TTL_TABLE } from '../../state/key-ttl.js';
import { NONE } from '../../state/lists.js';
import {
  type KeyedEnvironment,
  type KeyedOperator,
  type KeyedRows,
  type KeyedStep,
  type Waiting,
  waitingFor,
} from '../keyed/keyed-operator.js';
import { Call } from './call.js';
import { Emitted } from './emitted.js';
import { KeySpelling } from './key-spelling.js';
import { KeyStates } from './key-states.js';
import { createMigrate } from './migration.js';
import { fromFormat1, noTimers, STATES, TIMERS, WALL_TIMERS } from './saved-tables.js';
import { WallTimers } from './wall-timers.js';

type ProcessNode = StepNode<'process' | 'connect'>;

/** At the end of the input every timer is due, so timers that always set another would never stop. */
const FINAL_TIMERS_MAX = 100_000;
const FINAL_TIMERS_PER_KEY_MAX = 100;

/** By side. */
const HANDLERS = { process: ['onEvent'], connect: ['onLeft', 'onRight'] } as const;

const WALL_TIMERS_DROPPED =
  'Its input ended while wall timers were waiting. As in Flink, they did not run. To act at the end, also set a timer with setTimer(), and clear the wall timer in onTimer: all of those run.';

export function createProcessStep(node: ProcessNode, context: SubtaskContext): KeyedStep {
  return {
    createOperator: (environment) => new ProcessOperator(node, context, environment),
    createCombiner: () => undefined,
    fromFormat1,
  };
}

class ProcessOperator implements KeyedOperator {
  readonly output: Emitted;
  readonly #node: ProcessNode;
  readonly #code: NodeCode;
  readonly #functions: ProcessFunctions;
  readonly #warn: (sentence: string) => void;
  readonly #table: KeyTable;
  readonly #states: KeyStates;
  readonly #ttl: KeyTtl;
  readonly #timers: KeyTimers;
  readonly #wallTimers: WallTimers;
  readonly #call: Call;
  readonly #spelling: KeySpelling | undefined;

  // By row of the present batch.
  #records: readonly unknown[] = [];
  #keyAt: (row: number) => unknown = () => null;

  constructor(node: ProcessNode, context: SubtaskContext, { store, timers, rowsTarget, watermark }: KeyedEnvironment) {
    const { clock, warn } = context;
    const { id, ttlMs = null, version = UNVERSIONED } = node;
    const code = (this.#code = context.code.of(id));
    const functions = (this.#functions = code.functions.keyed!);
    const table = (this.#table = store.keys);
    const migrate = createMigrate(id, version, code);
    this.#node = node;
    this.#warn = warn;
    this.#spelling = node.type === 'connect' ? new KeySpelling(warn) : undefined;
    this.output = new Emitted(node.isTimed, rowsTarget, watermark);
    this.#ttl = new KeyTtl(ttlMs, clock, timers.queue('wall'));
    this.#states = new KeyStates({
      table,
      ttl: this.#ttl,
      version,
      migrate: (state, fromVersion, key) => migrate(state, fromVersion, table.keyOf(key)),
      check: (states) => code.guard(() => states.forEach((state) => checkSavable(state, 'state'))),
    });
    this.#timers = new KeyTimers(table, timers.queue('event'));
    this.#wallTimers = new WallTimers(table, timers.queue('wall'));
    // So that `onWatermark` hears of the end of the input, with or without timers.
    timers.queue('event').set(0, FINAL_WATERMARK);
    const tables = { states: this.#states, timers: this.#timers, wallTimers: this.#wallTimers };
    this.#call = new Call({ spec: node, functions, ...tables, emitted: this.output, clock, warn });
    store.declare(STATES, this.#states);
    store.declare(TTL_TABLE, this.#ttl);
    store.declare(TIMERS, functions.onTimer ? this.#timers : noTimers(id, 'onTimer', this.#timers));
    store.declare(
      WALL_TIMERS,
      functions.onWallTimer ? this.#wallTimers : noTimers(id, 'onWallTimer', this.#wallTimers),
    );
  }

  read(batch: Batch, side: number): void {
    const parts = keyColumnsOf(batch, keyOf(stepKind(this.#node).input(this.#node, side))).map(valuesOf);
    this.#records = batch.records();
    this.#keyAt =
      parts.length === 1 ? (row) => parts[0]![row] ?? null : (row) => parts.map((part) => part[row] ?? null);
    this.#spelling?.note(this.#keyAt(0), side);
  }

  onRows({ keys, times, side }: KeyedRows, from: number, to: number, watermark: number): number {
    const handler = HANDLERS[this.#node.type][side]!;
    const call = this.#call;
    call.watermark = watermark;
    let row = from;
    try {
      for (; row < to && !this.output.isFull; row++) {
        const keyId = keys[row]!;
        if (keyId === NONE) continue;
        this.#states.touch(keyId);
        call.enter(keyId, this.#keyAt(row), times.length > 0 ? times[row]! : NaN);
        checkNotAsync(this.#functions[handler]!(this.#records[row], call.context), handler);
        call.leave();
      }
    } catch (error) {
      throw this.#code.failure(error);
    }
    return row;
  }

  onWatermark(watermark: number): boolean {
    const call = this.#call;
    call.watermark = watermark;
    if (watermark === FINAL_WATERMARK && call.timersLeft === Infinity)
      call.timersLeft = FINAL_TIMERS_MAX + FINAL_TIMERS_PER_KEY_MAX * this.#table.retainedCount;
    try {
      for (let time; (time = this.#timers.firstTime) <= watermark;) {
        if (this.output.isFull) return false;
        const keyId = this.#timers.takeFirst();
        call.enter(keyId, this.#table.keyOf(keyId), time);
        checkNotAsync(this.#functions.onTimer!(time, call.context), 'onTimer');
        call.leave();
      }
    } catch (error) {
      throw this.#code.failure(error);
    }
    if (watermark === FINAL_WATERMARK && this.#wallTimers.firstTime !== Infinity) {
      // Nothing may follow the final watermark.
      this.#wallTimers.deleteAll();
      this.#warn(WALL_TIMERS_DROPPED);
    }
    return true;
  }

  /** Timers and expiries take turns by their times, so one that runs late finds the state that it would have on time. */
  onClock(nowMs: number): boolean {
    for (let timeMs; (timeMs = Math.min(this.#wallTimers.firstTime, this.#ttl.firstDueMs)) <= nowMs;) {
      if (this.output.isFull) return false;
      if (timeMs === this.#wallTimers.firstTime) this.#code.guard(() => this.#runWallTimer(nowMs));
      else this.#expire(this.#ttl.firstExpired(timeMs));
    }
    return true;
  }

  #expire(key: number): void {
    if (key !== NONE) this.#states.set(key, undefined);
  }

  #runWallTimer(nowMs: number): void {
    const call = this.#call;
    const timeMs = this.#wallTimers.firstTime;
    const keyId = this.#wallTimers.takeFirst();
    call.watermark = this.output.watermark;
    call.firing = { timeMs, untilMs: nowMs };
    call.enter(keyId, this.#table.keyOf(keyId), Math.max(this.#wallTimers.eventTimeOf(keyId), call.watermark + 1));
    checkNotAsync(this.#functions.onWallTimer!(timeMs, call.context), 'onWallTimer');
    call.leave();
  }

  bytesCorrection(): number {
    return this.#states.bytesCorrection();
  }

  inspect(): Waiting {
    return waitingFor(this.#timers.firstTime);
  }
}
