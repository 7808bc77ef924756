/** A time is judged for its column: from a file, which can be read ahead, and from a stream, which cannot. */
import { utimesSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { Batch } from '../../../shared/batch/batch.js';
import { ManualClock } from '../../../shared/manual-clock.js';
import { contextIn, folderWith } from '../../../test/support/files.js';
import { Reading } from '../../../test/support/reading.js';
import { TimeReader } from '../../time/event-times.js';
import { createFileSource } from './file-source.js';

const NOW_MS = Date.parse('2025-06-01');
const stored = (value) => value && JSON.parse(JSON.stringify(value));

/** Every batch is read by a reader that was restored just before it. */
class Outcome {
  times = [];
  warnings = new Set();
  #judgement;

  constructor(options) {
    this.time = { field: 'ts', format: 'auto', zone: 'UTC', ...options };
  }

  add({ batch, timeVerdict }) {
    const context = { nowMs: () => NOW_MS, warn: (sentence) => this.warnings.add(sentence) };
    const reader = new TimeReader(this.time, context, stored(this.#judgement));
    if (timeVerdict) reader.adopt(timeVerdict);
    const { column, failures } = reader.read(batch);
    const times = Array.from(column.values, (ms) => new Date(ms).toJSON()?.replace(/(T00:00)?:00\.000Z$/, ''));
    for (const { row, reason } of failures) times[row] = reason;
    this.times.push(...times);
    this.#judgement = reader.judgement;
  }
}

function fromStream(values, options, rows) {
  const outcome = new Outcome(options);
  const records = values.map((ts) => (typeof ts === 'object' ? ts : { ts }));
  for (let at = 0; at < records.length; at += rows)
    outcome.add({ batch: Batch.ofRecords(records.slice(at, at + rows)) });
  return outcome;
}

async function fromFile(values, options, rows, writtenAt = new Date(NOW_MS)) {
  const outcome = new Outcome(options);
  const root = folderWith({ 'a.csv': `ts,k\n${values.map((value) => `${value},a\n`).join('')}` });
  utimesSync(join(root, 'a.csv'), writtenAt, writtenAt);
  const node = { fields: ['ts'], time: outcome.time, connector: { type: 'file', path: 'a.csv' } };
  const source = await createFileSource(node, contextIn(root, { clock: new ManualClock(NOW_MS) }));
  for (let position, status; status !== 'ended';) {
    const reading = new Reading(source, 'a.csv', position);
    reading.add = (decoded) => outcome.add(decoded);
    ({ status } = await reading.until(({ status }) => status === 'data' || status === 'ended', rows));
    position = reading.stop();
  }
  return outcome;
}

const says = (text) => expect.stringContaining(text);

function expectOutcome({ times, warnings }, expected, warning) {
  expect({ times, warnings: [...warnings] }).toEqual({ times: expected, warnings: warning ? [says(warning)] : [] });
}

describe.each([1, 1000])('%i at a time', (rows) => {
  test.each([
    [
      ['01/02/2024', '13/02/2024', '01/03/2024'],
      ['2024-02-01', '2024-02-13', '2024-03-01'],
    ],
    [
      ['01/02/2024 8:00', '01/02/2024 9:00', '1/13/2024 0:00'],
      ['2024-01-02T08:00', '2024-01-02T09:00', '2024-01-13'],
    ],
    [
      ['01/02/2024', '02/02/2024'],
      [says('"dd/MM/yyyy" or "MM/dd/yyyy"'), '2024-02-02'],
    ],
    [['31/01/2024', '01/02/2024', '01/31/2024'], ['2024-01-31', says('ambiguous'), '2024-01-31'], 'month first'],
    [
      ['01.02.2024', '01.31.2024'],
      ['2024-01-02', '2024-01-31'],
    ],
    [
      ['01.02.24', '02.02.24'],
      ['2024-02-01', '2024-02-02'],
    ],
    [
      ['15/03/24', '16/03/24', '31/02/24'],
      ['2024-03-15', '2024-03-16', says('exists')],
    ],
    [
      ['15/03/24', '16/03/24'],
      ['2024-03-15', '2024-03-16'],
    ],
    [['31/01/24'], ['2024-01-31']],
    [['17/06/09 20:10'], ['2009-06-17T20:10'], '"yy/MM/dd HH:mm" fits too'],
    [['15/06/19', '15/06/20'], ['2019-06-15', '2020-06-15'], 'fits too'],
    [
      ['17/06/09 20:10', '17/06/09 21:10', '17/06/10 08:00'],
      ['2017-06-09T20:10', '2017-06-09T21:10', '2017-06-10T08:00'],
      'is read as "yy/MM/dd HH:mm"',
    ],
    [
      ['99/12/31', '00/01/01', '01/01/02'],
      ['1999-12-31', '2000-01-01', '2001-01-02'],
    ],
    [['24-01-31'], [says('ambiguous')]],
    [
      [202401310800, 202401310900, 202402010000],
      ['2024-01-31T08:00', '2024-01-31T09:00', '2024-02-01'],
    ],
    [[0, 20240131], [says('spells no date'), '2024-01-31'], 'yyyyMMdd '],
    [[20240131080000], ['2024-01-31T08:00'], 'yyyyMMddHHmmss'],
    [
      [202401310800, 202401318000],
      ['1976-05-31T14:35:10.800Z', '1976-05-31T14:35:18.000Z'],
    ],
    [[45322, 45322.25, 45323], ['2024-01-31', '2024-01-31T06:00', '2024-02-01'], 'spreadsheet'],
    [[1, 45322.25, ...Array.from({ length: 8 }, (_, n) => 45323 + n)], expect.arrayContaining(['2024-02-01']), 'days'],
    [
      [202413310800, ...Array.from({ length: 9 }, (_, n) => 202401010800 + n)],
      expect.arrayContaining([says('spells no date'), '2024-01-01T08:00']),
    ],
    [
      Array.from({ length: 20 }, (_, n) => (n % 2 ? 99999999 : 20240101 + n)),
      expect.arrayContaining([says('spells no date'), '2024-01-01']),
    ],
    [[20240101, 20240102, 20240103, 20240199], expect.any(Array), 'time.format to yyyyMMdd,'],
    [[240131080000, 240131090000, 240201100000], expect.any(Array), 'time.format to yyMMddHHmmss or ddMMyyHHmmss,'],
    [['30012024', '31012024', '01022024'], expect.any(Array), 'time.format to ddMMyyyy,'],
    [['24.01.03', '24.01.04'], ['2003-01-24', '2004-01-24'], '"yy.MM.dd" fits too'],
    [['Jun 10 08:00', 'May 20 08:00'], ['2024-06-10T08:00', '2024-05-20T08:00'], 'start in 2024'],
    [[45322, 45323], ['1970-01-01T00:00:45.322Z', '1970-01-01T00:00:45.323Z'], 'spreadsheet'],
    [
      [40000, 60000],
      ['1970-01-01T00:00:40.000Z', '1970-01-01T00:01'],
    ],
    [
      [1, 45322, 20240131],
      ['1970-01-01T00:00:00.001Z', '1970-01-01T00:00:45.322Z', '1970-01-01T05:37:20.131Z'],
    ],
    [
      [999999999, 1000000001],
      [says('seconds'), says('seconds')],
    ],
    [[864000000], ['1970-01-11'], 'could be seconds'],
    [['2024-01-31', 0], ['2024-01-31', '1970-01-01'], 'small numbers among real times'],
    [[0, 1706659200000], ['1970-01-01', '2024-01-31'], 'small numbers among real times'],
    [
      ['Dec 31 23:59:00', 'Jan  1 00:01:00', 'Dec 31 23:58:00'],
      ['2024-12-31T23:59', '2025-01-01T00:01', '2024-12-31T23:58'],
      'start in 2024',
    ],
    [['5 Jan 08:00:00'], ['2025-01-05T08:00'], 'time.year'],
  ])('a file of %j', async (values, times, warning) => {
    expectOutcome(await fromFile(values, {}, rows), times, warning);
  });

  test('times without a year end by when their file was written', async () => {
    const outcome = await fromFile(
      ['12-30 08:00', '01-02 08:00'],
      { format: 'MM-dd HH:mm' },
      rows,
      new Date('2019-11-15'),
    );
    expectOutcome(outcome, ['2018-12-30T08:00', '2019-01-02T08:00'], 'start in 2018');
  });

  test.each([
    [['01/02/2024', '13/02/2024', '01/03/2024'], {}, [says('ambiguous'), '2024-02-13', '2024-03-01']],
    [['13/02/2024', '02/14/2024', '01/03/2024'], {}, ['2024-02-13', '2024-02-14', says('ambiguous')], 'month first'],
    [['junk', 45322.25, 45323], {}, [says('not a time'), '2024-01-31T06:00', '2024-02-01'], 'spreadsheet'],
    [[202401310800], { zone: 'Europe/Berlin' }, ['2024-01-31T07:00'], 'yyyyMMddHHmm'],
    [[202401310800], { format: 'millis' }, ['1976-05-31T14:35:10.800Z']],
    [
      ['Dec 31 23:59', 'Jan 1 00:01', 'Feb 29 00:00'],
      { year: '2023' },
      ['2023-12-31T23:59', '2024-01-01T00:01', '2024-02-29'],
    ],
    [['Jan 1 00:01'], { year: '2023-12' }, ['2024-01-01T00:01']],
    [['Feb 29 00:00'], { year: '2023' }, [says('does not exist in 2023')]],
    [['Jan 1 00:00', 'Sep 1 00:00'], { year: '2023' }, ['2023-01-01', '2023-09-01'], 'jumps by months'],
  ])('a stream of %j with %j', (values, options, times, warning) => {
    expectOutcome(fromStream(values, options, rows), times, warning);
  });
});

test('a date far down a file settles those above it', async () => {
  const values = Array.from({ length: 30_000 }, (_, n) => `${1 + Math.floor(n / 2400)}/02/2024 8:${10 + (n % 50)}`);
  const { times } = await fromFile(values, {}, 8192);
  expect([times.length, times[0], times.at(-1)]).toEqual([30_000, '2024-02-01T08:10', '2024-02-13T08:59']);
});

test.each([
  [['2024-01-31', '08:05:00'], 'auto'],
  [['31/01/2024 00:00:00', '8:05 AM'], 'auto'],
  [[20240131, '0805'], 'auto'],
  [['2024-01-31', '09:05', '+01:00'], 'auto'],
  [[2024, 1, 31, 8, 5], 'auto'],
  [['2024', 'Jan', '31', '08:05'], 'auto'],
  [[31, 1, 2024, 805], 'd M yyyy Hmm'],
])('the fields %j are joined', (values, format) => {
  const field = values.map((_, index) => String(index));
  const records = [{ ...values }, { ...values, 1: null }];
  expectOutcome(fromStream(records, { field, format }, 2), ['2024-01-31T08:05', says('is empty')]);
});
