/** The `kafka` sink. What a subtask writes between two barriers is one transaction, which the checkpoint commits. */
import { murmur2 } from '@platformatic/kafka';
import type { Batch } from '../../../shared/batch/batch.js';
import { valuesOf } from '../../../shared/batch/column.js';
import { describeRecord } from '../../../shared/batch/rejection.js';
import { messageOf, StrandlineError, toFailure } from '../../../shared/errors.js';
import type { KafkaSinkSpec } from '../../../shared/job/connectors/kafka.js';
import type { SinkNodeOf } from '../../contracts/connectors.js';
import type { ConnectorContext } from '../../contracts/context.js';
import type { MessageEncoder } from '../../contracts/format.js';
import type { Sink } from '../../contracts/sink.js';
import { loadFormatWith } from '../../formats/formats.js';
import { bestEffort } from '../outage.js';
import { kafkaAddress } from './address.js';
import { KafkaCluster } from './cluster.js';
import { refusalsOf } from './errors.js';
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
    const partitionCount = await this.#partitionCount();
    const values = this.#encoder.encodeEach(batch);
    const keys = this.#spec.key && keysOf(batch, this.#spec.key);
    const times = this.#spec.timestamp === 'event-time' ? batch.times : undefined;
    const nowMs = this.#context.clock.nowMs();
    for (const [row, value] of values.entries()) {
      const key = keys?.[row] ?? null;
      // The partition that Java's producer would choose.
      const partition = (key ? murmur2(key) & 0x7fffffff : this.#turn) % partitionCount;
      const bytes = (key?.length ?? 0) + value.length;
      const isFull = (this.#held.get(partition)?.size ?? 0) + bytes > BATCH_BYTES_MAX;
      if (isFull || this.#heldBytes > HELD_BYTES_MAX) await this.flush();

      let writer = this.#held.get(partition);
      if (!writer) this.#held.set(partition, (writer = new BatchWriter()));
      // Kafka has no time before 1970.
      writer.add(key, value, Math.max(0, Math.floor(times?.[row] ?? nowMs)));
      this.#heldBytes += bytes;
    }
  }

  flush(): Promise<void> | undefined {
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

  #partitionCount(): Promise<number> {
    const { topic } = this.#spec;
    return this.#cluster.retrying(`look up Kafka topic "${topic}"`, () => this.#cluster.partitionCount(topic));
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

/** One field's text as it is; anything else as JSON, several fields as a list. */
function keysOf(batch: Batch, fields: string[]): (Buffer | null)[] {
  const columns = fields.map((field) => valuesOf(batch.column(field)));
  return Array.from({ length: batch.length }, (_, row) => {
    const key = columns.length === 1 ? columns[0]![row] : columns.map((values) => values[row]);
    return key === null || key === undefined ? null : Buffer.from(describeRecord(key));
  });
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
