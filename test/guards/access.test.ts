/** One cluster with every guard on: tokens, TLS from a private authority, and no code. */
import { once } from 'node:events';
import { readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { request } from 'node:https';
import { join } from 'node:path';
import { createCA, createCert } from 'mkcert';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { WebSocket } from 'ws';
import { Client } from '../../sdk/client.js';
import { countedLines, countingJob, expectedCounts, sortedCounts } from '../support/jobs.js';
import { eventually, freePort, strandline, StrandlineProcess, temporaryFolder } from '../support/processes.js';

const TOKEN = 'token-for-everything';
const METRICS_TOKEN = 'token-for-metrics';
const SECRET = 'name-of-a-private-file';
const NAME = 'strandline.test';

const cwd = temporaryFolder();
const trust = { STRANDLINE_TLS_CA: 'ca.pem', STRANDLINE_TLS_SERVER_NAME: NAME };
let cluster, url, workerUrl, client, tls;

beforeAll(async () => {
  const ca = await createCA({ organization: 'Test', countryCode: 'XX', state: '-', locality: '-', validity: 1 });
  const { cert, key } = await createCert({ ca, domains: [NAME], validity: 1 });
  const files = { 'ca.pem': ca.cert, 'cert.pem': cert, 'key.pem': key, token: `${TOKEN}\n` };
  for (const [name, text] of Object.entries(files)) writeFileSync(join(cwd, name), text);

  const flags =
    '--port 0 --data data --token-file token --tls-cert cert.pem --tls-key key.pem --no-code --log-level debug';
  const env = { ...trust, STRANDLINE_METRICS_TOKEN: METRICS_TOKEN, STRANDLINE_SECRET_FILE: SECRET };
  cluster = new StrandlineProcess(['cluster', ...flags.split(' ')], { cwd, env });
  url = await eventually(() => /is ready at (\S+)\./.exec(cluster.stderr)![1]);
  tls = { ca: ca.cert, servername: NAME };
  client = new Client({ url, token: TOKEN, ca: ca.cert, serverName: NAME });
  workerUrl = (await client.workers())[0].address;
});

afterAll(async () => {
  await cluster.kill();
  rmSync(cwd, { recursive: true });
});

const bearer = (token) => ({ authorization: `Bearer ${token}` });

async function get(target, headers = {}) {
  const [response] = await once(request(target, { ...tls, headers }).end(), 'response');
  return { status: response.statusCode, text: Buffer.concat(await response.toArray()).toString() };
}

const statusOf = async (...args) => (await get(...args)).status;

/** Resolves with the open socket, or with the status that refused it. */
function dial(target, headers) {
  const socket = new WebSocket(target, { ...tls, headers: { 'strandline-worker': 'test', ...headers } });
  return new Promise((resolve, reject) => {
    socket.on('open', () => resolve(socket)).on('error', reject);
    socket.on('unexpected-response', (_, response) => resolve(response.resume().statusCode));
  });
}

async function resultsOf(id) {
  const rows = [];
  for await (const { value } of client.results(id, 'out', { follow: true })) rows.push(value);
  return sortedCounts(rows);
}

test('only health and readiness are open, and the metrics token opens only metrics', async () => {
  for (const base of [url, workerUrl]) {
    expect(base).toMatch(/^https:/);
    expect([await statusOf(`${base}/healthz`), await statusOf(`${base}/readyz`)]).toEqual([200, 200]);
    expect(await statusOf(`${base}/metrics`)).toBe(401);
    expect(await statusOf(`${base}/metrics`, bearer(METRICS_TOKEN))).toBe(200);
  }
  expect(await statusOf(`${url}/v1/jobs`)).toBe(401);
  expect(await statusOf(`${url}/v1/jobs`, bearer(METRICS_TOKEN))).toBe(401);
  expect(await statusOf(`${url}/v1/jobs`, { ...bearer(TOKEN), origin: 'https://other.example' })).toBe(403);
});

test('links need the token, and a malformed frame closes its link and nothing else', async () => {
  const { id } = await client.submit(countingJob({ type: 'http' }, { type: 'results' }, { parallelism: 2 }));
  await client.post(id, 'lines', countedLines(0, 500));
  await eventually(async () => expect((await client.status(id)).nodes.counts.in).toBe(500));

  for (const target of [`${url}/v1/control`, `${workerUrl}/v1/exchange`]) {
    expect([await dial(target), await dial(target, bearer(METRICS_TOKEN))]).toEqual([401, 401]);
    expect(await dial(target, { ...bearer(TOKEN), origin: 'https://other.example' })).toBe(403);
    const notMessagePack = Buffer.of(0xc1, 0xff);
    const endlessArray = Buffer.of(0xdd, 0xff, 0xff, 0xff, 0xff);
    for (const frame of [notMessagePack, endlessArray, Buffer.of(0xc0), 'text']) {
      const socket = await dial(target, bearer(TOKEN));
      socket.send(frame);
      await once(socket, 'close');
    }
  }

  await client.post(id, 'lines', countedLines(500, 1000));
  await client.closeSource(id, 'lines');
  expect(await resultsOf(id)).toEqual(expectedCounts(countedLines(0, 1000)));
  const { attempt, nodes } = await client.status(id);
  expect(attempt).toBe(1);
  expect(new Set(nodes.counts.subtasks.map(({ worker }) => worker)).size).toBe(2);
});

test.concurrent.each([
  ['a worker with the wrong token', () => ['worker', '--coordinator', url, '--token', 'other'], trust, 1, /token is/],
  ['a client with no token', () => ['jobs', '--url', url], trust, 2, /STRANDLINE_TOKEN/],
  ['a client that lacks the authority', () => ['jobs', '--url', url], {}, 1, /certificate is not trusted.*--tls-ca/s],
  [
    'a client that expects another name',
    () => ['jobs', '--url', url],
    { STRANDLINE_TLS_CA: 'ca.pem' },
    1,
    /--tls-server-name/,
  ],
  ['a client that speaks no TLS', () => ['jobs', '--url', url.replace('https', 'http')], trust, 1, /use https:/],
  ['a coordinator off loopback with no token', () => ['coordinator', '--host', '0.0.0.0'], {}, 2, /needs a token/],
  [
    'a worker off loopback with no token',
    () => ['worker', '--host', '::', '--coordinator', url],
    {},
    2,
    /needs a token/,
  ],
])('%s is refused', async (_, args, env, expectedStatus, message) => {
  const { status, stderr } = await strandline(args(), { cwd, env });
  expect(stderr).toMatch(message);
  expect(status).toBe(expectedStatus);
});

test('--no-code refuses a TypeScript job', async () => {
  const job = `import { job, sinks, sources } from 'strandline';
    export default job('code', {}, (flow) => flow.read(sources.generator({ count: 1 })).map((x) => x).write(sinks.print()));`;
  writeFileSync(join(cwd, 'job.ts'), job);
  const { status, stderr } = await strandline(['submit', 'job.ts', '--url', url, '--token-file', 'token'], {
    cwd,
    env: trust,
  });
  expect(stderr).toContain('--no-code');
  expect(status).toBe(2);
});

test('secrets, typed passwords and tokens show nowhere', async () => {
  writeFileSync(join(cwd, `${SECRET}.csv`), 'a,1\nb,never\n');
  const reads = await client.submit(countingJob({ type: 'file', path: '${secret:FILE}.csv' }));
  expect(await resultsOf(reads.id)).toEqual(['a 0 1']);

  const endOf = async (job) => client.waitForEnd((await client.submit(job)).id);
  const missing = await endOf(countingJob({ type: 'file', path: 'gone/${secret:FILE}' }));
  expect(missing.error.message).toContain('gone/${secret:FILE} does not exist');
  const unset = await endOf(countingJob({ type: 'file', path: '${secret:UNSET}' }));
  expect(unset.error.message).toContain('set STRANDLINE_SECRET_UNSET');

  const typed = `postgres://me:typed-password@127.0.0.1:${await freePort()}/db`;
  const source = { type: 'file', path: '${secret:FILE}.csv' };
  const waits = await client.submit(countingJob(source, { type: 'postgres', url: typed, table: 'counts' }));
  await eventually(() => expect(cluster.stderr).toMatch(/PostgreSQL/));
  await client.cancel(waits.id);
  const wrongJobs = [
    countingJob(source, { type: 'postgres', url: `x${typed}`, table: 'counts' }),
    countingJob(source, { type: 'postgres', url: [typed], table: 'counts' }),
    countingJob({ type: 'kafka', brokers: 'b', topics: 't', sasl: 'me:typed-password' }),
    countingJob({ type: 'kafka', brokers: 'b', topics: 't', sasl: { username: 'me', password: 9_876_543_210 } }),
    'sources: { a: { sasl: { password: *typed-password } } }',
    'sources: { a: { sasl: { password: !typed-password } } }',
  ];
  const refusals = await Promise.all(
    wrongJobs.map((job) => client.submit(job).then(expect.unreachable, (error) => error.message)),
  );

  const paths = ['/v1/jobs', '/metrics', `/v1/jobs/${waits.id}/explain`];
  const answers = await Promise.all(paths.map(async (path) => (await get(url + path, bearer(TOKEN))).text));
  for (const shown of [...answers, ...refusals, cluster.stderr]) {
    expect(shown).not.toMatch(new RegExp([SECRET, 'typed-password', '9876543210', TOKEN, METRICS_TOKEN].join('|')));
  }
  const stored = readdirSync(join(cwd, 'data'), { recursive: true, withFileTypes: true }).filter((entry) =>
    entry.isFile(),
  );
  expect(stored.length).toBeGreaterThan(4);
  for (const { parentPath, name } of stored)
    expect(readFileSync(join(parentPath, name), 'latin1')).not.toContain(SECRET);
});
