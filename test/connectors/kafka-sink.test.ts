import zlib from 'node:zlib';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { Batch } from '../../shared/batch/batch.js';
import { systemClock } from '../../shared/clock.js';
import { changes } from '../support/changes.js';
import { startCollecting } from '../support/collecting-job.js';
import { eventually } from '../support/processes.js';
import { type Kafka, startKafka, USER } from './kafka/broker.js';
import { checkKafkaSink } from './kafka/conformance.js';
import { createSink } from './sinks.js';

let kafka: Kafka;
beforeAll(async () => void (kafka = await startKafka()));
afterAll(() => kafka?.stop());

const rows = (...numbers) => Batch.ofRecords(numbers.map((n) => ({ n })));
/** The topic names the job too, so that no two tests share transactional ids. */
const sinkTo = (topic, options = {}, context = {}) =>
  createSink({ type: 'kafka', brokers: kafka.brokers, topic, ...options }, { jobId: topic, ...context });
const numbersIn = async (topic) =>
  (await kafka.read(topic)).map(({ value }) => JSON.parse(value).n).sort((a, b) => a - b);
const expectCommitted = (topic, numbers) => eventually(async () => expect(await numbersIn(topic)).toEqual(numbers));

async function writeAndCommit(sink, batch) {
  await sink.write(batch);
  await sink.commit(await sink.prepare());
}

describe('messages', () => {
  it.each(['none', 'gzip', 'snappy', 'lz4'])(
    "writes with the codec %s what Java's consumer reads",
    async (compression) => {
      const topic = await kafka.createTopic(3);
      const numbers = Array.from({ length: 60_000 }, (_, n) => n);
      await writeAndCommit(await sinkTo(topic, { compression }), rows(...numbers));
      await expectCommitted(topic, numbers);
    },
  );

  it('writes zstd where Node has it, and elsewhere says what to use', async () => {
    const topic = await kafka.createTopic();
    const writing = writeAndCommit(await sinkTo(topic, { compression: 'zstd' }), rows(1, 2));
    if (zlib.zstdCompressSync) await writing.then(() => expectCommitted(topic, [1, 2]));
    else await expect(writing).rejects.toThrow(/needs Node 22.15 or later.*Use lz4/);
  });

  it("puts a key in the partition that Java's producer would", async () => {
    const [topic, javaTopic] = [await kafka.createTopic(7), await kafka.createTopic(7)];
    const keys = ['', 'é', 'aé', 'abcé', '日本語', ...Array.from({ length: 100 }, (_, n) => `key-${n ** 3}`)];
    const partitions = await kafka.send(
      javaTopic,
      keys.map((key) => ({ key, value: '' })),
    );
    await writeAndCommit(await sinkTo(topic, { key: 'k' }), Batch.ofRecords([...keys, null].map((k) => ({ k }))));
    await eventually(async () => {
      const found = new Map((await kafka.read(topic)).map(({ key, partition }) => [key, partition]));
      expect(keys.map((key) => found.get(key))).toEqual(partitions);
      expect(found.has(null)).toBe(true);
    });
  });

  it('writes other formats, keys of several fields and event times, at once if at-least-once, over TLS and SASL', async () => {
    const topic = await kafka.createTopic();
    const sink = await sinkTo(topic, {
      ...{ brokers: kafka.saslBrokers, tls: { ca: kafka.cert }, sasl: USER },
      ...{
        delivery: 'at-least-once',
        key: ['a', 'b'],
        timestamp: 'event-time',
        format: { type: 'csv', columns: ['b', 'a'] },
      },
    });
    await sink.write(
      Batch.ofRecords(
        [
          { a: 'x\ny', b: 1 },
          { a: null, b: 2 },
        ],
        { times: Float64Array.of(1.7e12, 5) },
      ),
    );
    await sink.flush();
    expect(await kafka.read(topic)).toEqual([
      { key: '["x\\ny",1]', value: '1,"x\ny"', timestamp: 1.7e12, partition: 0 },
      { key: '[null,2]', value: '2,', timestamp: 5, partition: 0 },
    ]);
    expect(await sink.prepare()).toBeUndefined();
  });

  it.each(['exactly-once', 'at-least-once'])('splits batches for a topic with a low limit, %s', async (delivery) => {
    const topic = await kafka.createTopic(2, { 'max.message.bytes': '20000' });
    const sink = await sinkTo(topic, { delivery, key: 'k' });
    const records = Array.from({ length: 30_000 }, (_, n) => ({ k: `k${n % 5}`, n }));
    await sink.write(Batch.ofRecords(records));
    const transaction = await sink.prepare();
    if (transaction) await sink.commit(transaction);
    const byKey = (a, b) => a.k.localeCompare(b.k);
    await eventually(async () => {
      const found = (await kafka.read(topic)).map(({ key, value }) => ({ ...JSON.parse(value), k: key }));
      expect(found.sort(byKey)).toEqual(records.toSorted(byKey));
    });
  });

  it('warns when the keys of an updating stream move to new partitions', async () => {
    const topic = await kafka.createTopic();
    let aheadMs = 0;
    const clock = { ...systemClock, monotonicMs: () => systemClock.monotonicMs() + aheadMs };
    const sink = await sinkTo(topic, { updatesBy: ['n'] }, { clock });
    await sink.write(rows(1));
    await kafka.ask({ do: 'grow', topic, partitions: 2 });
    await eventually(async () => {
      aheadMs += 60_000;
      await sink.write(rows(1));
      expect(sink.warnings).toEqual([expect.stringContaining('was given more partitions')]);
    });
  });

  it('names a message that is too large, and a topic that is not there', async () => {
    const sink = await sinkTo(await kafka.createTopic());
    await expect(writeAndCommit(sink, rows('x'.repeat(2e6)))).rejects.toThrow(
      "larger than the topic's max.message.bytes",
    );
    await expect((await sinkTo('nowhere')).start()).rejects.toThrow('has no topic "nowhere"');
  });
});

