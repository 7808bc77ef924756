import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, expect, test } from 'vitest';
import { parseLines } from '../support/cluster.js';
import { countedLines, countingJob, expectedCounts, sortedCounts } from '../support/jobs.js';
import { eventually, StrandlineProcess, temporaryFolder } from '../support/processes.js';

const root = temporaryFolder();
afterAll(() => rmSync(root, { recursive: true, force: true }));

/** A working directory that holds `job.json` and `in.csv`, and has its own folder for temporary files. */
function project(name, job, input = '') {
  const cwd = join(root, name);
  const temporary = join(cwd, 'tmp');
  mkdirSync(temporary, { recursive: true });
  writeFileSync(join(cwd, 'job.json'), JSON.stringify(job));
  writeFileSync(join(cwd, 'in.csv'), input);
  const run = (...args) => new StrandlineProcess(['run', 'job.json', ...args], { cwd, env: { TMPDIR: temporary } });
  return { cwd, run, leftovers: () => readdirSync(temporary) };
}

const file = { type: 'file', path: 'in.csv' };
const endless = {
  name: 'endless',
  sources: { events: { type: 'generator', rate: 1000 } },
  sinks: { out: { type: 'print', input: 'events' } },
};

function childrenOf(pid) {
  const table = execFileSync('ps', ['-A', '-o', 'pid=,ppid='], { encoding: 'utf8' });
  const pairs = table.split('\n').map((line) => line.trim().split(/\s+/).map(Number));
  return pairs.filter(([, parent]) => parent === pid).map(([child]) => child);
}

test('prints a results sink, and sums up what was late and rejected', async () => {
  const { run, leftovers } = project('summary', countingJob(file), 'a,1000\na,5000\na,1500\nb,\x1b[2Jsoon\n');
  const { status, stdout, stderr } = await run().ended;
  expect(sortedCounts(parseLines(stdout))).toEqual(['a 1000 1', 'a 5000 1']);
  expect(stderr).toContain('read 4 records, 1 late, 1 rejected; 2 rows to out.');
  expect(stderr).toMatch(/in\.csv:4: .*\n +b,\\x1b\[2Jsoon/);
  expect(stderr).toMatch(/A delay of \S+ would have kept every record/);
  expect(status).toBe(0);
  expect(leftovers()).toEqual([]);
});

test('keeps the lines of two workers whole', async () => {
  const job = { ...endless, parallelism: 2, sources: { events: { type: 'generator', count: 100_000 } } };
  const { status, stdout } = await project('lines', job).run('--workers', '2').ended;
  expect(new Set(parseLines(stdout).map((row) => row.id)).size).toBe(100_000);
  expect(status).toBe(0);
});

test.concurrent.each([
  ['every record is rejected', countingJob(file), 1, /Every record was rejected/],
  ['its input is missing', countingJob({ ...file, path: 'gone.csv' }), 1, /^strandline: .*gone\.csv.*\n$/],
  ['the job is wrong', countingJob({ ...file, folow: true }), 2, /^strandline: sources\.lines\.folow: .*follow.*\n$/],
])('says so when %s', async (name, job, expectedStatus, message) => {
  const { status, stdout, stderr } = await project(name, job, 'a,never\n').run().ended;
  expect(stderr).toMatch(message);
  expect({ status, stdout }).toEqual({ status: expectedStatus, stdout: '' });
});

// Workers share its standard error, so `ended` resolves only once they have gone too.
test.concurrent.each([
  ['Ctrl-C', (running) => running.signalGroup('SIGINT'), 130, /^endless was interrupted: .*\n$/],
  ['SIGKILL', (running) => running.child.kill('SIGKILL'), null, /^$/],
  ['a reader that has had enough', (running) => running.child.stdout.destroy(), 0, /^$/],
])('leaves nothing behind after %s', async (name, end, expectedStatus, lastWords) => {
  const { run, leftovers } = project(name, endless);
  const running = run();
  await eventually(() => expect(running.stdout).not.toBe(''));
  end(running);
  const { status, stderr } = await running.ended;
  expect(stderr).toMatch(lastWords);
  expect(status).toBe(expectedStatus);
  expect(leftovers()).toEqual([]);
});

test('outlives a killed worker, and resumes from --data after a kill of its own, writing each row once', async () => {
  const lines = countedLines(0, 3000);
  const job = countingJob(
    { ...file, follow: false, rate: 1000 },
    { type: 'file', path: 'out', roll: '50ms' },
    { checkpoint: { interval: '100ms' } },
  );
  const { cwd, run } = project('resume', job, lines);
  const out = join(cwd, 'out');
  const visible = () => (existsSync(out) ? readdirSync(out).filter((name) => !name.startsWith('.')) : []);

  const first = run('--data', 'state');
  await eventually(() => expect(visible()).not.toEqual([]));
  const [worker] = childrenOf(first.pid);
  process.kill(worker, 'SIGKILL');
  await eventually(() => expect(childrenOf(first.pid).filter((pid) => pid !== worker)).toHaveLength(1));
  await first.kill();

  writeFileSync(join(cwd, 'job.json'), JSON.stringify({ ...job, parallelism: 2 }));
  expect(await run('--data', 'state').ended).toMatchObject({ status: 2, stderr: expect.stringContaining('differs') });
  writeFileSync(join(cwd, 'job.json'), JSON.stringify(job));

  const second = await run('--data', 'state').ended;
  expect(second).toMatchObject({ status: 0, stderr: expect.stringMatching(/Resuming counts from checkpoint/) });
  const third = await run('--data', 'state').ended;
  expect(third).toMatchObject({ status: 0, stderr: expect.stringContaining('already finished') });
  const rows = visible().flatMap((name) => parseLines(readFileSync(join(out, name), 'utf8')));
  expect(sortedCounts(rows)).toEqual(expectedCounts(lines));
});

test('goes on from --data after failures, writing each row once', async () => {
  const lines = countedLines(0, 1000);
  const job = countingJob({ ...file, rate: 1000 }, { type: 'file', path: 'out' }, { checkpoint: { interval: '50ms' } });
  const { cwd, run } = project('failed', job, lines);
  const out = join(cwd, 'out');
  const visible = () => (existsSync(out) ? readdirSync(out).filter((name) => !name.startsWith('.')) : []);
  const first = run('--data', 'state');
  await eventually(() => expect(visible()).not.toEqual([]));
  await first.kill();

  rmSync(join(cwd, 'in.csv'));
  for (let failures = 0; failures < 2; failures++) {
    expect(await run('--data', 'state').ended).toMatchObject({ status: 1, stderr: expect.stringContaining('in.csv') });
  }
  writeFileSync(join(cwd, 'in.csv'), lines);
  const last = await run('--data', 'state').ended;
  expect(last).toMatchObject({ status: 0, stderr: expect.stringContaining('Trying counts again from checkpoint') });
  const rows = visible().flatMap((name) => parseLines(readFileSync(join(out, name), 'utf8')));
  expect(sortedCounts(rows)).toEqual(expectedCounts(lines));
});

test('says how to go on from --data whose run record is damaged or gone, and that way loses nothing', async () => {
  const lines = countedLines(0, 1000);
  const job = countingJob({ ...file, rate: 1000 }, { type: 'file', path: 'out' }, { checkpoint: { interval: '50ms' } });
  const { cwd, run } = project('no-record', job, lines);
  const out = join(cwd, 'out');
  const visible = () => (existsSync(out) ? readdirSync(out).filter((name) => !name.startsWith('.')) : []);
  const first = run('--data', 'state');
  await eventually(() => expect(visible()).not.toEqual([]));
  await first.kill();

  const record = join(cwd, 'state/run/latest');
  writeFileSync(record, readFileSync(record).subarray(0, 20));
  const damaged = await run('--data', 'state').ended;
  expect(damaged).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(/latest is damaged.*cluster --data state/),
  });
  rmSync(record);
  const gone = await run('--data', 'state').ended;
  expect(gone).toMatchObject({ status: 2, stderr: expect.stringMatching(/no run.latest.*cluster --data state/) });

  const cluster = new StrandlineProcess(['cluster', '--data', 'state', '--port', '0', '--workers', '1'], { cwd });
  await eventually(() => expect(cluster.stderr).toContain('job finished'));
  await cluster.kill();
  const rows = visible().flatMap((name) => parseLines(readFileSync(join(out, name), 'utf8')));
  expect(sortedCounts(rows)).toEqual(expectedCounts(lines));

  const anew = await run('--data', 'state').ended;
  expect(anew).toMatchObject({ status: 0, stderr: expect.stringContaining('rows may be written again') });
});

