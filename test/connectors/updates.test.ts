/** Updating streams from a real cluster into Kafka and PostgreSQL, while its workers are killed. */
import { afterAll, beforeAll, expect, it, onTestFailed, onTestFinished } from 'vitest';
import { Cluster } from '../support/cluster.js';
import { expectSameRows } from '../support/expected.js';
import { SEED, seededDraws } from '../support/faults.js';
import { eventually } from '../support/processes.js';
import { type Kafka, startKafka } from './kafka/broker.js';
import { tableOf } from './kafka/conformance.js';
import { type Postgres, startPostgres } from './postgres-server.js';

const ROUNDS = 4;
const EVENTS_A_ROUND = 1500;

let kafka: Kafka;
let postgres: Postgres;
beforeAll(async () => void (kafka = await startKafka()));
beforeAll(async () => void (postgres = await startPostgres()));
afterAll(() => Promise.all([kafka?.stop(), postgres?.stop()]));

const STEPS = {
  users: { type: 'aggregate', input: 'in', key: 'user.id', aggregates: { n: 'count()', total: 'sum(value)' } },
  // Its rows come and go as users pass from one count to the next.
  counts: {
    type: 'aggregate',
    input: 'users',
    key: 'n',
    aggregates: { users: 'count()', low: 'min(total)', high: 'max(total)' },
  },
  common: { type: 'filter', input: 'counts', where: 'users >= 3' },
  all: { type: 'aggregate', input: 'in', aggregates: { n: 'count()' } },
  latest: { type: 'dedupe', input: 'in', key: 'user.id', keep: 'latest' },
};

/** No key of theirs is ever deleted. */
const LASTING = ['users', 'all', 'latest'];

function groupsOf(rows, keyOf) {
  const groups = new Map();
  for (const row of rows) groups.set(keyOf(row), [...(groups.get(keyOf(row)) ?? []), row]);
  return [...groups];
}

/** By step. */
function expectedTables(events) {
  const byUser = groupsOf(events, ({ user }) => user.id);
  const users = byUser.map(([id, own]) => ({
    'user.id': id,
    n: own.length,
    total: own.reduce((sum, { value }) => sum + value, 0),
  }));
  const counts = groupsOf(users, ({ n }) => n).map(([n, own]) => {
    const totals = own.map(({ total }) => total);
    return { n, users: own.length, low: Math.min(...totals), high: Math.max(...totals) };
  });
  const latest = byUser.map(([id, own]) => ({ 'user.id': id, value: own.at(-1).value, ts: own.at(-1).ts }));
  return { users, common: counts.filter((row) => row.users >= 3), all: [{ n: events.length }], latest };
}

const flattened = ({ user, ...rest }) => ({ ...(user && { 'user.id': user.id }), ...rest });

it('leaves the tables that a run without crashes would, and no row missing on the way', async () => {
  const outputs = [
    ...[...LASTING, 'common'].map((step) => [step, 'exactly-once']),
    ...LASTING.map((step) => [step, 'at-least-once']),
  ].map(([step, delivery]) => ({ step, delivery, name: `${step}_${delivery.slice(0, 2)}` }));
  const sinks = {};
  for (const { step, delivery, name } of outputs) {
    const topic = await kafka.createTopic(2, {}, name);
    sinks[`topic_${name}`] = { type: 'kafka', input: step, delivery, brokers: kafka.brokers, topic };
    sinks[`table_${name}`] = { type: 'postgres', input: step, delivery, url: postgres.url, table: name };
  }
  const topics = await kafka.createTopic(3);
  const source = { type: 'kafka', brokers: kafka.brokers, topics, group: 'updates', time: { field: 'ts' } };
  const cluster = await Cluster.start({ workers: 2 });
  onTestFinished(() => cluster.close());
  onTestFailed(() => console.error(`${cluster.log.slice(-10_000)}\nCHAOS_SEED=${SEED}`));
  const id = await cluster.submit({
    parallelism: 2,
    checkpoint: { interval: '200ms' },
    sources: { in: source },
    steps: STEPS,
    sinks,
  });

  const draw = seededDraws(SEED);
  const events = [];
  const send = (count) => {
    const messages = Array.from({ length: count }, () => {
      const user = draw(200);
      events.push({ user: { id: user === 0 ? null : `u${user}` }, value: draw(100), ts: events.length });
      return { partition: draw(3), value: JSON.stringify(events.at(-1)) };
    });
    return kafka.send(topics, messages);
  };
  const until = (check) => eventually(async () => check(await cluster.reach(id, 'running', 90_000)), 90_000);
  const checkpointed = () =>
    until(async () => {
      const offsets = Object.values(await kafka.ask({ do: 'offsets', group: 'updates' }));
      expect(offsets.reduce((sum, offset) => sum + offset, 0)).toBe(events.length);
    });
  for (let round = 1; round <= ROUNDS; round++) {
    await send(EVENTS_A_ROUND);
    await checkpointed();
    const { attempt } = await cluster.status(id);
    await send(EVENTS_A_ROUND);
    if (round === 2) {
      await cluster.json('POST', `/v1/jobs/${id}/rescale`, { parallelism: 3 });
    } else {
      await Promise.all(cluster.workers.slice(0, round === 1 ? 2 : 1).map((worker) => worker.kill()));
      while (cluster.workers.length < 2) cluster.startWorker();
    }
    await until((status) => expect(status.attempt).toBeGreaterThan(attempt));
  }
  await checkpointed();
  await cluster.json('POST', `/v1/jobs/${id}/stop`, { drain: true });
  await cluster.reach(id, ['stopped', 'finished']);

  const expected = expectedTables(events);
  for (const { step, name } of outputs) {
    const rows = await postgres.query(`SELECT to_json(stored) AS row FROM ${name} AS stored`);
    expectSameRows(
      `table ${name}`,
      rows.map(({ row }) => flattened(row)),
      expected[step],
    );
    const messages = await eventually(async () => {
      const messages = await kafka.read(name);
      expectSameRows(`topic ${name}`, tableOf(messages).map(flattened), expected[step]);
      return messages;
    });
    expect(
      messages.some(({ value }) => value === null),
      `${name} has tombstones`,
    ).toBe(!LASTING.includes(step));
  }
  const deletedFrom = `SELECT relname FROM pg_stat_user_tables WHERE n_tup_del > 0 AND relname NOT LIKE 'strandline%'`;
  await eventually(async () => expect(await postgres.query(deletedFrom)).toEqual([{ relname: 'common_ex' }]));
});
