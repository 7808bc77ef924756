/** Past each limit that SECURITY.md states there is a clear refusal, and a cluster with little memory keeps serving. */
import { once } from 'node:events';
import { mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { request } from 'node:http';
import { connect } from 'node:net';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { WebSocket } from 'ws';
import { Cluster } from '../support/cluster.js';
import { countedLines, countingJob, expectedCounts, sortedCounts } from '../support/jobs.js';

const MIB = 2 ** 20;
const job = countingJob({ type: 'http' });
let cluster, id, slowClient;

beforeAll(async () => {
  cluster = await Cluster.start({ workers: 0, env: { NODE_OPTIONS: '--max-old-space-size=160' } });
  mkdirSync(join(cluster.folder, 'files'));
  cluster.startWorker(['--files', 'files', '--job-memory', '48']);
  // Its ten seconds pass while the other tests run.
  const socket = connect(Number(new URL(cluster.url).port), '127.0.0.1');
  socket.write('GET /v1/jobs HTTP/1.1\r\n');
  slowClient = socket.toArray();
  id = await cluster.submit(job);
  await cluster.reach(id, 'running');
});

afterAll(() => cluster.close());

const filters = (count, where = 'true') =>
  Object.fromEntries(
    Array.from({ length: count }, (_, index) => [`f${index}`, { type: 'filter', input: 'lines', where }]),
  );
const withSteps = (steps) => ({ ...job, steps: { ...job.steps, ...steps } });
const aliases = Array.from({ length: 30 }, (_, level) => `a${level + 1}: &a${level + 1} [*a${level}, *a${level}]`);

test.each([
  ['size', () => `name: ${'x'.repeat(MIB)}`, /256 KiB/],
  ['width', () => `[${'0,'.repeat(4 * MIB)}0]`, /256 KiB/],
  ['nesting', () => `name: ${'['.repeat(50_000)}${']'.repeat(50_000)}`, /32 levels/],
  ['YAML aliases', () => ['a0: &a0 x', ...aliases].join('\n'), /aliases/],
  ['expression depth', () => withSteps(filters(1, `${'!'.repeat(1000)}true`)), /200/],
  ['expression length', () => withSteps(filters(1, `key == "${'x'.repeat(20_000)}"`)), /10,?000/],
  ['nodes', () => withSteps(filters(300)), /limit is 256/],
  ['parallelism', () => ({ ...job, parallelism: 1025 }), /1,?024/],
])('a job past the limit of %s gets 400', async (_, document, message) => {
  const response = await cluster.request('POST', '/v1/jobs', document());
  expect({ status: response.status, detail: (await response.json()).detail }).toMatchObject({
    status: 400,
    detail: expect.stringMatching(message),
  });
});

/** Resolves with the answer's status, having sent the headers and `body`, but not ended the request. */
async function statusOf(path, headers, body = Buffer.alloc(0)) {
  const outgoing = request(cluster.url + path, { method: 'POST', headers, agent: false });
  outgoing.write(body);
  const [response] = await once(outgoing, 'response');
  outgoing.on('error', () => {}).destroy();
  return response.statusCode;
}

test('a body past its limit gets 413 before it is read, as does one that unpacks past it', async () => {
  const records = `/v1/jobs/${id}/sources/lines/records`;
  expect(await statusOf('/v1/jobs', { 'content-length': 32 * MIB + 1 })).toBe(413);
  expect(await statusOf(records, { 'content-length': 64 * MIB + 1 })).toBe(413);
  expect(await statusOf(`/v1/jobs/${id}/rescale`, {}, Buffer.alloc(MIB + 1))).toBe(413);
  const packed = Buffer.concat(Array(1000).fill(gzipSync(Buffer.alloc(MIB))));
  expect(await statusOf(records, { 'content-length': packed.length, 'content-encoding': 'gzip' }, packed)).toBe(413);
});

test('a frame past its limit closes its connection before it is read', async () => {
  const [{ address }] = (await cluster.json('GET', '/v1/workers')).workers;
  for (const target of [`${cluster.url}/v1/control`, `${address}/v1/exchange`]) {
    const socket = new WebSocket(target, { headers: { 'strandline-worker': 'test' } });
    const upgraded = once(socket, 'upgrade');
    await once(socket, 'open');
    const [response] = await upgraded;
    const header = Buffer.of(0x82, 0xff, ...Array(12).fill(0));
    header.writeBigUInt64BE(BigInt(256 * MIB + 1), 2);
    response.socket.write(header);
    expect((await once(socket, 'close'))[0]).toBe(1009);
  }
});

test('with no token, a foreign Host or Origin gets 403', async () => {
  expect(await statusOf('/v1/jobs', { host: 'other.example' })).toBe(403);
  expect(await statusOf('/v1/jobs', { origin: 'https://other.example' })).toBe(403);
});

test("no request's text becomes a stored path, and no job's path leaves --files", async () => {
  expect((await cluster.request('GET', '/v1/jobs/..%2F..%2Fdata')).status).toBe(404);
  expect((await cluster.request('POST', '/v1/jobs?from=..%2Fjobs', job)).status).toBe(404);

  writeFileSync(join(cluster.folder, 'outside.csv'), 'a,1\n');
  symlinkSync('..', join(cluster.folder, 'files/link'));
  const leaving = [
    countingJob({ type: 'file', path: 'link/outside.csv' }),
    countingJob({ type: 'http' }, { type: 'file', path: '../out' }),
  ];
  for (const each of leaving) {
    expect((await cluster.reach(await cluster.submit(each), 'failed')).error.code).toBe('PATH_OUTSIDE_FILES');
  }
});

test('a job whose state outgrows its memory fails, and says so', async () => {
  const hoarder = {
    name: 'hoarder',
    checkpoint: 'off',
    sources: { events: { type: 'generator', watermark: { type: 'none' } } },
    steps: { all: { ...job.steps.counts, input: 'events', key: 'id', window: { type: 'tumbling', size: '1d' } } },
    sinks: { out: { type: 'discard', input: 'all' } },
  };
  const { error } = await cluster.reach(await cluster.submit(hoarder), 'failed', 50_000);
  expect(error.message).toMatch(/memory.*--job-memory/s);
});

test.each([
  ['percentile(value, 0.5)', 'approxPercentile(value, 0.5)'],
  ['countDistinct(id)', 'approxDistinct(id)'],
])('where %s over many keys is the cause, it names the sketch', async (exact, sketch) => {
  const window = { type: 'tumbling', size: '1d' };
  const hoarder = {
    checkpoint: 'off',
    sources: { events: { type: 'generator', watermark: { type: 'none' } } },
    steps: { all: { type: 'window', input: 'events', key: 'key', window, aggregates: { x: exact } } },
    sinks: { out: { type: 'discard', input: 'all' } },
  };
  const { error } = await cluster.reach(await cluster.submit(hoarder), 'failed', 50_000);
  expect(error.message).toContain(`"x" of all keeps its values, where ${sketch}`);
});

test('a client that never finishes its request is cut off', async () => {
  expect(String(await slowClient)).toMatch(/^HTTP\/1.1 408/);
});

test('through all that a job ran on, and sets aside a line past the limit', async () => {
  const lines = countedLines(0, 300);
  await cluster.text('POST', `/v1/jobs/${id}/sources/lines/records`, `${'x'.repeat(2 * MIB)},0\n${lines}`);
  await cluster.text('POST', `/v1/jobs/${id}/sources/lines/close`);
  expect(await cluster.reach(id, 'finished')).toMatchObject({ attempt: 1, nodes: { lines: { rejected: 1 } } });
  expect(sortedCounts((await cluster.rows(id, 'out')).map((row) => row.value))).toEqual(expectedCounts(lines));
});
