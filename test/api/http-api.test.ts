/** The HTTP API of real processes. What a fault does to a job is tested in `test/simulation` and `test/chaos`. */
import { once } from 'node:events';
import { gzipSync } from 'node:zlib';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { WebSocket } from 'ws';
import { startCoordinator } from '../../coordinator/coordinator.js';
import { jobStatusSchema } from '../../shared/api/status.js';
import { workerListSchema } from '../../shared/api/workers.js';
import { silentLog } from '../../shared/log.js';
import { decodeMessage, encodeMessage } from '../../shared/protocol/codec.js';
import { CONTROL_PATH } from '../../shared/protocol/control.js';
import { Cluster, parseLines } from '../support/cluster.js';
import { eventually } from '../support/processes.js';

const counting = (size = '1s') => ({
  checkpoint: { interval: '100ms' },
  parallelism: 2,
  sources: {
    lines: { type: 'http', format: { type: 'csv' }, time: { field: 'ts' }, watermark: { type: 'monotonic' } },
  },
  steps: {
    counts: {
      type: 'window',
      input: 'lines',
      key: 'key',
      window: { type: 'tumbling', size },
      aggregates: { n: 'count()' },
    },
  },
  sinks: { out: { type: 'results', input: 'counts' } },
});

const COPYING = `
sources: { lines: { type: http, partitions: 2 } }
sinks: { out: { type: results, input: lines, retain: 3 } }
`;

let cluster: Cluster;
beforeAll(async () => void (cluster = await Cluster.start()));
afterAll(() => cluster.close());

const post = (id, text) => cluster.json('POST', `/v1/jobs/${id}/sources/lines/records`, text);
const close = (id) => cluster.json('POST', `/v1/jobs/${id}/sources/lines/close`);

async function countsAtEnd(id) {
  await close(id);
  await cluster.reach(id, 'finished');
  return (await cluster.rows(id, 'out')).map(({ value }) => `${value.key}:${value.n}`).sort();
}

async function problem(method, path, body?, headers?) {
  const response = await cluster.request(method, path, body, headers);
  expect(response.headers.get('content-type')).toContain('application/problem+json');
  return response.json();
}

