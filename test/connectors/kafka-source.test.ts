import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { MemoryStorage } from '../../shared/storage/memory-storage.js';
import { readSource } from '../support/collecting-job.js';
import { eventually, freePort } from '../support/processes.js';
import { type Kafka, startKafka, USER } from './kafka/broker.js';
import { checkKafkaSource } from './kafka/conformance.js';

let kafka: Kafka;
beforeAll(async () => void (kafka = await startKafka()));
afterAll(() => kafka?.stop());

const range = (from, to) => Array.from({ length: to - from }, (_, index) => from + index);
const numbered = (from, to, more = () => ({})) =>
  range(from, to).map((n) => ({ value: JSON.stringify({ n }), ...more(n) }));
const numbersOf = (...jobs) => jobs.flatMap((job) => job.rows.out.map(({ n }) => n)).sort((a, b) => a - b);
const read = (topics, options = {}, jobOptions = {}) =>
  readSource({ type: 'kafka', brokers: kafka.brokers, topics, ...options }, jobOptions);

async function readToEnd(topics, options = {}, jobOptions = {}) {
  const job = read(topics, { end: 'latest', ...options }, jobOptions);
  await job.finish();
  return job;
}

describe('messages', () => {
  it.each(['none', 'gzip', 'snappy', 'lz4', 'zstd'])(
    "reads what Java's producer wrote with the codec %s",
    async (compression) => {
      const topic = await kafka.createTopic(2);
      const padding = 'é'.repeat(50);
      await kafka.send(
        topic,
        range(0, 20_000).map((n) => ({ partition: n % 2, value: JSON.stringify({ n, padding }) })),
        { compression },
      );
      const job = await readToEnd(topic);
      expect(numbersOf(job)).toEqual(range(0, 20_000));
      expect(new Set(job.rows.out.map((row) => row.padding))).toEqual(new Set([padding]));
    },
  );

  it('gives metadata as fields, and sets bad messages and tombstones aside', async () => {
    const topic = await kafka.createTopic();
    await kafka.send(topic, [
      { value: '{\n "n": 1\n}', key: 'a', timestamp: 1_700_000_000_000, headers: { 'trace-id': 'x', empty: null } },
      { value: '{"n": ', key: 'broken' },
      { value: null, key: 'gone', timestamp: 7 },
      { value: '', key: 'blank' },
      { value: '{"n": 2}', key: '', timestamp: 5 },
      { value: '{"n": 3}', timestamp: 1_700_000_000_001 },
    ]);
    const metadata = { ts: 'timestamp', key: 'key', at: 'offset', trace: 'headers.trace-id' };
    const { rows } = await readToEnd(topic, { metadata, time: { field: 'ts' } });
    expect(rows.out).toEqual([
      { n: 1, ts: 1_700_000_000_000, key: 'a', at: 0, trace: 'x' },
      { n: 2, ts: 5, key: '', at: 4, trace: null },
      { n: 3, ts: 1_700_000_000_001, key: null, at: 5, trace: null },
    ]);
    expect(rows.rejected).toMatchObject([
      { raw: '{"n": ', partition: `${topic}-0`, position: 1 },
      { raw: 'gone', reason: expect.stringContaining('tombstone'), position: 2 },
      { raw: '', position: 3 },
    ]);

    const all = { key: 'key', deleted: 'tombstone', headers: 'headers', topic: 'topic', partition: 'partition' };
    const kept = await readToEnd(topic, { tombstones: 'keep', metadata: all });
    expect(kept.rows.out.slice(0, 2)).toEqual([
      { n: 1, key: 'a', deleted: false, headers: { 'trace-id': 'x', empty: null }, topic, partition: 0 },
      { key: 'gone', deleted: true, headers: {}, topic, partition: 0 },
    ]);
  });

  it("reads CSV, with the broker's own timestamps where the topic has them", async () => {
    const topic = await kafka.createTopic(1, { 'message.timestamp.type': 'LogAppendTime' });
    const beforeMs = Date.now();
    await kafka.send(topic, [
      { value: 'a,"two\nlines"', timestamp: 1 },
      { value: 'b,plain', timestamp: 2 },
    ]);
    const format = { type: 'csv', columns: ['key', 'text'] };
    const { rows } = await readToEnd(topic, { format, metadata: { ts: 'timestamp' }, time: { field: 'ts' } });
    const ts = expect.toSatisfy((ms) => ms >= beforeMs);
    expect(rows.out).toEqual([
      { key: 'a', text: 'two\nlines', ts },
      { key: 'b', text: 'plain', ts },
    ]);
  });

  it('reads committed data only, and ends on a marker and before an open transaction', async () => {
    const topic = await kafka.createTopic();
    const end = (transaction, commit) => kafka.ask({ do: 'end', transaction, commit });
    await kafka.send(topic, numbered(100, 105), { transaction: 'one' });
    await kafka.send(topic, numbered(0, 5), { transaction: 'two' });
    // More than one fetch holds, so that the aborted transaction spans several.
    await kafka.send(
      topic,
      range(0, 30).map(() => ({ value: 'x'.repeat(100_000) })),
      { transaction: 'one' },
    );
    await kafka.send(topic, numbered(5, 10));
    await end('one', false);
    await kafka.send(topic, numbered(10, 15), { transaction: 'one' });
    await end('two', true);
    await end('one', true);
    await eventually(async () => expect(await kafka.read(topic)).toHaveLength(15));
    const job = await readToEnd(topic);
    expect([numbersOf(job), job.rows.rejected]).toEqual([range(0, 15), []]);

    await kafka.send(topic, numbered(200, 205), { transaction: 'open' });
    expect(numbersOf(await readToEnd(topic))).toEqual(range(0, 15));
    await end('open', false);
  });
});

