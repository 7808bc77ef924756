import { describe, expect, it } from 'vitest';
import { planJob } from '../job/plan-job.js';
import { watermarkThresholds } from '../job/plan-thresholds.js';
import { NO_WATERMARK } from './watermark.js';

const window = (input: string, window: object, more = {}) => ({
  type: 'window',
  input,
  window,
  aggregates: { n: 'count()' },
  ...more,
});
const tumbling = (size: string) => ({ type: 'tumbling', size });

function thresholdsOf(steps: Record<string, object>) {
  const plan = planJob({
    name: 'thresholds',
    sources: { events: { type: 'http', time: { field: 'ts' }, watermark: { type: 'monotonic' } } },
    steps,
    sinks: { out: { type: 'discard', input: Object.keys(steps) } },
  });
  return watermarkThresholds(plan, 'events');
}

function firstFew(steps: Record<string, object>, from = 0) {
  const next = thresholdsOf(steps);
  return Array.from({ length: 4 }, () => (from = next(from)));
}

describe('the watermarks that matter', () => {
  it('are firing and cleanup times, before 1970 too', () => {
    expect(firstFew({ a: window('events', tumbling('10ms'), { allowedLateness: '3ms' }) }, -12)).toEqual([
      -11, -8, -1, 2,
    ]);
  });

  it('are the ends of sliding windows, not their starts', () => {
    expect(firstFew({ a: window('events', { type: 'sliding', size: '12ms', slide: '5ms' }) })).toEqual([1, 6, 11, 16]);
  });

  it('include those of windows further on, and on side outputs', () => {
    const steps = {
      kept: { type: 'filter', input: 'events', where: 'true' },
      a: window('kept', tumbling('10ms')),
      b: window('a', tumbling('15ms')),
      c: window('a.late', tumbling('25ms')),
    };
    expect(firstFew(steps)).toEqual([9, 14, 19, 24]);
  });

  it('follow the calendar', () => {
    const next = thresholdsOf({ a: window('events', { type: 'calendar', unit: 'day', timeZone: 'Europe/Berlin' }) });
    expect(next(Date.parse('2026-03-29T00:00+01:00') - 1)).toBe(Date.parse('2026-03-30T00:00+02:00') - 1);
  });

  it('are all of them for sessions, and for a result that shows the watermark', () => {
    expect(firstFew({ a: window('events', { type: 'session', gap: '1s' }) })).toEqual([1, 2, 3, 4]);
    expect(firstFew({ a: window('events', tumbling('1s'), { aggregates: { w: 'watermark()' } }) })).toEqual([
      1, 2, 3, 4,
    ]);
  });

  it('are none if a watermark step comes first', () => {
    const stamped = { type: 'watermark', input: 'events', watermark: { type: 'monotonic' } };
    expect(thresholdsOf({ stamped, a: window('stamped', tumbling('1s')) })(0)).toBe(Infinity);
  });

  it('include the first, whatever it is', () => {
    expect(thresholdsOf({ a: window('events', tumbling('1s')) })(NO_WATERMARK)).toBe(NO_WATERMARK);
  });
});