describe.concurrent('while it runs', () => {
  test('statuses and workers are as their schemas say', async () => {
    const id = await cluster.submit(counting());
    await post(id, 'key,ts\na,1\nb,never');
    await countsAtEnd(id);
    const status = await cluster.status(id);
    expect(jobStatusSchema.parse(status)).toEqual(status);
    expect(status.nodes.lines).toMatchObject({ in: 2, out: 1, rejected: 1, rejectedSamples: [{ position: 3 }] });
    expect(new Set(status.nodes.counts.subtasks.map(({ worker }) => worker)).size).toBe(2);
    expect(workerListSchema.parse(await cluster.json('GET', '/v1/workers')).workers).toHaveLength(2);
    expect((await cluster.request('GET', '/readyz')).status).toBe(200);
  });

  test('a dry run plans a job and stores nothing', async () => {
    const planned = await cluster.json('POST', '/v1/jobs?dryRun=true', { ...counting(), name: 'dry' });
    expect(planned).toMatchObject({ guarantee: 'exactly-once', nodes: { counts: { parallelism: 2 } } });
    expect((await cluster.json('GET', '/v1/jobs')).jobs.map(({ name }) => name)).not.toContain('dry');
  });

  test('wrong requests get problems that name the cause', async () => {
    const job = `/v1/jobs/${await cluster.submit(COPYING)}`;
    expect(await problem('POST', '/v1/jobs', counting('3'))).toMatchObject({
      status: 400,
      errors: [{ path: 'steps.counts.window.size' }],
    });
    for (const [status, detail, ...request] of [
      [400, 'dryrun', 'POST', '/v1/jobs?dryrun=true', COPYING],
      [404, 'no savepoint "../jobs"', 'POST', '/v1/jobs?from=../jobs', COPYING],
      [404, 'no job "nope"', 'GET', '/v1/jobs/nope'],
      [404, 'no GET /v2', 'GET', '/v2'],
      [404, 'It has: lines', 'POST', `${job}/sources/out/records`, '{}'],
      [404, 'It has: out', 'GET', `${job}/sinks/lines/records`],
      [400, 'partitions 0 to 1', 'POST', `${job}/sources/lines/records?partition=2`, '{}'],
      [400, 'after: must be a whole number', 'GET', `${job}/sinks/out/records?after=-1`],
      [400, 'must be JSON', 'POST', `${job}/stop`, 'drain'],
      [400, 'belongs in the body', 'POST', `${job}/stop?drain=true`],
      [400, 'parallelism', 'POST', `${job}/rescale`],
      [400, '128 key groups', 'POST', `${job}/rescale`, { parallelism: 129 }],
      [413, 'limit of 1 MiB', 'POST', `${job}/stop`, ' '.repeat(2 ** 20 + 1)],
      [409, 'Cancel or stop it first', 'DELETE', job],
    ]) {
      expect(await problem(...request)).toMatchObject({ status, detail: expect.stringContaining(detail) });
    }
    expect(await cluster.json('POST', `${job}/cancel`)).toMatchObject({ state: 'cancelled' });
    expect(await problem('POST', `${job}/sources/lines/records`, '{}')).toMatchObject({ status: 409 });
    await cluster.json('DELETE', job);
    expect(await problem('GET', job)).toMatchObject({ status: 404 });
  });

  test('posts come in any content type, once for each key, and a reader is told what it missed', async () => {
    const id = await cluster.submit(COPYING);
    const url = `${cluster.url}/v1/jobs/${id}/sources/lines/records`;
    const send = async (body, headers) => (await fetch(url, { method: 'POST', body, headers })).json();
    const keyed = { 'content-type': 'application/json', 'idempotency-key': 'k' };
    expect(await send('{"n":1}\n{"n":2}', keyed)).toMatchObject({ duplicate: false });
    expect(await send('{"n":1}\n{"n":2}', keyed)).toMatchObject({ duplicate: true });
    await send('{"n":3}', { 'content-type': 'nonsense' });
    await send(gzipSync('{"n":4}\n{"n":5}'), { 'content-encoding': 'gzip' });
    await send('', {});
    expect(await close(id)).toEqual({ closed: [0, 1] });
    await cluster.reach(id, 'finished');
    expect(await cluster.rows(id, 'out', 1)).toEqual([
      { seq: 3, timestamp: null, subtask: 0, value: { n: 3 }, missed: 1 },
      { seq: 4, timestamp: null, subtask: 0, value: { n: 4 } },
      { seq: 5, timestamp: null, subtask: 0, value: { n: 5 } },
    ]);
  });

  test('a follower gets rows as they are committed, until the job ends', async () => {
    const id = await cluster.submit(counting());
    const response = await cluster.request('GET', `/v1/jobs/${id}/sinks/out/records?follow=true`);
    const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
    await post(id, 'key,ts\na,1\na,1000');
    expect(parseLines((await reader.read()).value)).toMatchObject([{ seq: 1, timestamp: 999 }]);
    await close(id);
    expect(parseLines((await reader.read()).value)).toMatchObject([{ seq: 2, timestamp: 1999 }]);
    expect((await reader.read()).done).toBe(true);
  });

  test('state passes through a rescale, a stop and a restore', async () => {
    const id = await cluster.submit(counting());
    await post(id, 'key,ts\na,1\nb,2');
    const rescaled = await cluster.json('POST', `/v1/jobs/${id}/rescale`, { parallelism: 3 });
    expect(rescaled).toMatchObject({ id, state: 'running', nodes: { counts: { parallelism: 3 } } });
    await post(id, 'a,3');
    const { savepoint } = await cluster.json('POST', `/v1/jobs/${id}/stop`);
    expect(await cluster.json('POST', `/v1/jobs/${id}/stop`, { drain: false })).toEqual({ savepoint });
    expect(await problem('POST', `/v1/jobs?from=${savepoint}`, counting('2s'))).toMatchObject({
      status: 400,
      errors: [{ path: 'steps.counts.window' }],
    });
    const next = await cluster.submit(counting(), `?from=${savepoint}`);
    await post(next, 'key,ts\nb,4\nc,5');
    expect(await countsAtEnd(next)).toEqual(['a:2', 'b:2', 'c:1']);
  });

  test('the counts of a cancelled job include its very last records', async () => {
    const id = await cluster.submit(COPYING.replace('retain: 3', 'delivery: at-least-once'));
    await cluster.reach(id, 'running');
    const following = await cluster.request('GET', `/v1/jobs/${id}/sinks/out/records?follow=true`);
    await post(id, '{}');
    await following.body.getReader().read();
    const { nodes } = await cluster.json('POST', `/v1/jobs/${id}/cancel`);
    expect([nodes.lines.in, nodes.out.in]).toEqual([1, 1]);
  });

  test('a partition that had ended in a savepoint takes no posts, as nothing would read them', async () => {
    const id = await cluster.submit(COPYING);
    await cluster.json('POST', `/v1/jobs/${id}/sources/lines/close?partition=1`);
    const { savepoint } = await cluster.json('POST', `/v1/jobs/${id}/stop`);
    const next = await cluster.submit(COPYING, `?from=${savepoint}`);
    expect(await problem('POST', `/v1/jobs/${next}/sources/lines/records?partition=1`, '{}')).toMatchObject({
      code: 'SOURCE_CLOSED',
    });
    expect(await post(next, '{}')).toMatchObject({ partition: 0 });
  });

  test.each([
    ['bytes that are not MessagePack', Buffer.of(0xdc, 0xff)],
    ['a message of no known type', encodeMessage({ type: 'boast' })],
    ['a report before hello', encodeMessage({ type: 'report', job: 'j', attempt: 1, slot: 0, subtasks: [] })],
    ['another protocol', encodeMessage({ type: 'hello', protocol: 99 })],
  ])('a connection that sends %s is closed, and no other', async (name, frame) => {
    const socket = new WebSocket(cluster.url + CONTROL_PATH);
    const answers = [];
    socket.on('open', () => socket.send(frame)).on('message', (bytes) => answers.push(decodeMessage(bytes).type));
    await once(socket, 'close');
    expect(answers).toEqual(name === 'another protocol' ? ['refused'] : []);
    expect((await cluster.json('GET', '/v1/workers')).workers.map(({ id }) => id)).toEqual(['w1-1', 'w1-2']);
  });
});

describe('when processes come and go', () => {
  const another = (port) => startCoordinator({ host: '127.0.0.1', port, data: cluster.data, log: silentLog });

  test('what was acknowledged survives the death of every process', async () => {
    const id = await cluster.submit({ ...counting(), checkpoint: { interval: '1h' } });
    await post(id, 'key,ts\na,1\na,2');
    await Promise.all([cluster.coordinator, ...cluster.workers].map((process) => process.kill()));
    cluster.startCoordinator();
    await eventually(async () => expect(await problem('GET', '/readyz')).toMatchObject({ status: 503 }));
    await post(id, 'a,3');
    cluster.startWorker();
    expect(await countsAtEnd(id)).toEqual(['a:3']);
  });

  test('a second coordinator fences off the first, unless it cannot have its port', async () => {
    await expect(another(Number(new URL(cluster.url).port))).rejects.toThrow('the port is in use');
    await cluster.submit(COPYING);
    const second = await another(0);
    await eventually(() => expect(cluster.coordinator.isRunning).toBe(false));
    expect(cluster.coordinator.stderr).toContain('Another coordinator has taken over');
    await second.close();
  });
});
