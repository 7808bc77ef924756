/** What the simpler steps take. */
import type { AsyncResource } from '../shared/job/code.js';
import type { Duration } from '../shared/job/schema/options.js';
import type { FieldOrPath } from './paths.js';

/** What records can be grouped by. `undefined` counts as `null`. */
export type Key = string | number | boolean | null | undefined | readonly Key[];

/** A field, several, or a function that gives the key. */
export type KeyOption<T> = FieldOrPath<T> | readonly FieldOrPath<T>[] | ((record: T) => Key);

/** What `dedupe` takes besides the key. */
export interface DedupeOptions {
  /** The `first` to arrive (the default), the `earliest` by event time, or the `latest`, which is an updating stream. */
  keep?: 'first' | 'earliest' | 'latest';
  /** A key is forgotten this long, in event time, after its kept record's time. By default, never. */
  within?: Duration;
}

/** What a keyed stream's `aggregate` takes besides the aggregates. */
export interface AggregateOptions {
  /** A key that has had no record for this long, by the wall clock, starts afresh. By default, never. */
  ttl?: Duration;
}

/** What `mapAsync` takes besides the function. */
export interface MapAsyncOptions<Resource = undefined> extends AsyncResource<Resource> {
  /** The most calls that one subtask has in flight. Default 10. */
  concurrency?: number;
  /** How often a call that throws or times out is made again before its record is rejected: after 100 ms, and twice as long each time up to 10 s. Default 0. */
  retries?: number;
  /** A call that takes longer has failed. Default `'30s'`; or `'off'`. */
  timeout?: Duration;
}
