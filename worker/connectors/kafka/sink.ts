/** The `kafka` sink. What a subtask writes between two barriers is one transaction, which the checkpoint commits. */
import { assert } from '../../../shared/assert.js';
import type { Batch } from '../../../shared/batch/batch.js';
import { DELETE } from '../../../shared/batch/row-kinds.js';
import type { KafkaSinkSpec } from '../../../shared/job/connectors/kafka.js';
import type { SinkNodeOf } from '../../contracts/connectors.js';
import type { ConnectorContext } from '../../contracts/context.js';
import type { MessageEncoder } from '../../contracts/format.js';
import type { Sink } from '../../contracts/sink.js';
import { loadFormatWith } from '../../formats/formats.js';
import { bestEffort } from '../outage.js';
import { Upserts } from '../upserts.js';
import { kafkaAddress } from './address.js';
import { KafkaCluster } from './cluster.js';
import { keysOf, NULL_KEY, partitionOfKey } from './keys.js';
import { Producer } from './producer.js';
import { addPartitions, endTransaction, initProducerId, produce } from './requests.js';
import { type KafkaTransaction, Transactions } from './transactions.js';
import { BatchWriter } from './write-batch.js';

/** Well under the megabyte that a broker takes by default. */
const BATCH_BYTES_MAX = 256 << 10;
const HELD_BYTES_MAX = 8 << 20;

export async function createKafkaSink(
  node: SinkNodeOf<'kafka'>,
  context: ConnectorContext,
): Promise<Sink<KafkaTransaction>> {
  const encoder = (await loadFormatWith('writeMessages', node.connector.format)).writeMessages();
  return new KafkaSink(node, new KafkaCluster(await kafkaAddress(node.connector, context), context), encoder, context);
}

class KafkaSink implements Sink<KafkaTransaction> {
  readonly #spec: KafkaSinkSpec;
  readonly #cluster: KafkaCluster;
  readonly #context: ConnectorContext;
  readonly #encoder: MessageEncoder;
  readonly #transactions: Transactions;
  /** If not, it only commits what it restores. */
  readonly #isTransactional: boolean;
  /** Undefined unless the stream updates. */
  readonly #upserts: Upserts | undefined;
  #knownPartitionCount: number | undefined;
  #producer: Producer | undefined;
  #held = new Map<number, BatchWriter>();
  #heldBytes = 0;
  /** Lowered when the topic refuses a batch for its size. */
  #batchBytesMax = BATCH_BYTES_MAX;
  /** Messages without a key go to one partition for a while, so that batches stay large. */
  #turn: number;

  constructor(node: SinkNodeOf<'kafka'>, cluster: KafkaCluster, encoder: MessageEncoder, context: ConnectorContext) {
    this.#spec = node.connector;
    this.#cluster = cluster;
    this.#context = context;
    this.#encoder = encoder;
    this.#turn = context.index;
    if (node.changelog.mode === 'retract') {
      assert(this.#spec.key, 'an updating stream is written by key');
      this.#upserts = new Upserts(node, this.#spec.key, context);
    }
    const ofSink = `${this.#spec.transactionPrefix}-${context.jobId}-${node.id}`;
    this.#transactions = new Transactions(cluster, ofSink, this.#spec.transactionTimeoutMs, context);
    this.#isTransactional = node.delivery === 'exactly-once';
  }

  async start(): Promise<void> {
    await this.#partitionCount();
    await this.#cluster.require([produce, initProducerId]);
    if (!this.#isTransactional) return;
    await this.#cluster.require(
      [addPartitions, endTransaction],
      'Without transactions, set "delivery: at-least-once".',
    );
    await this.#transactions.abortLeftovers();
  }

  async write(batch: Batch): Promise<void> {
    for (const ready of this.#upserts?.add(batch) ?? [batch]) await this.#hold(ready);
  }

  flush(): Promise<void> | undefined {
    const [last] = this.#upserts?.flush() ?? [];
    if (last) return this.#hold(last).then(() => this.#sendHeld());
    return this.#held.size === 0 ? undefined : this.#sendHeld();
  }

  async prepare(): Promise<KafkaTransaction | undefined> {
    await this.flush();
    const producer = this.#producer;
    if (!this.#isTransactional || !producer) return undefined;
    this.#producer = undefined;
    return this.#transactions.prepare(producer, this.#spec.topic);
  }

  commit(transaction: KafkaTransaction): Promise<void> {
    return this.#transactions.commit(transaction);
  }

  async close(): Promise<void> {
    // No checkpoint holds the open transaction, and until it ends nobody can read committed data past it.
    if (this.#isTransactional && this.#producer)
      await bestEffort(this.#transactions.end(this.#producer.identity, 'abort'), this.#context);
    this.#cluster.close();
  }

  async #partitionCount(): Promise<number> {
    const { topic } = this.#spec;
    const count = await this.#cluster.retrying(`look up Kafka topic "${topic}"`, () =>
      this.#cluster.partitionCount(topic),
    );
    if (this.#upserts && count !== (this.#knownPartitionCount ?? count)) {
      this.#context.warn(
        `Kafka topic "${topic}" was given more partitions, so keys have moved. A key's older messages stay in its old ` +
          'partition, where no update or tombstone replaces them. Write the stream to a new topic.',
      );
    }
    return (this.#knownPartitionCount = count);
  }

  /** A deletion becomes a tombstone: its key, and no value. */
  async #hold(batch: Batch): Promise<void> {
    const partitionCount = await this.#partitionCount();
    const values = this.#encoder.encodeEach(batch);
    const keys = this.#spec.key && keysOf(batch, this.#spec.key, this.#upserts ? NULL_KEY : null);
    const times = this.#spec.timestamp === 'event-time' ? batch.times : undefined;
    const nowMs = this.#context.clock.nowMs();
    for (let row = 0; row < batch.length; row++) {
      const key = keys?.[row] ?? null;
      const value = batch.kinds?.[row] === DELETE ? null : values[row]!;
      const partition = key ? partitionOfKey(key, partitionCount) : this.#turn % partitionCount;
      const bytes = (key?.length ?? 0) + (value?.length ?? 0);
      const isFull = (this.#held.get(partition)?.size ?? 0) + bytes > this.#batchBytesMax;
      if (this.#held.size > 0 && (isFull || this.#heldBytes > HELD_BYTES_MAX)) await this.#sendHeld();

      let writer = this.#held.get(partition);
      if (!writer) this.#held.set(partition, (writer = new BatchWriter()));
      // Kafka has no time before 1970.
      writer.add(key, value, Math.max(0, Math.floor(times?.[row] ?? nowMs)));
      this.#heldBytes += bytes;
    }
  }

  async #sendHeld(): Promise<void> {
    const writers = this.#held;
    this.#held = new Map();
    this.#heldBytes = 0;
    this.#turn++;
    this.#producer ??= new Producer(await this.#transactions.newProducer(this.#isTransactional), {
      cluster: this.#cluster,
      spec: this.#spec,
      checkLease: this.#context.checkLease,
      onTooLarge: (bytes) => (this.#batchBytesMax = Math.min(this.#batchBytesMax, bytes / 2)),
    });
    await this.#producer.send(writers);
  }
}
