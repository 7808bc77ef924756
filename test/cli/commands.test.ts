import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { ApiError, Client } from '../../sdk/client.js';
import { parseLines } from '../support/cluster.js';
import { countedLines, countingJob, expectedCounts, sortedCounts } from '../support/jobs.js';
import { eventually, freePort, strandline, StrandlineProcess, temporaryFolder } from '../support/processes.js';

const cwd = temporaryFolder();
let cluster, url, client;

const cli = (...args) => strandline(args, { cwd, env: { STRANDLINE_URL: url, STRANDLINE_DRAIN: 'false' } });

async function answerOf(...args) {
  const { status, stdout, stderr } = await cli(...args);
  expect({ status, stderr }).toEqual({ status: 0, stderr: '' });
  return stdout.trim();
}

beforeAll(async () => {
  writeFileSync(join(cwd, 'job.json'), JSON.stringify(countingJob({ type: 'http' })));
  cluster = new StrandlineProcess(['cluster', '--workers', '2', '--port', '0', '--data', 'data'], { cwd });
  url = await eventually(() => /is ready at (\S+)\./.exec(cluster.stderr)![1]);
  client = new Client({ url });
});

afterAll(async () => {
  await cluster.kill();
  rmSync(cwd, { recursive: true });
});

test('a job is submitted, rescaled, stopped, restored, drained and tailed, and loses nothing', async () => {
  const first = await answerOf('submit', 'job.json');
  await client.post(first, 'lines', countedLines(0, 250));
  await answerOf('rescale', 'counts', '3');
  await client.post(first, 'lines', countedLines(250, 450));
  const savepoint = await answerOf('stop', first);

  const second = await answerOf('submit', 'job.json', '--from', savepoint);
  const tailed = answerOf('tail', second);
  await client.post(second, 'lines', countedLines(450, 650));
  await answerOf('stop', 'counts', '--drain');

  const before = parseLines(await answerOf('tail', first, 'out', '--json')).map((row) => row.value);
  expect(sortedCounts([...before, ...parseLines(await tailed)])).toEqual(expectedCounts(countedLines(0, 650)));
  expect(await answerOf('status', first)).toMatch(/State +stopped[^]*counts +window +3 +450 /);
  expect(await answerOf('jobs')).toMatch(new RegExp(`${second} +counts +stopped`));
});

test('a running job is saved, cancelled and forgotten', async () => {
  const { id } = await client.submit(countingJob({ type: 'http' }));
  await eventually(async () => expect((await client.status(id)).state).toBe('running'));
  const savepoint = await answerOf('savepoint', id);
  expect(JSON.parse(await answerOf('cancel', id, '--json'))).toMatchObject({
    state: 'cancelled',
    savepoints: [{ id: savepoint }],
  });
  await client.forget(id);
  await expect(client.status(id)).rejects.toMatchObject({ status: 404, code: 'JOB_NOT_FOUND' });
});

test('the client posts once for each key, and tells the places of a refused job', async () => {
  const { id } = await client.submit(countingJob({ type: 'http' }));
  const post = () => client.post(id, 'lines', 'a,1\n', { idempotencyKey: 'one' });
  expect([(await post()).duplicate, (await post()).duplicate]).toEqual([false, true]);
  await client.closeSource(id, 'lines');
  expect(await client.waitForEnd(id)).toMatchObject({ state: 'finished', nodes: { lines: { in: 1 } } });

  const refusal = await client.dryRun(countingJob({ type: 'htp' })).catch((error) => error);
  expect(refusal).toBeInstanceOf(ApiError);
  expect(refusal.errors).toMatchObject([{ path: 'sources.lines.type' }]);
});

test.concurrent.each([
  ['a missing file', () => ['validate', 'gone.yaml'], 2, 'gone.yaml: there is no such file'],
  ['an unknown job', () => ['status', 'nobody'], 2, 'nobody'],
  ['a wrong flag', () => ['worker', '--port', 'many'], 2, 'from 0 to 65535'],
  ['a port in use', () => ['coordinator', '--port', new URL(url).port, '--data', 'other'], 1, 'in use'],
  ["a worker's port in use", () => ['worker', '--port', new URL(url).port, '--coordinator', url], 1, 'in use'],
  ['no coordinator', async () => ['jobs', '--url', `127.0.0.1:${await freePort()}`], 1, 'nothing listens there'],
])('%s gives one clear line', async (_, args, expectedStatus, words) => {
  const { status, stdout, stderr } = await cli(...(await args()));
  expect(stderr).toMatch(/^strandline: .*\n$/);
  expect(stderr).toContain(words);
  expect({ status, stdout }).toEqual({ status: expectedStatus, stdout: '' });
});

test('a worker and a cluster end cleanly when told to', async () => {
  const worker = new StrandlineProcess(['worker'], { cwd, env: { STRANDLINE_COORDINATOR: url } });
  await eventually(async () => expect(await client.workers()).toHaveLength(3));
  expect((await worker.kill('SIGTERM')).status).toBe(0);
  expect(parseLines(worker.stderr)[0]).toMatchObject({ level: 'info', name: 'worker' });

  cluster.signalGroup('SIGINT');
  expect((await cluster.ended).status).toBe(0);
});
