/** `--data s3://…` against moto's S3 server, on loopback and with made-up keys. */
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createServer, request } from 'node:http';
import { Readable } from 'node:stream';
import { afterAll, beforeAll, expect, onTestFinished, test, vi } from 'vitest';
import { openStorage } from '../../shared/storage/open-storage.js';
import { Cluster } from '../support/cluster.js';
import { countedLines, countingJob, expectedCounts, sortedCounts } from '../support/jobs.js';
import { eventually, freePort, StrandlineProcess } from '../support/processes.js';
import { tool } from './tools.js';

let server, endpoint;

beforeAll(async () => {
  const port = await freePort();
  endpoint = `http://127.0.0.1:${port}`;
  server = spawn(tool('moto_server'), ['-H', '127.0.0.1', '-p', String(port)], { stdio: 'ignore' });
  vi.stubEnv('AWS_ENDPOINT_URL_S3', endpoint);
  vi.stubEnv('AWS_ACCESS_KEY_ID', 'made-up');
  vi.stubEnv('AWS_SECRET_ACCESS_KEY', 'made-up');
  vi.stubEnv('AWS_EC2_METADATA_DISABLED', 'true');
  await eventually(async () => expect((await fetch(`${endpoint}/state`, { method: 'PUT' })).status).toBe(200), 60_000);
});

afterAll(() => {
  server?.kill();
  vi.unstubAllEnvs();
});

/** Opens storage through a proxy, which may change each request, and return true to lose its answer. */
async function openThrough(location, meddle) {
  const proxy = createServer((incoming, outgoing) => {
    const isLost = meddle(incoming);
    const { method, headers } = incoming;
    incoming.pipe(
      request(endpoint + incoming.url, { method, headers }, (answer) =>
        isLost ? outgoing.destroy() : answer.pipe(outgoing.writeHead(answer.statusCode, answer.headers)),
      ),
    );
  });
  await once(proxy.listen(0, '127.0.0.1'), 'listening');
  vi.stubEnv('AWS_ENDPOINT_URL_S3', `http://127.0.0.1:${proxy.address().port}`);
  onTestFinished(() => {
    proxy.close().closeAllConnections();
    vi.stubEnv('AWS_ENDPOINT_URL_S3', endpoint);
  });
  return openStorage(location);
}

test('objects are written once, listed past a page, and removed', async () => {
  const storage = await openStorage('s3://state/objects/');
  const keys = Array.from({ length: 1005 }, (_, index) => `a/${index % 2}/${index}`);
  for (const key of [...keys, 'ab/0']) expect(await storage.create(key, Uint8Array.of(1, 2))).toBe(true);
  expect(await storage.create('ab/0', Uint8Array.of(3))).toBe(false);
  expect([...(await storage.read('ab/0'))]).toEqual([1, 2]);
  expect(await storage.list('a')).toEqual(keys.sort());
  await storage.remove('ab/0');
  await storage.remove('ab/0');
  expect(await storage.read('ab/0')).toBeUndefined();
});

test('a stream is stored, and ranges are read, also from a server that ignores them', async () => {
  const storage = await openStorage('s3://state/ranges');
  expect(await storage.create('a', Readable.from([Buffer.of(0, 1, 2), Buffer.of(3, 4)]))).toBe(true);
  expect(await storage.create('a', Readable.from([Buffer.of(9)]))).toBe(false);
  for (const reader of [storage, await openThrough('s3://state/ranges', ({ headers }) => void delete headers.range)]) {
    const range = async (start, end) => [...(await reader.read('a', { start, end }))];
    expect([await range(1, 4), await range(2, 2), await range(3, 9), await range(7, 9)]).toEqual([
      [1, 2, 3],
      [],
      [3, 4],
      [],
    ]);
    expect(await reader.read('b', { start: 0, end: 1 })).toBeUndefined();
  }
});

test('a write whose answer was lost still counts as ours', async () => {
  let puts = 0;
  const storage = await openThrough(
    's3://state/lost',
    ({ method, url }) => method === 'PUT' && url.includes('/mine') && puts++ === 0,
  );
  expect(await storage.create('mine', Uint8Array.of(1))).toBe(true);
  expect(puts).toBe(2);
});

test('a server that overwrites is refused, as is a missing bucket', async () => {
  await expect(openStorage('s3://absent')).rejects.toThrow('there is no such bucket');
  const overwriting = openThrough('s3://state/unsafe', ({ headers }) => void delete headers['if-none-match']);
  await expect(overwriting).rejects.toThrow('ignores If-None-Match');
});

test('a job survives the death of every process, and a second coordinator fences off the first', async () => {
  const cluster = await Cluster.start({ data: 's3://state/cluster' });
  onTestFinished(() => cluster.close());
  const id = await cluster.submit(countingJob({ type: 'http' }, { type: 'results' }, { parallelism: 2 }));
  // Long keys, all different, make state too large to travel inside the checkpoint's own object.
  const lines = (from, to) => countedLines(from, to, 50_000).replaceAll('k', 'k'.repeat(500));
  const post = (from, to) => cluster.text('POST', `/v1/jobs/${id}/sources/lines/records`, lines(from, to));

  await post(0, 250);
  await eventually(async () => expect(await cluster.rows(id, 'out')).not.toEqual([]));
  expect(await (await openStorage(cluster.data)).list(`jobs/${id}/checkpoints`)).not.toEqual([]);
  await post(250, 450);
  await Promise.all([cluster.coordinator, ...cluster.workers].map((each) => each.kill()));
  const first = cluster.startCoordinator();
  cluster.startWorker();
  await cluster.waitForWorkers(1);
  await cluster.reach(id, 'running');
  await post(450, 550);

  const second = new StrandlineProcess(['coordinator', '--port', String(await freePort()), '--data', cluster.data]);
  onTestFinished(() => second.kill());
  expect(await first.ended).toMatchObject({ status: 1, stderr: expect.stringMatching(/another coordinator/i) });
  await second.kill();

  cluster.startCoordinator();
  await cluster.waitForWorkers(1);
  await cluster.text('POST', `/v1/jobs/${id}/sources/lines/close`);
  await cluster.reach(id, 'finished');
  const rows = await cluster.rows(id, 'out');
  expect(sortedCounts(rows.map((row) => row.value))).toEqual(expectedCounts(lines(0, 550)));
});
