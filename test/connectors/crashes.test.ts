/** Whole jobs on real processes: the examples, and Kafka → windows → Kafka and PostgreSQL while everything crashes. */
import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { afterAll, beforeAll, expect, it, onTestFailed, onTestFinished } from 'vitest';
import { Cluster } from '../support/cluster.js';
import { expectSameRows, sessionTotals, tumblingTotals } from '../support/expected.js';
import { Faults, SEED, seededDraws } from '../support/faults.js';
import { folderWith } from '../support/files.js';
import { eventually, strandline, StrandlineProcess } from '../support/processes.js';
import { type Kafka, startKafka } from './kafka/broker.js';
import { PASSWORD, type Postgres, startPostgres } from './postgres-server.js';

const PARTITIONS = 3;
const DISORDER_MS = 5000;

let kafka: Kafka;
let postgres: Postgres;
beforeAll(async () => void (kafka = await startKafka()));
beforeAll(async () => void (postgres = await startPostgres()));
afterAll(() => Promise.all([kafka?.stop(), postgres?.stop()]));

/** Sends events until told to stop, and then returns them. */
function feed(topic, draw) {
  const events = [];
  let isFeeding = true;
  const feeding = (async () => {
    for (; isFeeding; await sleep(100)) {
      const messages = Array.from({ length: 100 }, () => {
        events.push({
          key: `k${draw(100)}`,
          value: draw(100),
          ts: Date.UTC(2024, 0, 1) + 10 * events.length - draw(DISORDER_MS),
        });
        return { partition: events.length % PARTITIONS, value: JSON.stringify(events.at(-1)) };
      });
      await kafka.send(topic, messages, { compression: 'lz4' });
    }
    return events;
  })();
  return () => ((isFeeding = false), feeding);
}

function jobOf(topics) {
  const source = (delay) => ({
    type: 'kafka',
    brokers: kafka.brokers,
    topics: topics.events,
    time: { field: 'ts' },
    watermark: { type: 'bounded', delay },
  });
  const windowOf = (input, window, allowedLateness = 0) => ({
    type: 'window',
    input,
    key: 'key',
    window,
    allowedLateness,
    aggregates: { n: 'count()', total: 'sum(value)' },
  });
  const tumbling = { type: 'tumbling', size: '2s' };
  const url = postgres.url.replace(PASSWORD, '${secret:DATABASE}');
  return {
    parallelism: 2,
    checkpoint: { interval: '100ms' },
    // `hasty` fires early, so its windows fire again and its sessions merge after they were written.
    sources: { patient: { ...source(`${DISORDER_MS}ms`), group: 'patient' }, hasty: { ...source(0), group: 'hasty' } },
    steps: {
      final: windowOf('patient', tumbling),
      updated: windowOf('hasty', tumbling, '1m'),
      merged: windowOf('hasty', { type: 'session', gap: '1s' }, '1m'),
    },
    sinks: {
      toKafka: { type: 'kafka', input: 'final', brokers: kafka.brokers, topic: topics.totals, key: 'key' },
      totals: { type: 'postgres', input: 'updated', url, table: 'totals' },
      sessions: { type: 'postgres', input: 'merged', url, table: 'sessions' },
    },
  };
}

it('runs the Kafka example', async () => {
  await kafka.createTopic(2, {}, 'events');
  await kafka.createTopic(1, {}, 'totals');
  const cwd = folderWith({
    'job.yaml': readFileSync('examples/kafka.yaml', 'utf8').replaceAll('localhost:9092', kafka.brokers),
  });
  const run = new StrandlineProcess(['run', 'job.yaml'], { cwd });
  onTestFinished(() => run.kill());
  onTestFailed(() => console.error(run.stderr));
  const totals = await eventually(async () => {
    const messages = await kafka.read('totals');
    expect(messages.length).toBeGreaterThanOrEqual(5);
    return messages.map(({ value }) => JSON.parse(value));
  }, 60_000);
  const events = (await kafka.read('events')).map(({ value }) => JSON.parse(value));
  expect(tumblingTotals(events, 5000)).toEqual(expect.arrayContaining(totals));

  run.signalGroup('SIGINT');
  await run.ended;
  expect(Object.values(await kafka.ask({ do: 'transactions' })), 'after Ctrl-C').not.toContain('Ongoing');
});

it('runs the Postgres example', async () => {
  await postgres.query('CREATE DATABASE example');
  const url = postgres.url.replace(/postgres$/, 'example');
  const run = await strandline(['run', 'examples/postgres.yaml'], { env: { STRANDLINE_SECRET_POSTGRES_URL: url } });
  expect(run).toMatchObject({ status: 0 });
  expect(await postgres.query('SELECT sum(n)::int FROM sessions', url)).toEqual([{ sum: 20_000 }]);
});

it('writes what a run without crashes would', async () => {
  const topics = { events: await kafka.createTopic(PARTITIONS), totals: await kafka.createTopic(2) };
  const cluster = await Cluster.start({ workers: 2, env: { STRANDLINE_SECRET_DATABASE: PASSWORD } });
  const faults = new Faults(cluster, seededDraws(SEED), {
    'crash the broker': kafka.restart,
    'crash PostgreSQL': postgres.restart,
  });
  onTestFinished(() => cluster.close());
  onTestFailed(() =>
    console.error(`${cluster.log.slice(-20_000)}\nCHAOS_SEED=${SEED}, after: ${faults.history.join('; ')}`),
  );

  const id = await cluster.submit(jobOf(topics));
  const stopFeeding = feed(topics.events, seededDraws(SEED + 1));
  onTestFinished(stopFeeding);
  const faultCount = Number(process.env.CHAOS_FAULTS ?? faults.kindCount);
  while (faults.history.length < faultCount && (await faults.strike(id)));
  const events = await stopFeeding();
  // A group's offsets are those of a completed checkpoint, so no restart can go back on them.
  await eventually(async () => {
    await cluster.reach(id, 'running');
    for (const group of ['patient', 'hasty']) {
      const offsets = Object.values(await kafka.ask({ do: 'offsets', group }));
      expect(offsets.reduce((sum, offset) => sum + offset, 0)).toBe(events.length);
    }
  }, 90_000);
  await cluster.json('POST', `/v1/jobs/${id}/stop`, { drain: true });
  const { attempt, nodes } = await cluster.reach(id, ['stopped', 'finished']);

  const totals = tumblingTotals(events, 2000);
  const sessions = sessionTotals(events, 1000);
  expect([nodes.patient.in, nodes.hasty.in]).toEqual([events.length, events.length]);
  expect(attempt).toBeGreaterThan(4);
  expect(nodes.updated.out).toBeGreaterThan(totals.length);
  expect(nodes.merged.out).toBeGreaterThan(sessions.length);
  const select = (table) =>
    postgres.query(`SELECT key, "windowStart"::float8, "windowEnd"::float8, n::int, total FROM ${table}`);
  expectSameRows('totals', await select('totals'), totals);
  expectSameRows('sessions', await select('sessions'), sessions);
  expect(await postgres.query('SELECT job, sink, attempt FROM strandline_staged_1')).toEqual([]);

  await eventually(async () => {
    expectSameRows(
      'messages',
      (await kafka.read(topics.totals)).map(({ value }) => JSON.parse(value)),
      totals,
    );
    const transactions = Object.entries(await kafka.ask({ do: 'transactions' }));
    expect(transactions.filter(([name, state]) => name.includes(id) && state === 'Ongoing')).toEqual([]);
  });
  console.log(`CHAOS_SEED=${SEED}: ${faults.history.length} faults, ${attempt - 1} restarts, ${events.length} events`);
});
