/** The call of a job's function that is running, and the `ctx` that it is given. One object serves all calls. */
import type { Clock } from '../../../shared/clock.js';
import type { KeyedContext, ProcessFunctions } from '../../../shared/job/code.js';
import type { ProcessSpec } from '../../../shared/job/steps/process.js';
import { EVENT_TIME_MAX_MS, NO_WATERMARK } from '../../../shared/time/watermark.js';
import { checkReturned, Misuse } from '../../code/node-code.js';
import { copyValue, earlyCheck } from '../../code/user-state.js';
import type { KeyTimers } from '../../state/key-timers.js';
import { NONE } from '../../state/lists.js';
import type { Emitted } from './emitted.js';
import type { KeyStates } from './key-states.js';
import type { WallTimers } from './wall-timers.js';

/** In 1973. Nobody means the wall clock to reach an earlier time, so a smaller number is a delay. */
const WALL_TIME_MIN_MS = 1e11;

const NO_WATERMARKS =
  'It has set a timer, and its input has no watermarks, so that fires only when the input ends. Call withEventTime() on the stream first.';

export interface CallParts {
  spec: ProcessSpec;
  functions: ProcessFunctions;
  states: KeyStates;
  timers: KeyTimers;
  wallTimers: WallTimers;
  emitted: Emitted;
  clock: Clock;
  warn: (sentence: string) => void;
}

export class Call {
  watermark = NO_WATERMARK;
  /** How many more event-time timers may be set. It is finite only once the input has ended. */
  timersLeft = Infinity;
  /** In `onWallTimer`: that timer's time, and the time up to which timers are being run. */
  firing: { timeMs: number; untilMs: number } | undefined;
  readonly context = this.#createContext();
  readonly #parts: CallParts;
  readonly #checkEarly = earlyCheck('state');
  #keyId = NONE;
  #key: unknown;
  #timestamp = NaN;
  /** Read when it is first needed, and then the same for the whole call. */
  #nowMs = NaN;

  constructor(parts: CallParts) {
    this.#parts = parts;
  }

  enter(keyId: number, key: unknown, timestamp: number): void {
    this.#keyId = keyId;
    this.#key = key;
    this.#timestamp = timestamp;
    this.#nowMs = NaN;
  }

  leave(): void {
    this.#checkEarly(this.#parts.states.get(this.#keyId));
    this.#keyId = NONE;
    this.firing = undefined;
  }

  /** The id of the key that the call is for. */
  #running(): number {
    if (this.#keyId === NONE) throw new Error('ctx was used after the call that it was given to had returned');
    return this.#keyId;
  }

  #now(): number {
    if (Number.isNaN(this.#nowMs)) this.#nowMs = this.#parts.clock.nowMs();
    return this.#nowMs;
  }

  #state(): unknown {
    const { states, functions } = this.#parts;
    const keyId = this.#running();
    if (states.get(keyId) === undefined) states.set(keyId, functions.state?.());
    return states.get(keyId);
  }

  #setTimer(timeMs: number): void {
    const { spec, functions, timers, warn } = this.#parts;
    if (this.timersLeft-- === 0) {
      throw new Misuse(
        'the input has ended, and onTimer keeps setting timers: set none once ctx.watermark is Number.MAX_SAFE_INTEGER',
      );
    }
    const keyId = this.#running();
    if (!functions.onTimer) throw new Misuse('a timer was set, and there is no onTimer');
    if (!isTime(timeMs)) {
      const cause = spec.isTimed ? '' : ': the stream has no event time, so call withEventTime first';
      throw new Misuse(`a timer needs epoch milliseconds, not ${String(timeMs)}${cause}`);
    }
    timers.set(keyId, Math.floor(timeMs));
    if (!spec.hasWatermarks) warn(NO_WATERMARKS);
  }

  #setWallTimer(givenMs: number): number {
    const { functions, wallTimers } = this.#parts;
    const keyId = this.#running();
    if (!functions.onWallTimer) throw new Misuse('a wall timer was set, and there is no onWallTimer');
    if (!isTime(givenMs))
      throw new Misuse(`a wall timer needs epoch milliseconds, as in ctx.now + 5000, not ${String(givenMs)}`);
    let timeMs = Math.floor(this.#isDelay(givenMs) ? this.#now() + givenMs : givenMs);
    // A timer that kept setting itself again would otherwise hold up records and checkpoints for ever.
    if (this.firing && timeMs <= this.firing.timeMs) timeMs = this.firing.untilMs + 1;
    wallTimers.set(keyId, timeMs);
    wallTimers.setEventTime(keyId, this.#timestamp);
    return timeMs;
  }

  /** Zero may well stand for "no timer yet". */
  #clearWallTimer(timeMs: number): void {
    if (timeMs > 0 && this.#isDelay(timeMs))
      throw new Misuse(`clearWallTimer needs the time that setWallTimer returned, not a delay such as ${timeMs}`);
    this.#parts.wallTimers.delete(this.#running(), Math.floor(timeMs));
  }

  /** A test's clock may start at 0, and then small numbers are times. */
  #isDelay(ms: number): boolean {
    return ms < WALL_TIME_MIN_MS && this.#now() >= WALL_TIME_MIN_MS;
  }

  /** Its methods are closures, so that they can be destructured. */
  #createContext(): KeyedContext<unknown, unknown, unknown> {
    // eslint-disable-next-line @typescript-eslint/no-this-alias -- in a getter, `this` is the context
    const call = this;
    return {
      get key() {
        return call.#key;
      },
      get timestamp() {
        return call.#timestamp;
      },
      get watermark() {
        return call.watermark;
      },
      get now() {
        return call.#now();
      },
      get state() {
        return call.#state();
      },
      set state(state) {
        call.#parts.states.set(call.#running(), state);
      },
      emit: (value) => {
        this.#running();
        this.#parts.emitted.add(copyValue(checkReturned(value, 'emit')), this.#timestamp);
      },
      setTimer: (timeMs) => this.#setTimer(timeMs),
      clearTimer: (timeMs) => this.#parts.timers.delete(this.#running(), Math.floor(timeMs)),
      setWallTimer: (timeMs) => this.#setWallTimer(timeMs),
      clearWallTimer: (timeMs) => this.#clearWallTimer(timeMs),
      clear: () => this.#parts.states.set(this.#running(), undefined),
    };
  }
}

function isTime(timeMs: unknown): boolean {
  return typeof timeMs === 'number' && Math.abs(timeMs) <= EVENT_TIME_MAX_MS;
}
