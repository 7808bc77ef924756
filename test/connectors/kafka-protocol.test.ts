/** Brokers that are older, stricter or less well informed than the one that the other tests meet. */
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { Batch } from '../../shared/batch/batch.js';
import * as requests from '../../worker/connectors/kafka/requests.js';
import { readSource, startCollecting } from '../support/collecting-job.js';
import { folderWith } from '../support/files.js';
import { eventually } from '../support/processes.js';
import { type Kafka, LOGIN_LIFETIME_MS, OLDEST_KAFKA, startKafka, USER } from './kafka/broker.js';
import { checkKafkaSink, checkKafkaSource } from './kafka/conformance.js';
import { limitVersions } from './kafka/tap.js';
import { createSink } from './sinks.js';

let kafka: Kafka;

const rows = (...numbers) => Batch.ofRecords(numbers.map((n) => ({ n })));
const numbersIn = async (topic) =>
  (await kafka.read(topic)).map(({ value }) => JSON.parse(value).n).sort((a, b) => a - b);
const expectCommitted = (topic, numbers) => eventually(async () => expect(await numbersIn(topic)).toEqual(numbers));
const tapped = () => ({ type: 'kafka', brokers: kafka.tappedBrokers, sasl: USER });

async function topicWith(...numbers) {
  const topic = await kafka.createTopic(2);
  await kafka.send(
    topic,
    numbers.map((n) => ({ partition: n % 2, value: JSON.stringify({ n }) })),
  );
  return topic;
}

/** From one new topic to another, exactly once. */
async function expectCopy(connection) {
  const [from, topic] = [await topicWith(1, 2, 3), await kafka.createTopic(2)];
  await startCollecting({
    sources: { in: { ...connection, topics: from, start: 0, end: 'latest' } },
    sinks: { out: { ...connection, input: 'in', topic, key: 'n', transactionPrefix: topic } },
  }).finish();
  await expectCommitted(topic, [1, 2, 3]);
}

async function expectOffsetsInGroup(connection) {
  const group = await topicWith(1, 2, 3);
  const job = readSource({ ...connection, topics: group, group });
  await job.until(() => expect(job.rows.out).toHaveLength(3));
  await job.checkpoint();
  const offsets = { [`${group}-0`]: 1, [`${group}-1`]: 2 };
  await job.until(async () => expect(await kafka.ask({ do: 'offsets', group })).toEqual(offsets));
  await job.cancel();
}