describe.each(['exactly-once', 'at-least-once'])('%s', (delivery) => {
  /** Each message as its key and value. */
  async function messagesFor(key, ...batches) {
    const topic = await kafka.createTopic(1, { 'cleanup.policy': 'compact' });
    const sink = await sinkTo(topic, { delivery, updatesBy: key });
    for (const batch of batches) await sink.write(batch);
    const transaction = await sink.prepare();
    if (transaction) await sink.commit(transaction);
    return eventually(async () => {
      const messages = await kafka.read(topic);
      expect(messages).not.toEqual([]);
      return messages.map((message) => [message.key, JSON.parse(message.value)]);
    });
  }

  it('writes a tombstone for a row that is gone, and none within an update', async () => {
    const row = (id, n) => ({ user: { id }, n });
    const first = changes(
      ['+', row('a', 1)],
      ['+', row(null, 1)],
      ['-', row('a', 1)],
      ['+', row('a', 2)],
      ['-', row('a', 2)],
    );
    expect(await messagesFor(['user.id'], first, changes(['+', row('a', 3)], ['-', row(null, 1)]))).toEqual([
      ['a', row('a', 1)],
      ['[null]', row(null, 1)],
      ['a', row('a', 2)],
      ['a', row('a', 3)],
      ['[null]', null],
    ]);
  });

  it('gives the one row of a stream with no key a key', async () => {
    expect(await messagesFor([], changes(['+', { n: 1 }], ['-', { n: 1 }], ['+', { n: 2 }], ['-', { n: 2 }]))).toEqual([
      ['[]', { n: 1 }],
      ['[]', { n: 2 }],
      ['[]', null],
    ]);
  });

  it.each([false, true])('loses and doubles nothing in a crash at any point, when updates is %s', (updates) =>
    checkKafkaSink(kafka, { delivery, updates }),
  );
});

