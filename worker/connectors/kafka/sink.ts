/** The `kafka` sink. What a subtask writes between two barriers is one transaction, which the checkpoint commits. */
import { assert } from '../../../shared/assert.js';
import type { Batch } from '../../../shared/batch/batch.js';
import { DELETE } from '../../../shared/batch/row-kinds.js';
import { messageOf, StrandlineError, toFailure } from '../../../shared/errors.js';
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
import { refusalsOf } from './errors.js';
import { keysOf, NULL_KEY, partitionOfKey } from './keys.js';
import { claimProducer, end, Producer, type Written } from './producer.js';
import { listTransactions } from './requests.js';
import { TransactionalIds } from './transactional-ids.js';
import { BatchWriter } from './write-batch.js';

/** Well under the megabyte that a broker takes by default. */
const BATCH_BYTES_MAX = 256 << 10;
const HELD_BYTES_MAX = 8 << 20;
/** The answers to a commit that mean that the transaction is over, or forgotten. */
const GONE = ['PRODUCER_FENCED', 'INVALID_PRODUCER_EPOCH', 'INVALID_TXN_STATE', 'INVALID_PRODUCER_ID_MAPPING'];

/** Stored in checkpoints. */
interface KafkaTransaction {
  transactionalId: string;
  producerId: string;
  epoch: number;
  topic: string;
  written: Written[];
}

export async function createKafkaSink(
  node: SinkNodeOf<'kafka'>,
  context: ConnectorContext,
): Promise<Sink<KafkaTransaction>> {
  const encoder = (await loadFormatWith('writeMessages', node.connector.format)).writeMessages();
  return new KafkaSink(
    node,
    new KafkaCluster(await kafkaAddress(node.connector, context.files), context),
    encoder,
    context,
  );
}

class KafkaSink implements Sink<KafkaTransaction> {
  readonly #spec: KafkaSinkSpec;
  readonly #cluster: KafkaCluster;
  readonly #context: ConnectorContext;
  readonly #encoder: MessageEncoder;
  /** Undefined if it writes without transactions. */
  readonly #ids: TransactionalIds | undefined;
  /** Undefined unless the stream updates. */
  readonly #upserts: Upserts | undefined;
  #knownPartitionCount: number | undefined;
  #producer: Producer | undefined;
  #held = new Map<number, BatchWriter>();
  #heldBytes = 0;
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
    if (node.delivery === 'exactly-once') {
      const ofSink = `${this.#spec.transactionPrefix}-${context.jobId}-${node.id}`;
      this.#ids = new TransactionalIds(ofSink, context.attempt, context.index);
    }
  }

  async start(): Promise<void> {
    await this.#partitionCount();
    if (this.#ids && this.#context.index === 0) await this.#abortLeftovers(this.#ids);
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
    if (!this.#ids || !this.#producer) return undefined;
    const { identity, written } = this.#producer;
    const transactionalId = identity.transactionalId!;
    this.#producer = undefined;
    this.#ids.prepared(transactionalId);
    return {
      transactionalId,
      producerId: String(identity.producerId),
      epoch: identity.epoch,
      topic: this.#spec.topic,
      written: [...written.values()],
    };
  }

  async commit(transaction: KafkaTransaction): Promise<void> {
    const producer = { ...transaction, producerId: BigInt(transaction.producerId) };
    try {
      await this.#cluster.retrying('commit a Kafka transaction', () => end(this.#cluster, producer, 'commit'));
    } catch (error) {
      throw commitFailure(transaction, error);
    }
    this.#ids?.committed(transaction.transactionalId);
  }

  async close(): Promise<void> {
    // No checkpoint holds the open transaction, and until it ends nobody can read committed data past it.
    if (this.#ids && this.#producer)
      await bestEffort(end(this.#cluster, this.#producer.identity, 'abort'), this.#context);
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
      const isFull = (this.#held.get(partition)?.size ?? 0) + bytes > BATCH_BYTES_MAX;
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
    if (!this.#producer) {
      const id = this.#ids?.take() ?? null;
      const identity = await this.#cluster.retrying('start writing to Kafka', () => this.#claim(id));
      this.#producer = new Producer(identity, this.#cluster, this.#spec, this.#context.checkLease);
    }
    await this.#producer.send(writers);
  }

  /** An `Empty` one was claimed and may yet be used. Those that were committed are left alone: see `TransactionalIds`. */
  #abortLeftovers(ids: TransactionalIds): Promise<void> {
    return this.#cluster.retrying('abort the Kafka transactions that the last attempt left open', async () => {
      for (const broker of await this.#cluster.brokers()) {
        const { transactionStates } = await this.#cluster.send(broker, listTransactions, ['Ongoing', 'Empty']);
        const leftovers = transactionStates.filter(({ transactionalId }) => ids.isOfEarlierAttempt(transactionalId));
        await Promise.all(leftovers.map(({ transactionalId }) => this.#claim(transactionalId)));
      }
    });
  }

  async #claim(id: string | null): ReturnType<typeof claimProducer> {
    this.#context.checkLease();
    return claimProducer(this.#cluster, id, this.#spec.transactionTimeoutMs);
  }
}

function commitFailure({ transactionalId, topic, written }: KafkaTransaction, error: unknown): StrandlineError {
  const count = written.reduce((sum, part) => sum + part.count, 0);
  const places = written.map((part) => `partition ${part.partition} at ${part.firstOffset}–${part.lastOffset}`);
  const atStake = `At stake: ${count} rows of a completed checkpoint, in topic "${topic}" (${places.join(', ')}).`;
  const refusal = refusalsOf(error).find((id) => GONE.includes(id));
  if (!refusal) {
    const { code, fatal } = toFailure(error);
    return new StrandlineError(code, `${messageOf(error)} ${atStake}`, { fatal, cause: error });
  }
  const message =
    `Kafka can no longer commit transaction "${transactionalId}" (${refusal}), most likely because the job was down for ` +
    `longer than "transactionTimeout". ${atStake} If readers of committed data do not see them, copy them from those ` +
    'offsets with isolation.level=read_uncommitted.';
  return new StrandlineError('KAFKA_TRANSACTION_LOST', message, { fatal: true, cause: error });
}
