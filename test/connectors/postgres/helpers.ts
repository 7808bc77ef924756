/** What the tests of the Postgres sink share. */
import { join } from 'node:path';
import { afterAll, beforeAll, expect } from 'vitest';
import { Batch } from '../../../shared/batch/batch.js';
import { startCollecting } from '../../support/collecting-job.js';
import { folderWith } from '../../support/files.js';
import { type Postgres, startPostgres } from '../postgres-server.js';
import { createSink } from '../sinks.js';

export let postgres: Postgres;

/** Gives the test file a server of its own. */
export function usePostgres() {
  beforeAll(async () => void (postgres = await startPostgres()));
  afterAll(() => postgres?.stop());
}

export const rows = (...records) => Batch.ofRecords(records);
export const select = async (sql) => (await postgres.query(sql)).map(Object.values);
export const sinkTo = (table, options = {}, context = {}) =>
  createSink({ type: 'postgres', url: postgres.url, table, key: 'k', ...options }, { jobId: table, ...context });

/** The statement that a message ends with. */
export const adviceIn = (message) => /(?:ALTER TABLE|CREATE TABLE|INSERT INTO|UPDATE) ".*/.exec(message)[0];
export const failureOf = (promise) =>
  promise.then(
    () => expect.unreachable('It should have failed'),
    (error) => error,
  );

export async function startedSink(...settings) {
  const sink = await sinkTo(...settings);
  await sink.start();
  return sink;
}

export async function prepare(sink, ...batches) {
  for (const batch of batches) await sink.write(batch);
  return sink.prepare();
}

export async function commit(sink, ...batches) {
  const transaction = await prepare(sink, ...batches);
  if (transaction) await sink.commit(transaction);
}

/** Returns the sink's warnings. */
export async function write(table, records, options = {}, context = {}) {
  const sink = await startedSink(table, options, context);
  await commit(sink, Batch.ofRecords(records));
  await sink.close();
  return sink.warnings;
}

export async function typesOf(table) {
  const columns = `SELECT attname, format_type(atttypid, atttypmod) FROM pg_attribute WHERE attrelid = '"${table}"'::regclass`;
  return Object.fromEntries(await select(`${columns} AND attnum > 0`));
}

/** Returns its url. */
export async function createDatabase(name, options = '') {
  await postgres.query(`CREATE DATABASE ${name} ${options}`);
  return postgres.url.replace(/postgres$/, name);
}

/** Events are `[key, ts]`, in order of arrival. */
export function runWindows(events, window, sink, steps = {}) {
  const lines = events.map(([key, ts]) => JSON.stringify({ key, ts })).join('\n');
  const path = join(folderWith({ 'in.jsonl': lines }), 'in.jsonl');
  return startCollecting({
    parallelism: 2,
    sources: { in: { type: 'file', path, time: { field: 'ts' }, watermark: { type: 'monotonic' } } },
    steps: {
      windows: {
        type: 'window',
        input: 'in',
        key: 'key',
        window,
        allowedLateness: '1h',
        aggregates: { n: 'count()', mean: 'avg(ts)' },
      },
      ...steps,
    },
    sinks: { out: { type: 'postgres', input: 'windows', url: postgres.url, ...sink } },
  }).finish();
}
