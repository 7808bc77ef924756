import fc from 'fast-check';
import { Temporal } from 'temporal-polyfill';
import { expect, test } from 'vitest';
import { createTimeParser, timeFormatProblem, timeZoneProblem } from './parse-time.js';

const parse = (value, format = 'auto', zone = 'UTC') => createTimeParser({ format, zone }).parse(value);

test.each([
  ['2021-02-19T12:07:01.123456789Z', '2021-02-19T12:07:01.123Z'],
  ['2021-02-19 12:07:01,5+01', '2021-02-19T11:07:01.500Z'],
  ['2021-02-19T12:07:01+01:00[Europe/Berlin]', '2021-02-19T11:07:01Z'],
  ['2021-02-19 12:07:01 -0530 XYZ', '2021-02-19T17:37:01Z'],
  ['2021-02-19 12:07:01 UTC', '2021-02-19T12:07:01Z'],
  ['20210219T120701Z', '2021-02-19T12:07:01Z'],
  ['2021-02-19', '2021-02-19T00:00Z'],
  ['2021-02-19T24:00', '2021-02-20T00:00Z'],
  ['2016-12-31T23:59:60Z', '2016-12-31T23:59:59Z'],
  ['2001/01/01 00:47', '2001-01-01T00:47Z'],
  ['2001/1/2 3:04 PM', '2001-01-02T15:04Z'],
  ['Jan 5 2024', '2024-01-05T00:00Z'],
  ['January 5th, 2024 at 12:30\u202fam', '2024-01-05T00:30Z'],
  ['5 Sept 2024 9pm', '2024-09-05T21:00Z'],
  ['05-JAN-24', '2024-01-05T00:00Z'],
  ['31.01.2024 08:00', '2024-01-31T08:00Z'],
  ['1.2.2024, 8:00:05', '2024-02-01T08:00:05Z'],
  ['31/01/2024', '2024-01-31T00:00Z'],
  ['1/31/2024 8:00', '2024-01-31T08:00Z'],
  ['02/02/2024', '2024-02-02T00:00Z'],
  ['[10/Oct/2000:13:55:36 -0700]', '2000-10-10T20:55:36Z'],
  ['Wed Oct 11 14:32:52.250 2000', '2000-10-11T14:32:52.250Z'],
  ['Fri, 05 Jan 2024 08:00:00 GMT', '2024-01-05T08:00Z'],
  ['Fri Jan 05 2024 08:00:00 GMT+0100 (Central European Standard Time)', '2024-01-05T07:00Z'],
  [' -1 ', '1969-12-31T23:59:59.999Z'],
  [0, '1970-01-01T00:00Z'],
  [1.9, '1970-01-01T00:00:00.001Z'],
  [new Date(5), '1970-01-01T00:00:00.005Z'],
])('auto reads %s', (value, iso) => {
  expect(parse(value)).toBe(Date.parse(iso));
});

test.each([
  [undefined, 'is missing'],
  [null, 'is empty'],
  ['', 'is empty'],
  [' ', 'not a time'],
  [false, 'not a time'],
  [[], 'not a time'],
  [NaN, 'not a time'],
  ['0x10', 'not a time'],
  ['yesterday', 'is "yesterday", which is not a time'],
  ['Jan 5 08:00:00', 'not a time'],
  ['2023-02-29', 'not a date and time that exists'],
  ['2024-01-01 25:00', 'not a date and time that exists'],
  ['31/31/2024', 'not a date and time that exists'],
  [1790820682, 'set time.format to seconds'],
  ['45322.3368055556', 'set time.format to spreadsheet'],
  ['1790820682123456789', 'such as nanos'],
  ['01/02/2024 08:00', 'set time.format to "dd/MM/yyyy HH:mm" or "MM/dd/yyyy HH:mm"'],
  ['24-01-31', 'the day, month or year could come first'],
  ['2024-01-05 08:00 CST', 'set time.zone'],
])('auto rejects %s', (value, reason) => {
  expect(parse(value)).toEqual(expect.stringContaining(reason));
});

test.each([
  ['millis', 1790820682, 1790820682],
  ['seconds', '1790820682.001', 1790820682001],
  ['seconds', 1.001, 1001],
  ['seconds', '1706691599.9999999', 1706691599999],
  ['seconds', 1706691599.9999998, 1706691599999],
  ['auto', '1706691599999.99999', 1706691599999],
  ['micros', '-1706691599000000.001', -1706691599001],
  ['spreadsheet', '45322.3368055555', Date.parse('2024-01-31T08:05Z')],
  ['seconds', -0.0005, -1],
  ['micros', 1790820682001999, 1790820682001],
  ['nanos', '1790820682001999999', 1790820682001],
  ['nanos', -1790820682001000001n, -1790820682002],
  ['dd/MM/yyyy HH:mm', '1/02/2024 8:00', Date.parse('2024-02-01T08:00Z')],
  ['M/d/yy h:mm a', '1/2/24 12:05 AM', Date.parse('2024-01-02T00:05Z')],
  ['yyyyMMddHHmmssSSS', '20240131080001002', Date.parse('2024-01-31T08:00:01.002Z')],
  ['yyyyMMdd', 20240131, Date.parse('2024-01-31')],
  ["EEE d MMMM yyyy 'at' HH'h' XXX", 'Wed 31 January 2024 at 08h +02:00', Date.parse('2024-01-31T06:00Z')],
  ['yyyy-MM-ddTHH:mm', '2024-01-31T08:00', Date.parse('2024-01-31T08:00Z')],
  ['dd.MM.yyyy', '31x01x2024', 'is "31x01x2024", which does not fit time.format "dd.MM.yyyy"'],
  ['seconds', '2024-01-31', 'is "2024-01-31", which is not a number, as time.format "seconds" needs'],
])('%s reads %s', (format, value, expected) => {
  expect(parse(value, format)).toBe(expected);
});

