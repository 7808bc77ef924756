import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { parseJobText } from '../../shared/job/job-text.js';
import { planJob } from '../../shared/job/plan-job.js';
import { folderWith } from '../../test/support/files.js';
import init from '../commands/init.js';

beforeEach(() => void vi.spyOn(console, 'error').mockImplementation(() => {}));
afterEach(() => vi.restoreAllMocks());

async function jobFor(content, flags = {}) {
  const folder = folderWith({ 'my data': content });
  const output = join(folder, 'job.yaml');
  await init(join(folder, 'my data'), { output, timeZone: 'UTC', ...flags });
  const [source, window] = planJob(parseJobText(readFileSync(output, 'utf8'))).nodes;
  return { source, window };
}

test('finds the time, a key and a number, and fits the delay to the disorder', async () => {
  const seconds = (n) => 1_700_000_000 + n - (n % 10 === 9 ? 8 : 0);
  const lines = Array.from({ length: 200 }, (_, n) => `${1_700_000_000 + n};shop ${n % 3};${n},5;${seconds(n)}\n`);
  expect(await jobFor(gzipSync(`Sales\norder_id;Shop: name;Unit Price;createdAt\n${lines.join('')}`))).toMatchObject({
    source: {
      format: { type: 'csv' },
      time: { field: 'createdAt', format: 'seconds' },
      watermark: { type: 'bounded', delayMs: 8000 },
    },
    window: {
      key: ['Shop: name'],
      window: { sizeMs: 10_000 },
      aggregates: [{ type: 'count' }, { type: 'sum', of: { name: 'Unit Price' } }, { type: 'avg' }],
    },
  });
});

test.each([
  ['a JSON array', '[{"n":1,"when":"2024-01-05T08:00Z"}]', { format: { type: 'json' }, time: { field: 'when' } }],
  [
    'no header',
    'a,2024-01-05\nb,2024-01-06\n',
    { format: { columns: ['column1', 'column2'] }, time: { field: 'column2' } },
  ],
  ['times that count from 0', 'key,ts\na,1000\na,2000\n', { time: { field: 'ts', format: 'auto' } }],
  ['nanoseconds', '{"x":1700000000123456789}\n', { time: { format: 'nanos' } }],
  [
    'dates whose order one of them shows',
    'd,n\n01/02/2024 8:00,1\n01/13/2024 9:00,2\n',
    { time: { format: 'MM/dd/yyyy HH:mm' } },
  ],
  ['times in the future', 'ts,n\n2999-01-01,1\n', { watermark: { maxFutureMs: null } }],
  [
    'names that mean something in YAML',
    'true,"a\n# b: [",count\n2024-01-05,1,x\n2024-01-06,2,x\n2024-01-07,3,y\n',
    { time: { field: 'true' } },
  ],
])('%s', async (_, content, source) => {
  expect(await jobFor(content)).toMatchObject({ source });
});

