// Runs one job on many workers, checks every row, and prints what it took.
//   node test/deploy/scale.js [--workers 16] [--parallelism 64] [--records 6400000]
import assert from 'node:assert/strict';
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { createInterface } from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';
import { parseArgs } from 'node:util';
import { Client } from 'strandline/client';

const KEYS = 10_007;
const WINDOW_MS = 1_000_000;
const WAIT_MAX_MS = 600_000;

const number = (initial) => ({ type: 'string', default: String(initial) });
const { values } = parseArgs({ options: { workers: number(16), parallelism: number(64), records: number(6_400_000) } });
const [workers, parallelism, records] = [values.workers, values.parallelism, values.records].map(Number);
const cwd = mkdtempSync(join(tmpdir(), 'strandline-scale-'));

/** One file for each subtask, all over the same time. Returns the right count for each key and window. */
function writeInput() {
  const expected = new Map();
  mkdirSync(join(cwd, 'in'));
  for (let file = 0; file < parallelism; file++) {
    const lines = [];
    for (let time = file; time < records; time += parallelism) {
      lines.push(`k${time % KEYS},${time}\n`);
      const window = `k${time % KEYS} ${time - (time % WINDOW_MS)}`;
      expected.set(window, (expected.get(window) ?? 0) + 1);
    }
    writeFileSync(join(cwd, `in/${file}.csv`), lines.join(''));
  }
  return expected;
}

function checkOutput(expected) {
  const files = readdirSync(join(cwd, 'out')).filter((name) => !name.startsWith('.'));
  const lines = files.flatMap((name) =>
    readFileSync(join(cwd, 'out', name), 'utf8')
      .split('\n')
      .filter(Boolean),
  );
  const rows = lines.map((line) => JSON.parse(line));
  assert.equal(rows.length, expected.size);
  assert.deepEqual(new Map(rows.map(({ key, windowStart, n }) => [`${key} ${windowStart}`, n])), expected);
}

function readyUrl(cluster) {
  return new Promise((resolve, reject) => {
    cluster.on('exit', () => reject(new Error('The cluster did not start')));
    createInterface(cluster.stderr).on('line', (line) => {
      const url = /is ready at (\S+)\./.exec(line)?.[1];
      if (url) resolve(url);
      else console.error(line);
    });
  });
}

const residentMb = (pid) => Number(execFileSync('ps', ['-o', 'rss=', '-p', pid], { encoding: 'utf8' })) / 1024;

const job = {
  name: 'scale',
  parallelism,
  sources: {
    lines: {
      type: 'file',
      path: 'in',
      format: { type: 'csv', columns: ['key', 'ts'] },
      time: { field: 'ts' },
      watermark: { type: 'monotonic' },
    },
  },
  steps: {
    counts: {
      type: 'window',
      input: 'lines',
      key: 'key',
      window: { type: 'tumbling', size: `${WINDOW_MS}ms` },
      aggregates: { n: 'count()' },
    },
  },
  sinks: { out: { type: 'file', input: 'counts', path: 'out' } },
};

const expected = writeInput();
const launchedAt = Date.now();
const flags = ['--workers', workers, '--threads', 1, '--port', 0, '--log-level', 'warn'];
const cluster = spawn(process.execPath, [resolve('dist/strandline.js'), 'cluster', ...flags], { cwd });
const exited = once(cluster, 'exit');
try {
  const client = new Client({ url: await readyUrl(cluster) });
  const joinedAt = Date.now();
  const { id } = await client.submit(job);
  let status;
  do {
    assert(Date.now() - joinedAt < WAIT_MAX_MS, 'The job did not end');
    await sleep(500);
    status = await client.status(id);
  } while (status.endedAt === null);
  assert.equal(status.state, 'finished', status.error?.message);
  checkOutput(expected);

  const workersMb = (await client.workers()).map(({ pid }) => residentMb(pid));
  console.table({
    workers,
    parallelism,
    records,
    'rows, all right': expected.size,
    attempts: status.attempt,
    'ms until all workers joined': joinedAt - launchedAt,
    'ms from submit to running': status.startedAt - status.submittedAt,
    'records/s while running': Math.round((records * 1000) / (status.endedAt - status.startedAt)),
    'ms for the last checkpoint': Math.round(status.lastCheckpoint.durationMs),
    'kB in a status': Math.round(JSON.stringify(status).length / 1000),
    'MB of the coordinator': Math.round(residentMb(cluster.pid)),
    'MB of the largest worker': Math.round(Math.max(...workersMb)),
  });
} finally {
  cluster.kill();
  await exited;
  rmSync(cwd, { recursive: true });
}