test.each([
  ['YYYY-MM-dd', 'write yyyy'],
  ['yyyy-mm-dd HH:mm', 'the minute twice'],
  ['yyyy-MM-dd hh:mm', 'HH is the hour from 0 to 23'],
  ['%Y-%m-%d', 'not with %'],
  ['HH:mm', 'no month'],
  ['yyyy-mm-dd HH:MM', 'MM is the month, and mm the minute'],
  ['dd/mm/yyyy', 'likely a slip'],
  ['yyyy-MM-dd HH:mm:SS', 'ss is the second'],
  ["yyyy-MM-dd 'T", 'never closed'],
])('the pattern %s is refused', (pattern, problem) => {
  expect(timeFormatProblem(pattern)).toContain(problem);
});

test.each([
  ['2024-10-27 02:30:00 CEST', 'Europe/Berlin', '2024-10-27T00:30Z'],
  ['2024-10-27 02:30:00 CET', 'Europe/Berlin', '2024-10-27T01:30Z'],
  ['Fri Jan  5 08:00:00 CST 2024', 'America/Chicago', '2024-01-05T14:00Z'],
  ['Fri Jan  5 08:00:00 CST 2024', 'Asia/Shanghai', '2024-01-05T00:00Z'],
  ['2024-07-01 12:00 IST', '+05:30', '2024-07-01T06:30Z'],
  ['2024-07-01 12:00 EST', 'America/New_York', undefined],
  ['2024-07-01 12:00 PDT', 'Europe/Berlin', undefined],
])('the abbreviation in %s is settled by %s, or refused', (text, zone, iso) => {
  expect(parse(text, 'auto', zone)).toEqual(iso ? Date.parse(iso) : expect.stringContaining('set time.zone'));
});

test("a pattern's z takes an abbreviation or an offset", () => {
  const read = (zone) => parse(`01/07/2024 12:00 ${zone}`, 'dd/MM/yyyy HH:mm z', 'Europe/London');
  expect([read('BST'), read('+01:00')]).toEqual(Array(2).fill(Date.parse('2024-07-01T11:00Z')));
});

test('a zone applies only to text with no offset', () => {
  expect(parse('2024-07-01 12:00', 'auto', 'Europe/Berlin')).toBe(Date.parse('2024-07-01T10:00Z'));
  expect(parse('2024-07-01 12:00', 'auto', '-03:30')).toBe(Date.parse('2024-07-01T15:30Z'));
  expect(parse('2024-07-01 12:00Z', 'auto', 'Europe/Berlin')).toBe(Date.parse('2024-07-01T12:00Z'));
  expect(parse(45474.5, 'spreadsheet', 'Europe/Berlin')).toBe(Date.parse('2024-07-01T10:00Z'));
  expect(parse(5, 'auto', 'Europe/Berlin')).toBe(5);
  expect(timeZoneProblem('Europe/Berlim')).toContain('not a time zone');
});

test.each([
  ['Europe/Berlin', '2024-03-31'],
  ['Europe/Berlin', '2024-10-27'],
  ['America/Sao_Paulo', '2018-11-04'],
  ['America/Sao_Paulo', '2018-02-18'],
  ['Australia/Lord_Howe', '2024-04-07'],
  ['Pacific/Apia', '2011-12-30'],
])('%s agrees with Temporal around %s, when its clocks changed', (zone, day) => {
  const parser = createTimeParser({ format: 'auto', zone });
  for (let minutes = -1500; minutes < 3000; minutes += 30) {
    const local = Temporal.PlainDateTime.from(day).add({ minutes });
    expect(parser.parse(local.toString())).toBe(local.toZonedDateTime(zone).epochMilliseconds);
  }
});

test('fuzzing: any instant is read back from the ways that JavaScript writes it', () => {
  const dates = fc.date({ min: new Date('1000-01-01'), max: new Date('9999-12-30'), noInvalidDate: true });
  const inWords = new Intl.DateTimeFormat('en-US', { dateStyle: 'long', timeStyle: 'medium', timeZone: 'UTC' });
  const property = fc.property(dates, (date) => {
    expect(parse(date.toISOString())).toBe(date.getTime());
    date.setUTCMilliseconds(0);
    expect([parse(date.toUTCString()), parse(inWords.format(date))]).toEqual([date.getTime(), date.getTime()]);
  });
  fc.assert(property, { seed: 6, numRuns: 1000 });
});
