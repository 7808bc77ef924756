import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { CalendarGrid } from './calendar.js';
import { EVENT_TIME_MAX_MS } from './watermark.js';

const UNITS = ['hour', 'day', 'week', 'month'] as const;

// prettier-ignore
const WINDOWS: [string, (typeof UNITS)[number], string, string, string][] = [
  ['a day of 23 hours', 'day', 'Europe/Berlin', '2026-03-29T00:00+01:00', '2026-03-30T00:00+02:00'],
  ['a day of 25 hours', 'day', 'Europe/Berlin', '2026-10-25T00:00+02:00', '2026-10-26T00:00+01:00'],
  ['the repeated hour, first time', 'hour', 'Europe/Berlin', '2026-10-25T02:00+02:00', '2026-10-25T02:00+01:00'],
  ['the repeated hour, second time', 'hour', 'Europe/Berlin', '2026-10-25T02:00+01:00', '2026-10-25T03:00+01:00'],
  ['a day of 23½ hours', 'day', 'Australia/Lord_Howe', '2021-10-03T00:00+10:30', '2021-10-04T00:00+11:00'],
  ['an hour whose first half is skipped', 'hour', 'Australia/Lord_Howe', '2021-10-03T02:30+11:00', '2021-10-03T03:00+11:00'],
  ['the hour before a repeated half', 'hour', 'Australia/Lord_Howe', '2021-04-04T01:00+11:00', '2021-04-04T02:00+11:00'],
  ['a repeated half hour', 'hour', 'Australia/Lord_Howe', '2021-04-04T01:30+10:30', '2021-04-04T02:00+10:30'],
  ['a day with no midnight', 'day', 'America/Sao_Paulo', '2017-10-15T01:00-02:00', '2017-10-16T00:00-02:00'],
  ['a day whose last hour repeats', 'day', 'America/Sao_Paulo', '2018-02-17T00:00-02:00', '2018-02-18T00:00-03:00'],
  ['a day with two midnights', 'day', 'America/Havana', '2021-11-07T00:00-04:00', '2021-11-08T00:00-05:00'],
  ['a day that goes back into the last', 'day', 'America/St_Johns', '2006-10-29T00:00-02:30', '2006-10-30T00:00-03:30'],
  ['the day before a skipped one', 'day', 'Pacific/Apia', '2011-12-29T00:00-10:00', '2011-12-31T00:00+14:00'],
  ['a week of six days', 'week', 'Pacific/Apia', '2011-12-26T00:00-10:00', '2012-01-02T00:00+14:00'],
  ['an hour in a half-hour zone', 'hour', 'Asia/Kolkata', '2021-06-01T10:00+05:30', '2021-06-01T11:00+05:30'],
  ['a leap February', 'month', 'Asia/Kathmandu', '2020-02-01T00:00+05:45', '2020-03-01T00:00+05:45'],
  ['a week across 1970', 'week', 'UTC', '1969-12-29T00:00Z', '1970-01-05T00:00Z'],
  ['a month in the first century', 'month', '+02:00', '0050-12-01T00:00+02:00', '0051-01-01T00:00+02:00'],
];

describe('calendar windows', () => {
  it.each(WINDOWS)('know %s', (_, unit, zone, from, to) => {
    const [start, end] = [Date.parse(from), Date.parse(to)];
    // A new grid each time, so that no answer comes from the cache.
    for (const time of [start, start + 600_000, (start + end) / 2, end - 1]) {
      expect(new CalendarGrid(unit, zone).paneAt(time)).toEqual({ start, end });
    }
  });

  it('cover all of time, with no gap and no overlap', () => {
    const times = fc.oneof(
      fc.integer({ min: -4e12, max: 4e12 }),
      fc.constantFrom(-EVENT_TIME_MAX_MS, EVENT_TIME_MAX_MS, 0),
    );
    const zones = fc.constantFrom(...Intl.supportedValuesOf('timeZone'));
    const property = fc.property(fc.constantFrom(...UNITS), zones, times, (unit, zone, time) => {
      const grid = new CalendarGrid(unit, zone);
      const { start, end } = grid.paneAt(time);
      expect(start <= time && time < end).toBe(true);
      expect([grid.paneAt(start - 1).end, grid.paneAt(end).start]).toEqual([start, end]);
    });
    fc.assert(property, { seed: 1, numRuns: 300 });
  });
});
