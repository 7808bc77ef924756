import type * as z from 'zod';
import type { Duration } from '../shared/job/schema/options.js';
import type { anyWindow } from '../shared/job/schema/window.js';

/** Which windows a record belongs to. Make one with `windows`. */
export type WindowAssigner = z.input<typeof anyWindow>;

/** What `window` takes besides the kind of window. */
export interface WindowOptions {
  /** How long after firing a window still takes records, and fires again for each. Default 0. */
  allowedLateness?: Duration;
  /** An open window that has changed also fires this often, by the wall clock. */
  early?: Duration;
  /** The results are an updating stream: each firing takes back those that it replaces. */
  updates?: boolean;
}

interface Aligned {
  /** Shifts the windows from their alignment to 1970 UTC. It may be negative. */
  offset?: Duration;
}

/** The kinds of window. */
export const windows = {
  /** Windows of one size, end to end: `tumbling('1m')`. */
  tumbling: (size: Duration, options?: Aligned): WindowAssigner => ({ type: 'tumbling', size, ...options }),

  /** Windows of one size, of which one starts every `slide`: `sliding('1h', '5m')`. */
  sliding: (size: Duration, slide: Duration, options?: Aligned): WindowAssigner => ({
    type: 'sliding',
    size,
    slide,
    ...options,
  }),

  /** Windows with one start that grow by `step` until they reach `size`: `cumulative('1d', '1m')` is the day so far. */
  cumulative: (size: Duration, step: Duration, options?: Aligned): WindowAssigner => ({
    type: 'cumulative',
    size,
    step,
    ...options,
  }),

  /**
   * At every `slide`th record of a key, its last `size`; the rest fires when the input ends. It needs no event time, and
   * its results have none, nor `windowStart` and `windowEnd`.
   */
  count: (size: number, slide = size): WindowAssigner & { type: 'count' } => ({ type: 'count', size, slide }),

  /** A window for each burst of a key's records, which ends after `gap` without one. */
  session: (gap: Duration): WindowAssigner => ({ type: 'session', gap }),

  /** Hours, days, weeks (from Monday) or months by a time zone's clocks: `calendar('day', 'Europe/Berlin')`. */
  calendar: (unit: 'hour' | 'day' | 'week' | 'month', zone: string | { timeZone: string } = 'UTC'): WindowAssigner => ({
    type: 'calendar',
    unit,
    ...(typeof zone === 'string' ? { timeZone: zone } : zone),
  }),
};