test('does not start over from --data whose journal is damaged or gone, and resumes once it is put back', async () => {
  const lines = countedLines(0, 1000);
  const job = countingJob({ ...file, rate: 1000 }, { type: 'file', path: 'out' }, { checkpoint: { interval: '50ms' } });
  const { cwd, run } = project('damaged', job, lines);
  const out = join(cwd, 'out');
  const visible = () => (existsSync(out) ? readdirSync(out).filter((name) => !name.startsWith('.')) : []);
  const first = run('--data', 'state');
  await eventually(() => expect(visible()).not.toEqual([]));
  await first.kill();

  const [id] = readdirSync(join(cwd, 'state/jobs'));
  const journal = join(cwd, 'state/jobs', id, 'journal');
  const newest = join(journal, readdirSync(journal).sort().at(-1));
  const whole = readFileSync(newest);
  writeFileSync(newest, whole.subarray(0, 20));
  const refused = await run('--data', 'state').ended;
  expect(refused).toMatchObject({ status: 1, stderr: expect.stringMatching(/cannot be resumed.*journal.*damaged/) });
  for (const name of readdirSync(journal)) rmSync(join(journal, name));
  expect(await run('--data', 'state').ended).toMatchObject({ status: 1, stderr: expect.stringContaining('missing') });

  mkdirSync(journal, { recursive: true });
  writeFileSync(newest, whole);
  expect((await run('--data', 'state').ended).status).toBe(0);
  const rows = visible().flatMap((name) => parseLines(readFileSync(join(out, name), 'utf8')));
  expect(sortedCounts(rows)).toEqual(expectedCounts(lines));
});
