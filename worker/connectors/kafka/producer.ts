/** One producer id at one epoch: a single transaction, or all that an at-least-once sink writes. */
import type { Broker } from '@platformatic/kafka';
import type { KafkaSinkSpec } from '../../../shared/job/connectors/kafka.js';
import type { KafkaCluster } from './cluster.js';
import { addressOf } from './connection.js';
import { addPartitions, type PartitionRecords, produce, type Produced, type ProducerIdentity } from './requests.js';
import { throwIfError } from './wire.js';
import type { BatchWriter } from './write-batch.js';

/** MESSAGE_TOO_LARGE and RECORD_LIST_TOO_LARGE. Both are said of a whole batch. */
const TOO_LARGE = [10, 18];

export interface Written {
  partition: number;
  firstOffset: number;
  lastOffset: number;
  count: number;
}

export interface ProducerParts {
  cluster: KafkaCluster;
  spec: KafkaSinkSpec;
  checkLease(): void;
  /** The topic takes no batch of this size. */
  onTooLarge(bytes: number): void;
}

export class Producer {
  readonly identity: ProducerIdentity;
  readonly written = new Map<number, Written>();
  readonly #parts: ProducerParts;

  constructor(identity: ProducerIdentity, parts: ProducerParts) {
    this.identity = identity;
    this.#parts = parts;
  }

  /** One batch for each partition. One that the topic finds too large goes in halves. Calls must not overlap. */
  async send(writers: ReadonlyMap<number, BatchWriter>): Promise<void> {
    const queues = new Map([...writers].map(([partition, writer]) => [partition, [writer]]));
    while (queues.size > 0) {
      const next = new Map([...queues].map(([partition, queue]) => [partition, queue.shift()!]));
      for (const { partition, errorCode, offset } of await this.#sendEach(next)) {
        const [writer, queue] = [next.get(partition)!, queues.get(partition)!];
        if (errorCode === 0) {
          this.#noteWritten(partition, offset, writer.count);
        } else {
          this.#parts.onTooLarge(writer.size);
          queue.unshift(...writer.halves());
        }
        if (queue.length === 0) queues.delete(partition);
      }
    }
  }

  /** The only error that it returns is of a batch that is too large, and can be split. */
  #sendEach(writers: ReadonlyMap<number, BatchWriter>): Promise<Produced[]> {
    const { topic, compression } = this.#parts.spec;
    const batches = [...writers].map(([partition, writer]) => ({
      topic,
      partition,
      records: writer.finish(this.identity, this.written.get(partition)?.count ?? 0, compression),
    }));
    // After any other error all of them go again. A broker knows by its sequence number a batch that it already has.
    return this.#parts.cluster.retrying(`write to Kafka topic "${topic}"`, async () => {
      await this.#addToTransaction([...writers.keys()].filter((partition) => !this.written.has(partition)));
      const replies = await this.#produce(batches);
      if (replies.length !== batches.length) throw new Error('the broker did not answer for every partition');
      for (const { partition, errorCode } of replies)
        if (!TOO_LARGE.includes(errorCode) || writers.get(partition)!.count === 1) throwIfError(errorCode);
      return replies;
    });
  }

  #noteWritten(partition: number, offset: number, count: number): void {
    const before = this.written.get(partition) ?? { partition, firstOffset: offset, count: 0 };
    this.written.set(partition, { ...before, lastOffset: offset + count - 1, count: before.count + count });
  }

  async #addToTransaction(partitions: number[]): Promise<void> {
    const { cluster, spec } = this.#parts;
    const { transactionalId } = this.identity;
    if (transactionalId === null || partitions.length === 0) return;
    const coordinator = await cluster.coordinatorOf('transaction', transactionalId);
    this.#parts.checkLease();
    await cluster.send(coordinator, addPartitions, { producer: this.identity, topic: spec.topic, partitions });
  }

  async #produce(batches: PartitionRecords[]): Promise<Produced[]> {
    const { cluster } = this.#parts;
    const byLeader = new Map<string, { leader: Broker; led: PartitionRecords[] }>();
    for (const batch of batches) {
      const leader = await cluster.leaderOf(batch);
      const group = byLeader.get(addressOf(leader)) ?? { leader, led: [] };
      byLeader.set(addressOf(leader), group);
      group.led.push(batch);
    }
    this.#parts.checkLease();
    const { transactionalId } = this.identity;
    const replies = await Promise.all(
      [...byLeader.values()].map(({ leader, led }) => cluster.send(leader, produce, { transactionalId, batches: led })),
    );
    return replies.flat();
  }
}
