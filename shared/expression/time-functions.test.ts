import fc from 'fast-check';
import { Temporal } from 'temporal-polyfill';
import { expect, test, vi } from 'vitest';
import { outcome, outcomes } from '../../test/support/expressions.js';
import { Batch } from '../batch/batch.js';
import { parseExpression } from './syntax.js';

const ms = Date.parse;
const record = { t: ms('2024-12-30T23:05:09.070Z'), none: null, zone: 'Asia/Kathmandu', bad: 'Mars/Olympus' };
const failed = (reason) => ({ failed: expect.stringContaining(reason) });

test.each([
  ['timePart(t, "hour")', 23],
  ['timePart(text(t), "minute", zone)', 50],
  ['timePart(t, "hour", "-03:30")', 19],
  ['timePart(t, "hour", "CET")', 0],
  ['timePart(t, "hour", upper("bst"))', failed('Europe/London')],
  ['timePart(-0.5, "millisecond")', 999],
  ['timePart(none, "hour")', null],
  ['timePart(t, "hour", none)', null],
  ['timePart(t, "hour", bad)', failed('not a time zone')],
  ['timePart(t, zone)', failed('not a part of a time')],
  ['timePart(zone, "hour")', failed('not a number')],
  ['timePart(isoTime(t), "hour")', failed('write parseTime(isoTime(t))')],
  ['timePart(t * 1000, "year")', failed('years 1 to 9999')],
  ['formatTime(t, "yyyy-MM-ddTHH:mm:ss.SSSXXX", zone)', '2024-12-31T04:50:09.070+05:45'],
  [`formatTime(t, "EEEE, d MMMM yy 'at' h:mm a", "Europe/Berlin")`, 'Tuesday, 31 December 24 at 12:05 AM'],
  [`formatTime(t, "EEE MMM d D 'Q'Q S SSSSSS ''")`, "Mon Dec 30 365 Q4 0 070000 '"],
  [`formatTime(t, "YYYY-'W'ww")`, '2025-W01'],
  ['formatTime(t, "X XX xxx Z")', 'Z Z +00:00 +0000'],
  ['formatTime(t, "X XX xxx Z", "America/New_York")', '-05 -0500 -05:00 -0500'],
  ['formatTime(t, "X", "America/St_Johns")', '-0330'],
  ['formatTime(none, "yyyy")', null],
  ['parseTime("30/Dec/2024:18:05:09 -0500")', record.t - 70],
  ['parseTime("31.12.2024 04:50", "dd.MM.yyyy HH:mm", zone)', record.t - 9070],
  ['parseTime("1735599909070999999", "nanos")', record.t],
  ['parseTime(1735599909, "seconds")', record.t - 70],
  ['parseTime(none)', null],
  ['parseTime(t)', record.t],
  ['parseTime("946684800000")', ms('2000-01-01')],
  ['parseTime("20240131")', failed('set the format to "yyyyMMdd" (or to "millis"')],
  ['parseTime(202401310800)', failed('"yyyyMMddHHmm"')],
  ['parseTime("20240131080000")', failed('"yyyyMMddHHmmss"')],
  ['parseTime("31012024")', failed('"ddMMyyyy"')],
  ['parseTime(45322)', failed('"spreadsheet"')],
  ['parseTime(946684800)', failed('"seconds"')],
  ['parseTime(t * 1000)', failed('micros')],
  ['parseTime("20240131", "yyyyMMdd")', ms('2024-01-31')],
  ['parseTime("20240131", "millis")', 20_240_131],
  ['parseTime("03/04/2024")', failed('"03/04/2024"')],
  ['parseTime("soon", "yyyy-MM-dd")', failed('does not fit the format "yyyy-MM-dd"')],
])('%s', (text, expected) => {
  expect(outcome(text, record)).toEqual(expected);
});

test.each([
  ['Europe/Berlin', '2024-10-27T02:30+02:00', 'hour', '2024-10-27T02:00+02:00'],
  ['Europe/Berlin', '2024-10-27T02:30+01:00', 'hour', '2024-10-27T02:00+01:00'],
  ['Europe/Berlin', '2024-10-27T23:30+01:00', 'day', '2024-10-27T00:00+02:00'],
  ['Europe/Berlin', '2024-03-31T12:00+02:00', 'week', '2024-03-25T00:00+01:00'],
  ['America/Sao_Paulo', '2018-11-04T12:00-02:00', 'day', '2018-11-04T01:00-02:00'],
  ['America/Asuncion', '2023-12-31T23:59-03:00', 'quarter', '2023-10-01T01:00-03:00'],
  ['Pacific/Kiritimati', '2024-01-01T00:00+14:00', 'year', '2024-01-01T00:00+14:00'],
  ['Asia/Kathmandu', '2024-02-29T23:59:59+05:45', 'month', '2024-02-01T00:00+05:45'],
  ['Asia/Kathmandu', '1969-02-28T23:59:59+05:30', 'minute', '1969-02-28T23:59+05:30'],
  ['UTC', '1969-02-28T23:59:59.999Z', 'second', '1969-02-28T23:59:59Z'],
])('in %s, %s is in the %s from %s', (zone, time, unit, start) => {
  expect(outcome(`startOf(t, "${unit}", "${zone}")`, { t: ms(time) })).toBe(ms(start));
});

