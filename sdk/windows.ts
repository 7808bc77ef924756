import type * as z from 'zod';
import type { Duration } from '../shared/job/schema/options.js';
import type { window } from '../shared/job/schema/window.js';

/** Which windows a record belongs to. Make one with `windows`. */
export type WindowAssigner = z.input<typeof window>;

/** What `window` takes besides the kind of window. */
export interface WindowOptions {
  /** How long after firing a window still takes records, and fires again for each. Default 0. */
  allowedLateness?: Duration;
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

  /** A window for each burst of a key's records, which ends after `gap` without one. */
  session: (gap: Duration): WindowAssigner => ({ type: 'session', gap }),

  /** Hours, days, weeks (from Monday) or months by a time zone's clocks: `calendar('day', 'Europe/Berlin')`. */
  calendar: (unit: 'hour' | 'day' | 'week' | 'month', zone: string | { timeZone: string } = 'UTC'): WindowAssigner => ({
    type: 'calendar',
    unit,
    ...(typeof zone === 'string' ? { timeZone: zone } : zone),
  }),
};