test.each([
  ['date,time,k\n2024-01-31,08:00:00,a\n', { field: ['date', 'time'], format: 'auto' }],
  ['Date;Time\n16/12/2006;17.24.00\n01/01/2007;18.00.00\n', { field: ['Date', 'Time'] }],
  [
    'end_time,start_date,lap_time,start_time\n9:00,1/31/2024,1:30,8:00\n',
    { field: ['start_date', 'start_time'], format: 'MM/dd/yyyy HH:mm' },
  ],
  ['dteday,yr,mnth,hr\n2011-01-01,0,1,0\n2011-01-01,0,1,1\n', { field: ['dteday', 'hr'], format: 'yyyy-MM-dd H' }],
  ['Date,Time\n081109,203615\n081110,000107\n', { field: ['Date', 'Time'], format: 'yyMMdd Hmmss' }],
  ['date,time\n20240131,5\n20240131,1305\n', { field: ['date', 'time'], format: 'yyyyMMdd Hmm' }],
  ['No,year,month,day,hour\n1,2024,1,30,8\n2,2024,1,31,9\n', { field: ['year', 'month', 'day', 'hour'] }],
  ['YEAR,MONTH,DAY_OF_WEEK,DAY_OF_MONTH\n2024,1,2,30\n', { field: ['YEAR', 'MONTH', 'DAY_OF_MONTH'] }],
  ['Month,Date,Time\nJun,14,15:16:01\n', { field: ['Month', 'Date', 'Time'] }],
  ['date,logged\n2024-01-31,x\n', { field: 'date' }],
  ['date,timestamp\n2024-01-31,2024-01-31 08:00\n', { field: 'timestamp' }],
  ['closed_at,opened_at\n,2024-01-30 08:00\n2024-02-01 08:00,2024-01-31 08:00\n', { field: 'opened_at' }],
  ['timestamp\n30012024\n31012024\n01022024\n', { field: 'timestamp', format: 'ddMMyyyy' }],
  [
    `birth_date,order_date\n${[7, 5, 9, 6, 8].map((n, row) => `19${n}0-01-01,2024-01-0${row + 1}\n`).join('')}`,
    { field: 'order_date' },
  ],
  ['ts\n202401310800\n', { field: 'ts', format: 'yyyyMMddHHmm' }],
  ['{"day":3,"meta":{"sent":{"at":1700000000123}}}\n', { field: 'meta.sent.at', format: 'auto' }],
])('the time of %j', async (content, time) => {
  expect((await jobFor(content)).source.time).toMatchObject(time);
});

test('--time-field takes several fields', async () => {
  const { source } = await jobFor('a,b,c\n2024-01-31,08:00,09:00\n', { timeField: 'a,c' });
  expect(source.time.field).toEqual(['a', 'c']);
});

test.each([
  'day,n\n1,5\n2,6\n31,7\n',
  'date,n\n1999,5\n2000,6\n',
  'time,n\n0.5,5\n23.9,6\n',
  'dep_time,air_time\n517,227\n533,150\n',
  'country,people\na,1400000000\nb,700000000\nc,1300000000\n',
])('%j has no plausible time', async (content) => {
  await expect(jobFor(content)).rejects.toThrow('no event time');
});

test('ids, years and coordinates are not added up', async () => {
  const row = (n) => `2024-01-0${n},${n},${n * n},${2000 - n},47.${n},8.${n},0${n * n}1,${n % 2},${n % 3},${n * n}\n`;
  const { window } = await jobFor(
    `ts,row,stationid,built,Lat,start_lng,area,x,y,paid\n${[1, 2, 3, 4].map(row).join('')}`,
  );
  expect(JSON.stringify(window)).toContain('paid');
});

test('numbers with a null marker among them are no key', async () => {
  const rows = ['5,a', 'NA,a', '5,b', '7,b', '7,a'].map((cells) => `2024-01-01,${cells}\n`);
  expect((await jobFor(`ts,delay,carrier\n${rows.join('')}`)).window.key).toEqual(['carrier']);
});

test('dates that could be in either order are not guessed', async () => {
  const content = 'day,n\n01/02/2024,1\n02/02/2024,2\n';
  await expect(jobFor(content)).rejects.toThrow('--time-format "dd/MM/yyyy" or --time-format "MM/dd/yyyy"');
  expect((await jobFor(content, { timeFormat: 'dd/MM/yyyy' })).source.time.format).toBe('dd/MM/yyyy');
});

test.each([
  ['', {}, 'is empty'],
  ['a,b\n', {}, 'holds no records'],
  ['a,b\nx,1\n', {}, 'no event time among the fields a, b'],
  ['a,b\nx,1\n', { timeField: 'c' }, 'no field "c", only a, b'],
  ['a,b\nx,1\n', { encoding: 'klingon' }, 'not an encoding'],
])('%j with %j is refused', async (content, flags, message) => {
  await expect(jobFor(content, flags)).rejects.toMatchObject({
    code: 'USAGE',
    message: expect.stringContaining(message),
  });
});

test('a job file that exists is left alone', async () => {
  const output = join(folderWith({ 'job.yaml': 'mine' }), 'job.yaml');
  await expect(jobFor('ts\n2024-01-05\n', { output })).rejects.toThrow('exists already');
  expect(readFileSync(output, 'utf8')).toBe('mine');
});
