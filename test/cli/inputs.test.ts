/** Small files that are easy to misread, through whole jobs. One process reads them all, a source for each. */
import { mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { parseLines } from '../support/cluster.js';
import { folderWith } from '../support/files.js';
import { strandline } from '../support/processes.js';

const at = (iso) => ({ windowStart: Date.parse(iso) });
const ids = [1, 2, 3].map((n) => `{"ts":${n},"k":"a","id":178000000000000000${n}}\n`).join('');

/** By its file's name. Each is counted by `k` and hour, unless its `step` says otherwise. */
const CASES = {
  'one-id.jsonl': {
    text: ids,
    step: { type: 'filter', where: 'id == 1780000000000000002' },
    rows: [{ id: '1780000000000000002' }],
  },
  'top-id.jsonl': { text: ids, step: { aggregates: { top: 'max(id)' } }, rows: [{ top: '1780000000000000003' }] },
  'nested.jsonl': {
    text: '{"meta":{"at":1},"user":{"id":"a"}}\n{"meta":{"at":2},"user":{"id":"b"}}\n',
    source: { time: { field: 'meta.at' } },
    step: { key: 'user.id' },
    rows: [
      { 'user.id': 'a', n: 1 },
      { 'user.id': 'b', n: 1 },
    ],
  },
  'no-key.jsonl': {
    text: '{"ts":1,"user":"a"}\n',
    step: { key: 'User' },
    rows: [{ User: null }],
    warning: /"User".*"user"/,
  },
  'share.jsonl': {
    text: '{"ts":1,"k":"a","status":200}\n{"ts":2,"k":"a","status":503}\n',
    step: { aggregates: { errors: 'avg(status >= 500)' } },
    rows: [{ errors: 0.5 }],
  },
  'digits.csv': {
    text: 'ts,k\n202401310800,a\n202401310900,a\n',
    rows: [at('2024-01-31T08:00Z'), at('2024-01-31T09:00Z')],
    warning: /time.format to yyyyMMddHHmm/,
  },
  'two-orders.csv': {
    text: 'ts,k\n24/03/15 08:10:00,a\n',
    rows: [at('2015-03-24T08:00Z')],
    warning: /"yy\/MM\/dd HH:mm:ss" fits too/,
  },
  'later-order.csv': { text: 'ts,k\n01/02/2024,a\n13/02/2024,a\n', rows: [at('2024-02-01'), at('2024-02-13')] },
  'abbreviation.csv': {
    text: 'ts,k\n2024-10-27 02:30:00 CEST,a\n2024-10-27 02:30:00 CET,a\n',
    source: { time: { field: 'ts', zone: 'Europe/Berlin' } },
    rows: [at('2024-10-27T00:00Z'), at('2024-10-27T01:00Z')],
  },
  'no-year.csv': {
    text: 'day,clock,k\nDec 31,23:59:59,a\nJan  1,00:00:01,a\n',
    source: { time: { field: ['day', 'clock'], year: 2023 } },
    rows: [at('2023-12-31T23:00Z'), at('2024-01-01')],
  },
  'rounded.jsonl': {
    text: '{"ts":"1706691599.9999999","k":"a"}\n',
    source: { time: { field: 'ts', format: 'seconds' } },
    rows: [{ windowEnd: 1706691600000 }],
  },
  'stray.tsv': {
    text: 'ts\tk\tnote\n1\ta\t"never closed\n2\ta\tplain\n3\ta\tscreen 27"\n4\ta\tok\n',
    rows: [{ n: 2 }],
    warning: /line 2 of stray.tsv.*format.quote to none/,
  },
  'dump.tsv': {
    text: 'ts\tk\tv\n1\t"a\t\\N\n2\t"a\t5\n',
    source: { format: { type: 'csv', quote: 'none', escape: '\\', nulls: '\\N' } },
    step: { aggregates: { v: 'avg(v)' } },
    rows: [{ k: '"a', v: 5 }],
  },
  'joined.csv': { text: 'ts,k,v\n1,a,1\nts,v,k\n2,5,a\n', rows: [{ k: 'a', n: 2 }] },
  'glued.json': { text: '{"ts":1,"k":"a"}'.repeat(3), rows: [{ n: 3 }] },
  'zeros.jsonl': { text: `${'\0'.repeat(64)}{"ts":1,"k":"a"}\n{"ts":2,"k":"a"}\n`, rows: [{ n: 2 }] },
  'linked.jsonl': { text: '{"ts":1,"k":"a"}\n{"ts":2,"k":"a"}\n', source: { path: 'links' }, rows: [{ n: 2 }] },
};

test('each file is read rightly, or the job says what it had to assume', async () => {
  const cwd = folderWith();
  const job = { sources: {}, steps: {}, sinks: {} };
  const counting = { type: 'window', key: 'k', window: { type: 'tumbling', size: '1h' }, aggregates: { n: 'count()' } };
  for (const [path, { text, source, step }] of Object.entries(CASES)) {
    const id = path.split('.')[0];
    writeFileSync(join(cwd, path), text);
    job.sources[id] = { type: 'file', path, time: { field: 'ts' }, watermark: { type: 'none' }, ...source };
    job.steps[`${id}-step`] = { ...(!step?.type && counting), ...step, input: id };
    job.steps[`${id}-named`] = { type: 'map', input: `${id}-step`, set: { file: `'${path}'` } };
    job.sinks[`${id}-out`] = { type: 'print', input: `${id}-named` };
  }
  mkdirSync(join(cwd, 'links'));
  for (const link of ['a.jsonl', 'b.jsonl']) symlinkSync('../linked.jsonl', join(cwd, 'links', link));
  writeFileSync(join(cwd, 'job.json'), JSON.stringify(job));

  const { status, stdout, stderr } = await strandline(['run', 'job.json'], { cwd });
  expect(status, stderr).toBe(0);
  expect(stderr).toContain('0 late, 0 rejected');
  for (const [path, { rows, warning }] of Object.entries(CASES)) {
    expect(
      parseLines(stdout).filter(({ file }) => file === path),
      path,
    ).toMatchObject(rows);
    if (warning) expect(stderr, path).toMatch(warning);
  }
  expect(stderr.match(/warning/gi)).toHaveLength(Object.values(CASES).filter(({ warning }) => warning).length);
});

test.each([
  ['date,time,k\n2024-01-31,08:00:00,a\n2024-01-31,09:30:00,a\n', ['2024-01-31T08:00Z', '2024-01-31T09:30Z']],
  ['year,month,day,hour,k\n2024,1,30,8,a\n2024,2,1,10,a\n', ['2024-01-30T06:00Z', '2024-02-01T06:00Z']],
])('init writes a job that joins the time of %j', async (text, starts) => {
  const cwd = folderWith({ 'in.csv': text });
  await strandline(['init', 'in.csv', '--output', 'job.yaml'], { cwd });
  expect(parseLines((await strandline(['run', 'job.yaml'], { cwd })).stdout)).toMatchObject(starts.map(at));
});
