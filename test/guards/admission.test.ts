/** What is let in, of jobs and of readers, by a coordinator in this process. */
import { once } from 'node:events';
import { rmSync, writeFileSync } from 'node:fs';
import { get } from 'node:http';
import { join } from 'node:path';
import Fastify from 'fastify';
import { afterAll, beforeAll, expect, onTestFinished, test, vi } from 'vitest';
import { streamLines } from '../../coordinator/api/stream-lines.js';
import { startCoordinator } from '../../coordinator/coordinator.js';
import { Client } from '../../sdk/client.js';
import { silentLog } from '../../shared/log.js';
import { countingJob } from '../support/jobs.js';
import { eventually, strandline, temporaryFolder } from '../support/processes.js';

const data = temporaryFolder();
const job = countingJob({ type: 'http' });
let coordinator, client;

beforeAll(async () => {
  coordinator = await startCoordinator({ host: '127.0.0.1', port: 0, data, log: silentLog });
  client = new Client({ url: coordinator.url });
});

afterAll(async () => {
  await coordinator.close();
  rmSync(data, { recursive: true });
});

const open = async (url) => (await once(get(url, { agent: false }), 'response'))[0].on('error', () => {});

/** Calls `action` so many times, fifty at once. */
async function repeat(count, action) {
  const outcomes = [];
  while (outcomes.length < count)
    outcomes.push(...(await Promise.all(Array.from({ length: Math.min(50, count - outcomes.length) }, action))));
  return outcomes;
}

test('of 1,010 jobs that come at once, 1,000 are taken, and an ended one makes room', async () => {
  const submit = () =>
    client.submit(job).then(
      () => 201,
      (error) => `${error.status} ${error.code}`,
    );
  const outcomes = [...(await repeat(990, submit)), ...(await repeat(20, submit))];
  expect(outcomes.filter((outcome) => outcome !== 201)).toEqual(Array(10).fill('400 TOO_MANY_JOBS'));
  await client.cancel((await client.jobs()).at(-1).id);
  expect(await submit()).toBe(201);
});

test('the 1,001st reader is told to wait until one has gone', async () => {
  const [{ id }] = await client.jobs();
  const follow = () => open(`${coordinator.url}/v1/jobs/${id}/sinks/out/records?follow=true`);
  const readers = await repeat(1000, follow);
  expect(new Set(readers.map((reader) => reader.statusCode))).toEqual(new Set([200]));
  expect(await follow()).toMatchObject({ statusCode: 429, headers: { 'retry-after': '1' } });
  readers.pop().destroy();
  await eventually(async () => expect((await follow()).statusCode).toBe(200));
});

test('a stored TypeScript job does not resume under --no-code, and does without it', async () => {
  const folder = temporaryFolder();
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const source =
    "import { job, sinks, sources } from 'strandline'; export default job('code', {}, (flow) => flow.read(sources.http()).map(String).write(sinks.print()));";
  writeFileSync(join(folder, 'job.ts'), source);
  const { stdout: document } = await strandline(['build', 'job.ts'], { cwd: folder });

  async function jobsUnder(refusesCode, submitted?) {
    const started = await startCoordinator({ host: '127.0.0.1', port: 0, data: folder, log: silentLog, refusesCode });
    const client = new Client({ url: started.url });
    if (submitted) await client.submit(submitted);
    return client.jobs().finally(() => started.close());
  }
  await jobsUnder(false, document);
  expect(await jobsUnder(true)).toMatchObject([{ state: 'failed', error: { code: 'CODE_REFUSED' } }]);
  expect(await jobsUnder(false)).toMatchObject([{ state: 'pending' }]);
});

test('a reader that takes nothing holds its stream back, and is cut off after a minute', async () => {
  let pages = 0;
  let hasEnded = false;
  async function* endless() {
    try {
      for (; ; pages++) yield 'x'.repeat(2 ** 20);
    } finally {
      hasEnded = true;
    }
  }
  const app = Fastify().get('/', (_, reply) => streamLines(reply, endless));
  const url = await app.listen({ host: '127.0.0.1', port: 0 });
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
  onTestFinished(() => void vi.useRealTimers());

  const reader = await open(url);
  await eventually(() => {
    vi.advanceTimersByTime(60_000);
    expect(hasEnded).toBe(true);
  });
  expect(pages).toBeLessThan(64);
  reader.destroy();
  await app.close();
});
