/**
 * How a TypeScript job's functions reach a worker. The job's bundle exports a job; building it gives a document and,
 * by node id, the functions that the document refers to. Bundles are stored, so this may only ever be added to.
 */
import type { Duration } from './schema/options.js';

export const BUILD: unique symbol = Symbol.for('strandline.job.v1');

/** What a key that a function computes is called, in its step and in that step's results. */
export const COMPUTED_KEY = 'key';

/** A step with two sides has one table of selectors, in which each side's have names of their own. */
export function selectorOnSide(name: string, side: number): string {
  return `${side}:${name}`;
}

export interface BuiltJob {
  document: Record<string, unknown>;
  functions: ReadonlyMap<string, NodeFunctions>;
}

export interface NodeFunctions {
  /** Its stack names the line that added the node. */
  declaration: Error;
  /** For `map`, `filter`, `flatMap` and `mapAsync`. */
  call?: (record: unknown, options?: AsyncCallOptions<unknown>) => unknown;
  /** For `mapAsync`. */
  resource?: AsyncResource<unknown>;
  /** For a keyed step: by the name that it reads them under, what to compute of each record. */
  selectors?: ReadonlyMap<string, Selector>;
  time?: (record: unknown) => unknown;
  generator?: WatermarkGenerator<unknown, unknown>;
  keyed?: ProcessFunctions;
  /** A window has one of these three. */
  processWindow?: (records: unknown[], context: WindowContext<unknown>) => unknown;
  reduce?: (value: unknown, record: unknown) => unknown;
  accumulator?: Omit<Accumulator<unknown, unknown, unknown, unknown>, 'result'>;
  result?: (value: unknown, context: WindowContext<unknown>) => unknown;
  writer?: BatchWriter<unknown>;
}

/** It has `onEvent`, or else `onLeft` and `onRight`. */
export type ProcessFunctions = Partial<
  KeyedProcess<unknown, unknown, unknown, unknown> & ConnectedProcess<unknown, unknown, unknown, unknown, unknown>
>;

export type Selector = (record: unknown) => unknown;

/** What a `mapAsync` function is given besides the record. */
export interface AsyncCallOptions<Resource = undefined> {
  /** Aborted when the call times out or the job ends. Pass it to `fetch` and the like. */
  signal: AbortSignal;
  /** What `open` gave this subtask. */
  resource: Resource;
}

/** Something that the calls of one `mapAsync` subtask share, such as a pool of connections. */
export interface AsyncResource<Resource> {
  /** Called once by each subtask, before its first call. If it rejects, the job restarts. */
  open?(subtask: { index: number; signal: AbortSignal }): Resource | PromiseLike<Resource>;
  /** Called once by each subtask that has opened, when the job ends or restarts. */
  close?(resource: Resource): unknown;
}

/** The window that is firing. */
export interface WindowContext<Key> {
  /** What `keyBy` gave for its records. */
  key: Key;
  /** It covers [start, end), in epoch milliseconds. */
  window: { start: number; end: number };
  /** The subtask's watermark as the window fires. It is `Number.MAX_SAFE_INTEGER` once the input has ended. */
  watermark: number;
  /** `late` if a record made it fire, within `allowedLateness`; `early` if the wall clock did, under that option. */
  firing: 'early' | 'on-time' | 'late';
}

/** An aggregate of your own. It keeps one value for each window, which is checkpointed. */
export interface Accumulator<In, Value, Out, Key> {
  /** The value of a window with no records. */
  create(): Value;
  /** Returns the value with one more record in it. It may change `value` and return that. */
  add(value: Value, record: In): Value;
  /** Returns the value of both sets of records. It may change `value` and return that. */
  merge(value: Value, other: Value): Value;
  /** Makes the record that is emitted. */
  result(value: Value, context: WindowContext<Key>): Out;
}

/** Where a watermark generator puts its watermarks. */
export interface WatermarkOutput {
  /** Says that no record at or before this time is expected any more. One that does not rise is ignored. */
  emit(watermarkMs: number): void;
}

