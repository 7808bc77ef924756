import type * as z from 'zod';
import type { WatermarkGenerator, WatermarkOutput } from '../shared/job/code.js';
import type { Duration } from '../shared/job/schema/options.js';
import type { watermark } from '../shared/job/schema/time.js';
import { parseDuration } from '../shared/time/duration.js';
import { type Functions, misuse } from './graph.js';

/** How event time advances over records of type `T`. Make one with `watermarks`, or write it as in a job document. */
export type Watermarks<T> = z.input<typeof watermark> & { generator?: WatermarkGenerator<T, unknown> };

/** What every kind of watermark takes. */
export interface WatermarkOptions {
  /** Emit this often, as Flink does. Left out, results are those of a watermark after every record. */
  interval?: Duration;
  /** A partition with nothing to read for this long stops holding others back. */
  idleAfter?: Duration;
  /** When the whole source has been quiet this long, its watermark rises with the wall clock. */
  advanceAfter?: Duration;
  /** A partition this far ahead of the job's slowest is paused. */
  maxDrift?: Duration;
  /** A record further ahead of the wall clock is rejected. Default `'1h'`; or `'off'`. */
  maxFuture?: Duration;
  /** Only on a source: a record at or behind its own partition's watermark goes to the source's `late`. */
  strict?: boolean;
}

/** Flink's period. */
const DEFAULT_INTERVAL = '200ms';

function custom<T, State = undefined>(options: WatermarkGenerator<T, State> & WatermarkOptions): Watermarks<T> {
  const { state, onEvent, onPeriodicEmit, ...rest } = options as Record<string, unknown> & WatermarkOptions;
  if (!onEvent && !onPeriodicEmit) throw misuse('watermarks.custom() needs onEvent or onPeriodicEmit.');
  const generator = { state, onEvent, onPeriodicEmit } as WatermarkGenerator<T, unknown>;
  return {
    type: 'custom',
    ...rest,
    interval: rest.interval ?? (onPeriodicEmit ? DEFAULT_INTERVAL : undefined),
    generator,
  };
}

function punctuated<T>(
  when: (record: T) => unknown,
  { delay = 0, ...options }: WatermarkOptions & { delay?: Duration } = {},
): Watermarks<T> {
  const delayMs = parseDuration(delay);
  if (delayMs < 0) throw misuse('The delay of a watermark must not be negative.');
  const onEvent = (_: unknown, record: T, timeMs: number, out: WatermarkOutput): void => {
    if (when(record)) out.emit(timeMs - delayMs);
  };
  return { type: 'custom', ...options, generator: { onEvent } };
}

/** The kinds of watermark. A watermark W says that no record with time ≤ W is expected any more. */
export const watermarks = {
  /** The highest time seen − `delay` − 1: Flink's `forBoundedOutOfOrderness`. */
  bounded: (delay: Duration, options?: WatermarkOptions): Watermarks<unknown> => ({
    type: 'bounded',
    delay,
    ...options,
  }),

  /** The highest time seen − 1: Flink's `forMonotonousTimestamps`. */
  monotonic: (options?: WatermarkOptions): Watermarks<unknown> => ({ type: 'monotonic', ...options }),

  /** The highest time seen − `delay`: Flink's older periodic assigners. */
  legacy: (delay: Duration, options?: WatermarkOptions): Watermarks<unknown> => ({ type: 'legacy', delay, ...options }),

  /** The time − `delay` (default 0) of each record for which `when` holds. */
  punctuated,

  /** No watermark until the input ends, as in a batch job. */
  none: (options?: WatermarkOptions): Watermarks<unknown> => ({ type: 'none', ...options }),

  /** A generator of your own. `onPeriodicEmit` runs every `interval`, by default 200 ms. */
  custom,
};

/** The part that goes in the document, and the part that is code. */
export function splitWatermarks<T>(given: Watermarks<T> | undefined): {
  watermark: object | undefined;
  generator: Functions['generator'];
} {
  const { generator, ...watermark } = given ?? {};
  return { watermark: given && watermark, generator };
}
