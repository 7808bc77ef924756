import { appendFileSync, cpSync, readdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { folderWith } from '../support/files.js';
import { eventually, strandline, StrandlineProcess } from '../support/processes.js';

const rowsOf = (stdout) =>
  stdout
    .split('\n')
    .slice(0, -1)
    .map((line) => JSON.parse(line));

test('the example reads a spreadsheet and a log, and saves CSV', async () => {
  const cwd = folderWith();
  for (const name of ['job.yaml', 'sales']) cpSync(join('examples/files', name), join(cwd, name), { recursive: true });
  const { status, stderr } = await strandline(['run', 'job.yaml'], { cwd });
  expect(status).toBe(0);
  expect(stderr).toContain('sales/spreadsheet.csv:8');
  const lines = readdirSync(join(cwd, 'results')).flatMap((name) =>
    readFileSync(join(cwd, 'results', name), 'utf8')
      .trim()
      .split('\n')
      .slice(1),
  );
  expect(lines.sort()).toEqual([
    '"Bonn; Süd",1706684400000,1706688000000,1,3.25',
    '"Bonn; Süd",1706688000000,1706691600000,1,2.75',
    'Köln,1706684400000,1706688000000,3,25',
    'Köln,1706688000000,1706691600000,1,1020',
  ]);
});

test('two commands lead from a file to windows that hold all its records', async () => {
  const lines = Array.from(
    { length: 500 },
    (_, n) => `${new Date(1.7e12 + (n ^ 7) * 1000).toUTCString()}\tu${n % 4}\t2\n`,
  );
  const cwd = folderWith({ 'clicks.txt': `When\tUser\tTime on page\n${lines.join('')}` });
  const job = await strandline(['init', 'clicks.txt'], { cwd });
  expect(job.stdout).toContain('delay: 8s');
  writeFileSync(join(cwd, 'job.yaml'), job.stdout);
  const { stdout, stderr } = await strandline(['run', 'job.yaml'], { cwd });
  expect(stderr).toContain('0 late, 0 rejected');
  expect(rowsOf(stdout).reduce((sum, { count }) => sum + count, 0)).toBe(500);
});

test('windows go on firing as followed files grow, are rotated and are succeeded', async () => {
  const source = { type: 'file', path: 'logs', follow: true, time: { field: 'ts' }, watermark: { type: 'monotonic' } };
  const counts = {
    type: 'window',
    input: 'logs',
    window: { type: 'tumbling', size: '1s' },
    aggregates: { n: 'count()' },
  };
  const job = {
    name: 'follow',
    parallelism: 2,
    sources: { logs: source },
    steps: { counts },
    sinks: { out: { type: 'print', input: 'counts' } },
  };
  const cwd = folderWith({ 'job.json': JSON.stringify(job), 'logs/a.csv': 'ts,k\n1,a\n2,a\n1000,a\n' });
  const run = new StrandlineProcess(['run', 'job.json'], { cwd });
  onTestFinished(async () => {
    run.child.kill('SIGINT');
    await run.ended;
  });
  const fired = (...sizes) => eventually(() => expect(rowsOf(run.stdout).map(({ n }) => n)).toEqual(sizes));

  await fired(2);
  appendFileSync(join(cwd, 'logs/a.csv'), '1001,a\n');
  renameSync(join(cwd, 'logs/a.csv'), join(cwd, 'logs/a.csv.1'));
  writeFileSync(join(cwd, 'logs/a.csv'), 'ts,k\n1002,a\n2000,a\n');
  await fired(2, 3);
  writeFileSync(join(cwd, 'logs/b.csv'), 'ts,k\n3000,b\n');
  await fired(2, 3, 1);
});
