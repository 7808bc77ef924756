/** The Kafka connectors in the harnesses that all sources and sinks go through. */
import { expect } from 'vitest';
import { planJob } from '../../../shared/job/plan-job.js';
import { connectors } from '../../../worker/connectors/connectors.js';
import { checkSink, type SinkTraits } from '../../conformance/sink.js';
import { checkSource } from '../../conformance/source.js';
import { contextIn } from '../../support/files.js';
import { eventually } from '../../support/processes.js';
import { createSink } from '../sinks.js';
import type { Kafka } from './broker.js';

/** What a topic's messages add up to: the last value of each key, unless that is a tombstone. */
export function tableOf(messages) {
  const values = new Map(messages.map(({ key, value }) => [key, value])).values();
  return [...values].filter((value) => value !== null).map((value) => JSON.parse(value));
}

export function checkKafkaSink(kafka: Kafka, { delivery, updates }: SinkTraits) {
  const newTopic = async () => {
    const topic = await kafka.createTopic(2);
    const options = { type: 'kafka', brokers: kafka.brokers, topic, delivery, updatesBy: updates ? ['k'] : undefined };
    return {
      createSink: (context) => createSink(options, { jobId: topic, ...context }),
      async read() {
        const messages = await kafka.read(topic);
        return updates ? tableOf(messages) : messages.map(({ value }) => JSON.parse(value));
      },
    };
  };
  return checkSink(newTopic, { delivery, updates, showsWithinMs: 30_000 });
}

/** Its topic has batches of several sizes and codecs, a bad message, and transactions of both fates. */
export async function checkKafkaSource(kafka: Kafka) {
  const topic = await kafka.createTopic(2);
  const send = (numbers, options = {}, partition = 0) =>
    kafka.send(
      topic,
      numbers.map((n) => ({ partition, value: n === 'bad' ? n : JSON.stringify({ n }) })),
      options,
    );
  await send([1, 2, 3], { compression: 'gzip' });
  await send([-1, -2], { transaction: 'aborted' });
  await send([4], { transaction: 'committed' });
  await send(['bad', 5]);
  await kafka.ask({ do: 'end', transaction: 'aborted', commit: false });
  await send([6], { transaction: 'committed' });
  await kafka.ask({ do: 'end', transaction: 'committed', commit: true });
  await send([7], {}, 1);
  await eventually(async () => expect(await kafka.read(topic)).toHaveLength(8));

  const source = { type: 'kafka', brokers: kafka.brokers, topics: topic, end: 'latest' };
  const [node] = planJob({ sources: { in: source }, sinks: { out: { type: 'print', input: 'in' } } }).nodes;
  await checkSource({
    createSource: () => connectors.createSource(node, contextIn('', { signal: new AbortController().signal })),
    expected: [[...[1, 2, 3, 4, 5, 6].map((n) => ({ n })), { rejected: 'bad' }], [{ n: 7 }]],
  });
}
