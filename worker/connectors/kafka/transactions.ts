/** Begins and ends a subtask's transactions, and those that earlier attempts left behind. */
import { messageOf, StrandlineError, toFailure } from '../../../shared/errors.js';
import type { ConnectorContext } from '../../contracts/context.js';
import { PRODUCER_ID_AT } from './batch-layout.js';
import type { KafkaCluster } from './cluster.js';
import { refusalsOf } from './errors.js';
import { Fetcher } from './fetcher.js';
import type { Producer, Written } from './producer.js';
import { committedBatches } from './read-batches.js';
import { endTransaction, initProducerId, listTransactions, type ProducerIdentity } from './requests.js';
import { TransactionalIds } from './transactional-ids.js';
import { throwIfError } from './wire.js';

/** The answers to a commit that mean that the transaction is over, or forgotten. */
const GONE = ['PRODUCER_FENCED', 'INVALID_PRODUCER_EPOCH', 'INVALID_TXN_STATE', 'INVALID_PRODUCER_ID_MAPPING'];

/** Stored in checkpoints. */
export interface KafkaTransaction {
  transactionalId: string;
  producerId: string;
  epoch: number;
  topic: string;
  written: Written[];
}

export class Transactions {
  readonly #cluster: KafkaCluster;
  readonly #ids: TransactionalIds;
  readonly #timeoutMs: number;
  readonly #context: ConnectorContext;

  /** `ofSink` starts all its transactional ids. */
  constructor(cluster: KafkaCluster, ofSink: string, timeoutMs: number, context: ConnectorContext) {
    this.#cluster = cluster;
    this.#ids = new TransactionalIds(ofSink, context.attempt, context.index);
    this.#timeoutMs = timeoutMs;
    this.#context = context;
  }

  /** A producer for one transaction, or else one that is only idempotent. */
  newProducer(isTransactional: boolean): Promise<ProducerIdentity> {
    const id = isTransactional ? this.#ids.take() : null;
    return this.#cluster.retrying('start writing to Kafka', () => this.#claim(id));
  }

  prepare({ identity, written }: Producer, topic: string): KafkaTransaction {
    const { producerId, epoch } = identity;
    const transactionalId = identity.transactionalId!;
    this.#ids.prepared(transactionalId);
    return { transactionalId, producerId: String(producerId), epoch, topic, written: [...written.values()] };
  }

  async commit(transaction: KafkaTransaction): Promise<void> {
    const producer = { ...transaction, producerId: BigInt(transaction.producerId) };
    try {
      await this.#cluster.retrying('commit a Kafka transaction', () => this.end(producer, 'commit'));
    } catch (error) {
      const refusal = refusalsOf(error).find((id) => GONE.includes(id));
      if (!refusal || !(await this.#showsAsCommitted(transaction))) throw commitFailure(transaction, error, refusal);
    }
    this.#ids.committed(transaction.transactionalId);
  }

  /** Tries once. Ending a transaction again in the same way succeeds, as long as nobody has claimed its id since. */
  async end(producer: ProducerIdentity, how: 'commit' | 'abort'): Promise<void> {
    const coordinator = await this.#cluster.coordinatorOf('transaction', producer.transactionalId!);
    await this.#cluster.send(coordinator, endTransaction, { producer, how });
  }

  /** Call it once every subtask has committed what it restored. */
  async abortLeftovers(): Promise<void> {
    const cluster = this.#cluster;
    const doing = 'abort the Kafka transactions that the last attempt left open';
    if (await cluster.retrying(doing, () => cluster.allTake(listTransactions))) {
      if (this.#context.index === 0) await cluster.retrying(doing, () => this.#abortListed());
      return;
    }
    // Without a list, claim each id that may have been used. They were used in order, and a new one starts at epoch 0.
    for (const series of this.#ids.earlierSeries()) {
      for (const id of series) if ((await cluster.retrying(doing, () => this.#claim(id))).epoch === 0) break;
    }
  }

  /** An `Empty` one was claimed and may yet be used. Those that were committed are left alone: see `TransactionalIds`. */
  async #abortListed(): Promise<void> {
    for (const broker of await this.#cluster.brokers()) {
      const ids = await this.#cluster.send(broker, listTransactions, ['Ongoing', 'Empty']);
      await Promise.all(ids.filter((id) => this.#ids.isOfEarlierAttempt(id)).map((id) => this.#claim(id)));
    }
  }

  /** Raises the id's epoch, which aborts its open transaction and fences off whoever had it. Tries once. */
  async #claim(transactionalId: string | null): Promise<ProducerIdentity> {
    const cluster = this.#cluster;
    const broker =
      transactionalId === null
        ? (await cluster.brokers())[0]!
        : await cluster.coordinatorOf('transaction', transactionalId);
    this.#context.checkLease();
    return {
      transactionalId,
      ...(await cluster.send(broker, initProducerId, { transactionalId, timeoutMs: this.#timeoutMs })),
    };
  }

  /** Where the coordinator no longer knows, the topic may. False too if this user may not read it, or its messages are gone. */
  async #showsAsCommitted({ topic, written, producerId }: KafkaTransaction): Promise<boolean> {
    const fetcher = new Fetcher(this.#cluster, this.#context.clock);
    const showsIn = async ({ partition, firstOffset, lastOffset }: Written): Promise<boolean> => {
      const fetched = await fetcher.fetch({ topic, partition }, firstOffset, true);
      throwIfError(fetched.errorCode);
      return committedBatches(fetched).batches.some(
        ({ bytes, endOffset }) =>
          endOffset <= lastOffset + 1 && String(bytes.readBigInt64BE(PRODUCER_ID_AT)) === producerId,
      );
    };
    for (const part of written) {
      if (await this.#cluster.retrying(`read Kafka topic "${topic}"`, () => showsIn(part)).catch(() => false))
        return true;
    }
    return false;
  }
}

function commitFailure(
  { transactionalId, topic, written }: KafkaTransaction,
  error: unknown,
  refusal: string | undefined,
): StrandlineError {
  const count = written.reduce((sum, part) => sum + part.count, 0);
  const places = written.map((part) => `partition ${part.partition} at ${part.firstOffset}–${part.lastOffset}`);
  const atStake = `At stake: ${count} rows of a completed checkpoint, in topic "${topic}" (${places.join(', ')}).`;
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