describe('the newest Kafka', () => {
  beforeAll(async () => void (kafka = await startKafka()));
  afterAll(() => kafka?.stop());

  describe('versions', () => {
    const saslAuthenticate = { name: 'SaslAuthenticate', key: 36, versions: [0, 2] };
    const all = [...Object.values(requests).filter((each) => each.versions), saslAuthenticate];

    it('works in each version of each request', async () => {
      const used = new Set();
      const steps = Math.max(...all.map(({ versions: [oldest, newest] }) => newest - oldest));
      for (let step = 0; step <= steps; step++) {
        const newest = Object.fromEntries(all.map(({ key, versions }) => [key, versions[0] + step]));
        kafka.tap((exchange) => {
          limitVersions(exchange, newest);
          used.add(`${exchange.key} ${exchange.version}`);
        });
        await expectCopy(tapped());
        await expectOffsetsInGroup(tapped());
      }
      const unused = all.flatMap(({ name, key, versions: [oldest, newest] }) =>
        Array.from({ length: newest - oldest + 1 }, (_, step) => oldest + step)
          .filter((version) => !used.has(`${key} ${version}`))
          .map((version) => `${name} ${version}`),
      );
      expect(unused).toEqual([]);
    });

    it.each([
      [
        'fetchRecords',
        5,
        /takes only versions 4 to 5 of the Fetch request, and Strandline needs a version from 6 to 12/,
      ],
      ['produce', 6, /only versions \d to 6 of the Produce request.*Use Kafka 2\.8 or later/],
      ['endTransaction', -1, /takes no EndTxn request.*"delivery: at-least-once"/],
    ])('fails at once without %s', async (request, newest, message) => {
      kafka.tap((exchange) => limitVersions(exchange, { [requests[request].key]: newest }));
      await expect(expectCopy(tapped())).rejects.toMatchObject({
        fatal: true,
        message: expect.stringMatching(message),
      });
    });
  });

  it("names the leader's epoch, and does not believe a broker that wrongly finds an offset out of range", async () => {
    const topic = await kafka.createTopic();
    await kafka.send(topic, [{ value: '{"n":1}' }]);
    const epochs = [];
    kafka.tap((exchange) => {
      limitVersions(exchange, { [requests.fetchRecords.key]: 11 });
      if (exchange.key !== requests.fetchRecords.key) return;
      // In both directions the topic's name is followed by a count, the partition, and then the field in question.
      const fieldIn = (frame) => frame.indexOf(topic) + topic.length + 8;
      epochs.push(exchange.request.readInt32BE(fieldIn(exchange.request)));
      if (epochs.length <= 2) exchange.reply.writeInt16BE(1, fieldIn(exchange.reply));
    });
    const job = readSource({ ...tapped(), topics: topic, start: 0, end: 'latest' });
    await job.finish();
    expect([job.rows.out, epochs]).toEqual([[{ n: 1 }], [0, 0, 0]]);
  });

  it('goes on without a fault while its logins expire', async () => {
    const topic = await kafka.createTopic(2);
    const connection = { type: 'kafka', brokers: kafka.expiringBrokers, sasl: { ...USER, mechanism: 'scram-sha-256' } };
    const job = readSource({ ...connection, topics: topic });
    const sink = await createSink({ ...connection, topic }, { jobId: topic });
    const sent = [];
    for (const endMs = Date.now() + 3 * LOGIN_LIFETIME_MS; Date.now() < endMs;) {
      await sink.write(rows(sent.length));
      await sink.commit(await sink.prepare());
      sent.push({ n: sent.length });
      await job.until(() => expect(job.rows.out).toEqual(sent));
    }
  });

  describe('OAUTHBEARER', () => {
    /** Unsigned, which is what a broker takes if it is not told whom to trust. */
    const tokenFor = (seconds, nowS = Math.floor(Date.now() / 1000)) =>
      [{ alg: 'none' }, { sub: 'tester', iat: nowS - 60, exp: nowS + seconds }]
        .map((part) => `${Buffer.from(JSON.stringify(part)).toString('base64url')}.`)
        .join('');
    const loggedInBy = (sasl) => ({
      type: 'kafka',
      brokers: kafka.expiringBrokers,
      sasl: { mechanism: 'OAUTHBEARER', ...sasl },
    });

    it('takes a token, and names one that has expired', async () => {
      await expectCopy(loggedInBy({ token: tokenFor(600), extensions: { logicalCluster: 'one' } }));
      await expect(expectCopy(loggedInBy({ token: tokenFor(-30) }))).rejects.toMatchObject({
        fatal: true,
        message: expect.stringMatching(/refuses the token.*invalid_token/),
      });
    });

    it('reads a file again for each login', async () => {
      const root = folderWith({ token: `${tokenFor(600)}\n` });
      const topic = await topicWith(1);
      const job = readSource({ ...loggedInBy({ tokenFile: join(root, 'token') }), topics: topic });
      await job.until(() => expect(job.rows.out).toHaveLength(1));
      writeFileSync(join(root, 'token'), tokenFor(-30));
      await eventually(() => expect(job.error?.message).toContain('refuses the token'));
    });

    it('gets tokens from a server, through its outage, and names a wrong secret', async () => {
      const asked = [];
      const server = createServer(async (request, response) => {
        asked.push(await text(request));
        if (asked.length === 1) return void response.writeHead(503).end('busy');
        const isKnown = request.headers.authorization === `Basic ${btoa(`${USER.username}:${USER.password}`)}`;
        const answer = isKnown ? { access_token: tokenFor(600), expires_in: 600 } : { error: 'invalid_client' };
        response.writeHead(isKnown ? 200 : 401).end(JSON.stringify(answer));
      }).listen(0, '127.0.0.1');
      onTestFinished(() => void server.close().closeAllConnections());
      await once(server, 'listening');
      const sasl = { ...USER, tokenUrl: `http://127.0.0.1:${server.address().port}/token`, scope: 'kafka' };

      const job = readSource({ ...loggedInBy(sasl), topics: await topicWith(1), end: 'latest' });
      await job.finish();
      expect(job.rows.out).toEqual([{ n: 1 }]);
      expect(asked).toEqual(new Array(2).fill('grant_type=client_credentials&scope=kafka'));
      await expect(expectCopy(loggedInBy({ ...sasl, password: 'wrong' }))).rejects.toThrow(
        '(status 401, invalid_client)',
      );
    });
  });
});

describe(`Kafka ${OLDEST_KAFKA}, which cannot list transactions`, () => {
  beforeAll(async () => void (kafka = await startKafka(OLDEST_KAFKA)));
  afterAll(() => kafka?.stop());

  it('is read from any position', () => checkKafkaSource(kafka));

  it('is written to exactly once', () => checkKafkaSink(kafka, { delivery: 'exactly-once', updates: true }));

  it('takes a login, and offsets for a group', async () => {
    const connection = { type: 'kafka', brokers: kafka.saslBrokers, tls: { ca: kafka.cert }, sasl: USER };
    await expectCopy(connection);
    await expectOffsetsInGroup(connection);
  });

  it('has what a subtask left open aborted by the one that takes over its checkpoint', async () => {
    const topic = await kafka.createTopic();
    const sinkIn = (context) =>
      createSink({ type: 'kafka', brokers: kafka.brokers, topic }, { jobId: topic, ...context });
    const crashed = await sinkIn({ index: 3 });
    await crashed.write(rows(1));
    const saved = await crashed.prepare();
    await crashed.write(rows(-1));
    await crashed.flush();

    const restored = await sinkIn({ attempt: 2, index: 1 });
    await restored.commit(saved);
    await restored.start();
    await kafka.send(topic, [{ value: '{"n":2}' }]);
    await expectCommitted(topic, [1, 2]);
  });
});