/** A watermark generator of your own. Each partition, or each subtask of `withEventTime`, has its own state. */
export interface WatermarkGenerator<In, State> {
  /** Makes the generator's state, an object that the other two change. It is checkpointed. */
  state?(): State;
  /** Called for each record. A watermark emitted here follows that record at once. */
  onEvent?(state: State, event: In, timestamp: number, out: WatermarkOutput): void;
  /** Called every `interval` of wall time. */
  onPeriodicEmit?(state: State, out: WatermarkOutput): void;
}

/** One key's state and timers. It is valid only during the call that it is passed to. */
export interface KeyedContext<Key, State, Out> {
  /** What `keyBy` gave. */
  readonly key: Key;
  /** This key's state, made by `state()` on first use. Change it or replace it; it is checkpointed. */
  state: State;
  /**
   * The record's event time, or the timer's time. NaN if the stream has no event time. In `onWallTimer` it is that of
   * the call which last set a wall timer for the key, or just above the watermark if that is later.
   */
  readonly timestamp: number;
  /** The subtask's watermark: `-Infinity` before the first, and `Number.MAX_SAFE_INTEGER` once the input has ended. */
  readonly watermark: number;
  /** The wall clock, in epoch milliseconds. Unlike `Date.now()`, it follows a test's `advanceClock`. */
  readonly now: number;
  /** Emits a copy of the value, with `timestamp` as its event time. */
  emit(value: Out): void;
  /** Has `onTimer` called for this key when the watermark reaches that time. Setting it twice makes one timer. */
  setTimer(timeMs: number): void;
  /** Removes this key's timer for that time, if there is one. */
  clearTimer(timeMs: number): void;
  /**
   * Has `onWallTimer` called for this key when the wall clock reaches that time, as in `ctx.now + 5000`, and returns
   * the time. Setting it twice makes one timer. A number too small to be a time, before 1973, counts from now.
   */
  setWallTimer(timeMs: number): number;
  /** Removes this key's wall timer for the time that `setWallTimer` returned, if there is one. */
  clearWallTimer(timeMs: number): void;
  /** Forgets this key's state, which frees its memory. Its timers stay. */
  clear(): void;
}

/** What a keyed `process` has, whether it reads one stream or two. */
export interface KeyedState<Key, State, Out> {
  /** Makes the state of a key that has none. */
  state?(): State;
  /** The state of a key that has had no record for this long, by the wall clock, is forgotten. By default, never. */
  ttl?: Duration;
  /** Raise it when the shape of the state changes. Default 0. */
  version?: number;
  /** Returns a key's state as this version needs it. It is called on a restore, for each key of a lower version. */
  migrate?(old: unknown, fromVersion: number): NoInfer<State>;
  /** Called for each timer that the watermark has reached, in order of time. */
  onTimer?(timeMs: number, context: KeyedContext<Key, State, Out>): void;
  /** Called for each wall timer that is due, in order of time. Those still waiting when the input ends do not run. */
  onWallTimer?(timeMs: number, context: KeyedContext<Key, State, Out>): void;
}

/** Code that keeps state and timers for each key. */
export interface KeyedProcess<In, Key, State, Out> extends KeyedState<Key, State, Out> {
  /** Called for each record, in order of arrival. */
  onEvent(event: In, context: KeyedContext<Key, State, Out>): void;
}

/** The same for two streams, which share each key's state and timers. How their records interleave is chance. */
export interface ConnectedProcess<Left, Right, Key, State, Out> extends KeyedState<Key, State, Out> {
  /** Called for each record of the stream on which `connect` was called. */
  onLeft(event: Left, context: KeyedContext<Key, State, Out>): void;
  /** Called for each record of the stream that `connect` was given. */
  onRight(event: Right, context: KeyedContext<Key, State, Out>): void;
}

/** A sink of your own. A checkpoint waits for the writes before it, and a restart repeats those after the last one. */
export interface BatchWriter<In> {
  /** Called once by each subtask, before its first write. */
  open?(subtask: { index: number; signal: AbortSignal }): unknown;
  /** The subtask waits for the promise, which slows the job's sources. If it rejects, the job restarts. */
  write(records: In[]): unknown;
  /** Called once by each subtask, when the job ends or restarts. */
  close?(): unknown;
}
