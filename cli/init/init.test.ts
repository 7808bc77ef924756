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
      aggregates: [{ type: 'count' }, { type: 'sum', of: 'field("Unit Price")' }, { type: 'avg' }],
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
