/**
 * A fixture is what a cluster left behind when all its processes were killed: a job with a checkpoint, a savepoint,
 * and posts that are only in its log. Beside that, `uninterrupted.json` is what the same release made of the same
 * records with nothing killed. Every later release must go on from a fixture, so none is ever made again.
 */
import { cpSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect } from 'vitest';
import { inAnyOrder } from '../model/stream.js';
import { Cluster } from '../support/cluster.js';
import { eventually, temporaryFolder } from '../support/processes.js';

export const fixturePath = (...parts: string[]) => join(import.meta.dirname, '../fixtures', ...parts);

/** What is posted to the source `events`, in this order. */
export interface Posts {
  checkpointed: { id: number }[];
  onlyInTheLog: { id: number }[];
  yetToCome: { id: number }[];
}

export async function post(cluster: Cluster, id: string, records) {
  const body = records.map((record) => JSON.stringify(record)).join('\n');
  const headers = { 'idempotency-key': `from-${records[0].id}` };
  return (await cluster.request('POST', `/v1/jobs/${id}/sources/events/records`, body, headers)).json();
}

export async function finish(cluster: Cluster, id: string, ...posts) {
  for (const records of posts) await post(cluster, id, records);
  await cluster.json('POST', `/v1/jobs/${id}/sources/events/close`);
  await cluster.reach(id, 'finished');
}

/** The rows of each `results` sink, and each node's counts. */
export async function outcomeOf(cluster: Cluster, id: string) {
  const rows = {};
  const counts = {};
  for (const [name, node] of Object.entries<Record<string, unknown>>((await cluster.status(id)).nodes)) {
    counts[name] = { in: node.in, out: node.out, late: node.late, rejected: node.rejected };
    if (node.connector === 'results') rows[name] = (await cluster.rows(id, name)).map(({ value }) => value);
  }
  return { rows, counts };
}

/** Expects each sink's rows in all the outcomes together to be those of `expected`. */
export function expectRows(outcomes, expected) {
  for (const [sink, rows] of Object.entries<never[]>(expected.rows)) {
    expect(inAnyOrder(outcomes.flatMap((outcome) => outcome.rows[sink])), sink).toEqual(inAnyOrder(rows));
  }
}

async function inNewCluster(use: (cluster: Cluster) => Promise<void>) {
  const cluster = await Cluster.start({ workers: 1 });
  await use(cluster).finally(() => cluster.close());
}

/** For a new format: `folder` must have no `data` yet. */
export async function writeFixture(folder: string, document: unknown, posts: Posts) {
  await inNewCluster(async (cluster) => {
    const id = await cluster.submit(document);
    await post(cluster, id, posts.checkpointed);
    await eventually(async () => expect((await cluster.status(id)).nodes.events.in).toBe(posts.checkpointed.length));
    await cluster.json('POST', `/v1/jobs/${id}/savepoints`);
    await post(cluster, id, posts.onlyInTheLog);
    await Promise.all([cluster.coordinator, ...cluster.workers].map((process) => process.kill()));
    cpSync(cluster.data, join(folder, 'data'), { recursive: true, force: false, errorOnExist: true });
  });
  await inNewCluster(async (cluster) => {
    const id = await cluster.submit(document);
    await finish(cluster, id, posts.checkpointed, posts.onlyInTheLog, posts.yetToCome);
    writeFileSync(join(folder, 'uninterrupted.json'), `${JSON.stringify(await outcomeOf(cluster, id))}\n`);
  });
}

/** Runs a cluster on a copy of the fixture for the tests of one `describe`. */
export function openFixture(name: string) {
  const data = temporaryFolder();
  const opened = {} as { cluster: Cluster; id: string; savepoint: string; atTheCheckpoint; uninterrupted };
  beforeAll(async () => {
    cpSync(fixturePath(name, 'data'), data, { recursive: true });
    const cluster = (opened.cluster = await Cluster.start({ workers: 0, data }));
    const [{ id, savepoints }] = (await cluster.json('GET', '/v1/jobs')).jobs;
    opened.id = id;
    opened.savepoint = savepoints[0].id;
    opened.atTheCheckpoint = await outcomeOf(cluster, id);
    opened.uninterrupted = JSON.parse(readFileSync(fixturePath(name, 'uninterrupted.json'), 'utf8'));
    cluster.startWorker();
  });
  afterAll(async () => {
    await opened.cluster.close();
    rmSync(data, { recursive: true });
  });
  return opened;
}