test('parts agree with Temporal, at any time and on both sides of each change of the clocks', () => {
  const names = 'year month day hour minute second millisecond dayOfWeek dayOfYear'.split(' ');
  const zones = ['Europe/Berlin', 'America/Sao_Paulo', 'Australia/Lord_Howe', 'Pacific/Apia', 'Africa/Casablanca'];
  const times = fc.sample(fc.integer({ min: -25_000, max: 24_000 }), { seed: 1, numRuns: 30, unbiased: true });
  const at = (t, zone) => Temporal.Instant.fromEpochMilliseconds(t).toZonedDateTimeISO(zone);
  const readings = [
    ...times.flatMap((days, index) => {
      const some = at(days * 86_400_123, zones[index % zones.length]);
      const change = some.getTimeZoneTransition('previous');
      return change ? [some, change, change.subtract({ milliseconds: 1 })] : [some];
    }),
    ...['0001', '1900', '2000', '2020', '2021', '2027', '9999'].flatMap((year) =>
      ['01-01', '01-03', '02-28', '03-01', '12-31'].map((date) => at(ms(`${year}-${date}`), 'UTC')),
    ),
  ];
  const batch = Batch.ofRecords(readings.map((each) => ({ t: each.epochMilliseconds, zone: each.timeZoneId })));
  const parts = [...names, 'week', 'weekYear'].map((name) => `timePart(t, "${name}", zone)`);
  expect(outcomes(`[${parts.join()}]`, batch)).toEqual(
    readings.map((each) => [...names, 'weekOfYear', 'yearOfWeek'].map((name) => each[name])),
  );
});

test('Intl is asked about days, not about records', () => {
  const format = vi.spyOn(Intl.DateTimeFormat.prototype, 'format', 'get');
  const batch = Batch.ofRecords(Array.from({ length: 2000 }, (_, minute) => ({ t: record.t + minute * 60_000 })));
  outcomes('[formatTime(t, "HH", "Asia/Baku"), startOf(t, "hour", "Asia/Baku")]', batch);
  const asked = format.mock.calls.length;
  format.mockRestore();
  expect(asked).toBeGreaterThan(0);
  expect(asked).toBeLessThan(10);
});

test.each([
  ['timePart(t, "huor")', 'Did you mean "hour"?'],
  ['timePart(t, "constructor")', 'not a part of a time'],
  ['timePart(t, part, "Europe/Berlim")', 'Did you mean "Europe/Berlin"?'],
  ['timePart(t, "hour", zone ?? "New_York")', 'Did you mean "America/New_York"?'],
  ['timePart(t, "hour", "BST")', 'Europe/London'],
  ['startOf(t, "day", "est")', 'America/New_York'],
  ['formatTime(t, "HH", "IST")', 'Asia/Kolkata, Europe/Dublin'],
  ['parseTime(t, "auto", "CST")', 'America/Chicago or Asia/Shanghai'],
  ['startOf(t, "days")', 'Did you mean "day"?'],
  ['hour(t)', 'Did you mean "timePart"?'],
  ['parseTime()', 'takes 1 to 3 arguments'],
  ['parseTime(t, "HH:mm")', 'has no month'],
  ['formatTime(t, "YYYY-MM-dd")', 'write yyyy'],
  ['formatTime(t, "yyyy-ww")', 'write YYYY'],
  ['formatTime(t, "yyyy-MM-DD")', 'write dd'],
  ['formatTime(t, "yyyy-mm-dd")', 'MM is the month'],
  ['formatTime(t, "HH:MM")', 'mm is the minute'],
  ['formatTime(t, "hh:mm")', 'needs "a"'],
  ['formatTime(t, "dddd")', 'not part of a pattern'],
  ['formatTime(t, "HH z")', 'write XXX'],
  ['formatTime(t, "%Y")', 'not with %'],
])('refuses %s', (text, message) => {
  expect(() => parseExpression(text)).toThrow(message);
});