describe('positions', () => {
  it('loses and doubles nothing when it is restored at any position', () => checkKafkaSource(kafka));

  it('starts and ends at a time, in the middle of a batch', async () => {
    const topics = [await kafka.createTopic(3), await kafka.createTopic()];
    const startMs = Date.UTC(2024, 0, 1);
    await kafka.send(
      topics[0],
      numbered(0, 100, (n) => ({ partition: n % 2, timestamp: startMs + 1000 * n })),
    );
    await kafka.send(
      topics[1],
      numbered(30, 31, () => ({ timestamp: startMs })),
    );
    const job = await readToEnd(topics, { start: '2024-01-01T00:00:25Z', end: startMs + 60_000 }, { parallelism: 3 });
    expect(numbersOf(job)).toEqual(range(25, 60));
  });

  it('keeps "latest" where it was across a restore, and reads new partitions from their start', async () => {
    const topic = await kafka.createTopic();
    await kafka.send(topic, numbered(100, 110));
    const storage = new MemoryStorage();
    const first = read(topic, { start: 'latest' }, { storage });
    const restore = await first.checkpoint();
    await first.cancel();

    await kafka.ask({ do: 'grow', topic, partitions: 2 });
    await kafka.send(
      topic,
      numbered(0, 10, (n) => ({ partition: n % 2 })),
    );
    const second = read(topic, { start: 'latest' }, { storage, restore, attempt: 2, parallelism: 2 });
    await second.until(() => expect(numbersOf(first, second)).toEqual(range(0, 10)));
    await kafka.ask({ do: 'grow', topic, partitions: 3 });
    await kafka.send(
      topic,
      numbered(10, 20, () => ({ partition: 2 })),
    );
    await second.until(() => expect(numbersOf(second)).toEqual(range(0, 20)));
  });

  it('has a watermark for each partition, and commits its offsets to the group', async () => {
    const topic = await kafka.createTopic(2);
    await kafka.send(
      topic,
      numbered(0, 5, (n) => ({ partition: n < 3 ? 0 : 1, timestamp: 1000 * (n + 1) })),
    );
    const time = { metadata: { ts: 'timestamp' }, time: { field: 'ts' }, watermark: { type: 'monotonic' } };
    const job = read(topic, { group: 'watchers', ...time });
    await job.until(() => expect(job.rows.out).toHaveLength(5));
    const source = job.report().find(({ node }) => node === 'in');
    expect([source.watermark, source.partitions.map(({ watermark }) => watermark)]).toEqual([2999, [2999, 4999]]);

    await job.checkpoint();
    const offsets = { [`${topic}-0`]: 3, [`${topic}-1`]: 2 };
    await job.until(async () => expect(await kafka.ask({ do: 'offsets', group: 'watchers' })).toEqual(offsets));
  });

  it('fails when messages were deleted before it read them', async () => {
    const topic = await kafka.createTopic();
    await kafka.send(topic, numbered(0, 5));
    const storage = new MemoryStorage();
    const first = read(topic, {}, { storage });
    await first.until(() => expect(first.rows.out).toHaveLength(5));
    const restore = await first.checkpoint();
    await first.cancel();
    await kafka.send(topic, numbered(5, 10));
    await kafka.ask({ do: 'trim', topic, before: 8 });
    await expect(read(topic, {}, { storage, restore, attempt: 2 }).finish()).rejects.toMatchObject({
      fatal: true,
      message: expect.stringContaining(`${topic}-0 has deleted offsets 5–7 before the job read them`),
    });
    expect(numbersOf(await readToEnd(topic))).toEqual([8, 9]);
  });
});