describe('transactions', () => {
  it('commits from another process, any number of times, and aborts what no checkpoint holds', async () => {
    const topic = await kafka.createTopic(2);
    const crashed = await sinkTo(topic, {}, { index: 1 });
    await crashed.write(rows(1, 2));
    const saved = JSON.parse(JSON.stringify(await crashed.prepare()));
    await crashed.write(rows(3));
    await crashed.prepare();
    await crashed.write(rows(4));
    await crashed.flush();
    expect(await numbersIn(topic)).toEqual([]);

    for (const attempt of [2, 3]) {
      const restored = await sinkTo(topic, {}, { attempt });
      await restored.commit(saved);
      await restored.start();
      if (attempt === 3) await writeAndCommit(restored, rows(5));
    }
    await expectCommitted(topic, [1, 2, 5]);
    await expect(writeAndCommit(crashed, rows(6))).rejects.toThrow(/EPOCH|FENCED/);
    expect(await numbersIn(topic)).toEqual([1, 2, 5]);
  });

  it('reuses a few ids, but never one that the latest checkpoint holds', async () => {
    const topic = await kafka.createTopic();
    const sink = await sinkTo(topic);
    const ids = new Set();
    for (let n = 0, latest; n < 8; n++) {
      await sink.write(rows(n));
      await sink.flush();
      if (latest) await (await sinkTo(topic, {}, { attempt: 2 })).commit(latest);
      await sink.commit((latest = await sink.prepare()));
      ids.add(latest.transactionalId);
    }
    expect(ids.size).toBe(2);
    await expectCommitted(topic, [0, 1, 2, 3, 4, 5, 6, 7]);
  });

  it('finds in the topic that a transaction was committed, once its id has been used again', async () => {
    const topic = await kafka.createTopic();
    const sink = await sinkTo(topic);
    await sink.write(rows(0));
    const first = await sink.prepare();
    await sink.commit(first);
    for (const n of [1, 2, 3]) await writeAndCommit(sink, rows(n));
    await (await sinkTo(topic, {}, { attempt: 2 })).commit(first);
    await expectCommitted(topic, [0, 1, 2, 3]);
  });

  it('leaves no open transaction in the way of readers when it is cancelled', async () => {
    const topic = await kafka.createTopic();
    const sink = await sinkTo(topic);
    await sink.write(rows(1));
    await sink.flush();
    await sink.close();
    await kafka.send(topic, [{ value: '{"n":2}' }]);
    await expectCommitted(topic, [2]);
  });

  it('names what is at stake when a restored transaction has timed out', async () => {
    const topic = await kafka.createTopic();
    const crashed = await sinkTo(topic, { transactionTimeout: '3s' });
    await crashed.write(rows(1, 2, 3));
    const saved = await crashed.prepare();
    await eventually(async () =>
      expect((await kafka.ask({ do: 'transactions' }))[saved.transactionalId]).toBe('CompleteAbort'),
    );
    await expect((await sinkTo(topic, {}, { attempt: 2 })).commit(saved)).rejects.toMatchObject({
      code: 'KAFKA_TRANSACTION_LOST',
      fatal: true,
      message: expect.stringContaining(
        `At stake: 3 rows of a completed checkpoint, in topic "${topic}" (partition 0 at 0–2).`,
      ),
    });
    expect(await kafka.ask({ do: 'read', topic, isolation: 'read_uncommitted' })).toHaveLength(3);
  });

  it('rides out a broker that crashes under a source and an open transaction', async () => {
    const [from, topic] = [await kafka.createTopic(2), await kafka.createTopic(2)];
    const send = (...numbers) =>
      kafka.send(
        from,
        numbers.map((n) => ({ partition: n % 2, value: JSON.stringify({ n }) })),
      );
    const job = startCollecting({
      parallelism: 2,
      sources: { in: { type: 'kafka', brokers: kafka.brokers, topics: from, group: 'copy' } },
      sinks: {
        out: { type: 'kafka', input: 'in', brokers: kafka.brokers, topic },
        seen: { type: 'results', input: 'in' },
      },
    });
    await send(1, 2);
    await job.until(async () =>
      expect(await kafka.ask({ do: 'read', topic, isolation: 'read_uncommitted' })).toHaveLength(2),
    );
    const restarting = kafka.restart();
    await Promise.all([restarting, job.checkpoint()]);
    await send(3, 4);
    await job.until(() => expect(job.rows.seen).toHaveLength(4));
    await job.checkpoint();
    await expectCommitted(topic, [1, 2, 3, 4]);
  });
});
