/** One producer id at one epoch: a single transaction, or all that an at-least-once sink writes. */
import type { Broker } from '@platformatic/kafka';
import type { KafkaSinkSpec } from '../../../shared/job/connectors/kafka.js';
import { addressOf, type KafkaCluster } from './cluster.js';
import {
  addPartitions,
  endTransaction,
  initProducerId,
  NONE,
  type PartitionRecords,
  produce,
  type ProducerIdentity,
} from './requests.js';
import type { BatchWriter } from './write-batch.js';

export interface Written {
  partition: number;
  firstOffset: number;
  lastOffset: number;
  count: number;
}

/** Raises the id's epoch, which aborts its open transaction and fences off whoever had it. Tries once. */
export async function claimProducer(
  cluster: KafkaCluster,
  transactionalId: string | null,
  timeoutMs: number,
): Promise<ProducerIdentity> {
  const broker =
    transactionalId === null
      ? (await cluster.brokers())[0]!
      : await cluster.coordinatorOf('transaction', transactionalId);
  const reply = await cluster.send(broker, initProducerId, transactionalId, timeoutMs, BigInt(NONE), NONE);
  return { transactionalId, producerId: reply.producerId, epoch: reply.producerEpoch };
}

/** Tries once. Ending a transaction again in the same way succeeds, as long as nobody has claimed its id since. */
export async function end(cluster: KafkaCluster, producer: ProducerIdentity, how: 'commit' | 'abort'): Promise<void> {
  const id = producer.transactionalId!;
  const coordinator = await cluster.coordinatorOf('transaction', id);
  await cluster.send(coordinator, endTransaction, id, producer.producerId, producer.epoch, how === 'commit');
}

export class Producer {
  readonly identity: ProducerIdentity;
  readonly written = new Map<number, Written>();
  readonly #cluster: KafkaCluster;
  readonly #spec: KafkaSinkSpec;
  readonly #checkLease: () => void;

  constructor(identity: ProducerIdentity, cluster: KafkaCluster, spec: KafkaSinkSpec, checkLease: () => void) {
    this.identity = identity;
    this.#cluster = cluster;
    this.#spec = spec;
    this.#checkLease = checkLease;
  }

  /** One batch for each partition. Calls must not overlap. */
  async send(writers: ReadonlyMap<number, BatchWriter>): Promise<void> {
    const batches = [...writers].map(([partition, writer]) => ({
      partition,
      records: writer.finish(this.identity, this.written.get(partition)?.count ?? 0, this.#spec.compression),
    }));
    // After any error all of them go again. A broker knows by its sequence number a batch that it already has.
    const offsets = await this.#cluster.retrying(`write to Kafka topic "${this.#spec.topic}"`, async () => {
      await this.#addToTransaction([...writers.keys()].filter((partition) => !this.written.has(partition)));
      return this.#produce(batches);
    });
    for (const [partition, { count }] of writers) {
      const offset = offsets.get(partition)!;
      const before = this.written.get(partition) ?? { partition, firstOffset: offset, count: 0 };
      this.written.set(partition, { ...before, lastOffset: offset + count - 1, count: before.count + count });
    }
  }

  async #addToTransaction(partitions: number[]): Promise<void> {
    const { transactionalId } = this.identity;
    if (transactionalId === null || partitions.length === 0) return;
    const coordinator = await this.#cluster.coordinatorOf('transaction', transactionalId);
    this.#checkLease();
    await this.#cluster.send(coordinator, addPartitions, this.identity, this.#spec.topic, partitions);
  }

  /** By partition, the offset of the batch's first message. */
  async #produce(batches: PartitionRecords[]): Promise<Map<number, number>> {
    const { topic } = this.#spec;
    const byLeader = new Map<string, { leader: Broker; led: PartitionRecords[] }>();
    for (const batch of batches) {
      const leader = await this.#cluster.leaderOf({ topic, partition: batch.partition });
      const group = byLeader.get(addressOf(leader)) ?? { leader, led: [] };
      byLeader.set(addressOf(leader), group);
      group.led.push(batch);
    }
    this.#checkLease();
    const replies = await Promise.all(
      [...byLeader.values()].map(({ leader, led }) =>
        this.#cluster.send(leader, produce, this.identity.transactionalId, topic, led),
      ),
    );
    const partitions = replies.flatMap((reply) => reply.responses[0]!.partitionResponses);
    return new Map(partitions.map(({ index, baseOffset }) => [index, Number(baseOffset)]));
  }
}