describe('connections', () => {
  let topic;
  beforeAll(async () => {
    topic = await kafka.createTopic();
    await kafka.send(topic, numbered(0, 3));
  });
  const secure = (sasl = USER) => ({ brokers: kafka.saslBrokers, tls: { ca: kafka.cert }, sasl });

  it.each(['plain', 'scram-sha-256', 'SCRAM-SHA-512'])(
    'logs in over TLS with %s, and names a wrong password',
    async (mechanism) => {
      expect(numbersOf(await readToEnd(topic, secure({ ...USER, mechanism })))).toEqual([0, 1, 2]);
      await expect(readToEnd(topic, secure({ ...USER, mechanism, password: 'wrong' }))).rejects.toMatchObject({
        fatal: true,
        message: `Cannot look up Kafka topic "${topic}" at ${kafka.saslBrokers}: the user name or password is wrong. Check "sasl".`,
      });
    },
  );

  it('shows a certificate of its own', async () => {
    const tls = { ca: kafka.cert, cert: kafka.cert, key: kafka.key };
    expect(numbersOf(await readToEnd(topic, { brokers: kafka.mutualBrokers, tls }))).toEqual([0, 1, 2]);
  });

  it('uses the first broker that answers', async () => {
    expect(numbersOf(await readToEnd(topic, { brokers: [`127.0.0.1:${await freePort()}`, kafka.brokers] }))).toEqual([
      0, 1, 2,
    ]);
  });

  it('says what is wrong, in one line', async () => {
    const cases = [
      [{ topics: 'nowhere' }, /has no topic "nowhere"\. Check its spelling/],
      [{ brokers: `127.0.0.1:${await freePort()}` }, /ECONNREFUSED.*Check "brokers"/],
      [{ ...secure(), tls: true }, /TLS failed: self.signed certificate.*\. Check "tls"/],
      [{ ...secure(), tls: { ca: kafka.cert, serverName: 'other.test' } }, /TLS failed: Hostname/],
      [{ ...secure(), tls: { ca: 'missing.pem' } }, /names the file missing\.pem/],
      [{ ...secure(), tls: false }, /"tls" and "sasl" are what the broker expects/],
      [{ ...secure(), sasl: undefined }, /"tls" and "sasl" are what the broker expects/],
      [{ sasl: USER }, /does not use SASL/],
      [{ brokers: kafka.mutualBrokers, tls: { ca: kafka.cert } }, /"tls"/],
    ];
    const failures = await Promise.all(
      cases.map(([options]) => readToEnd(topic, options).catch((error) => error.message)),
    );
    expect(failures).toEqual(cases.map(([, message]) => expect.stringMatching(message)));
    expect(failures.join('')).not.toContain('\n');
  });
});
