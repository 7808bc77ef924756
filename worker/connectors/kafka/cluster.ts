/** One subtask's connections to a Kafka cluster: who leads what, and trying again when that changes. */
import { type Broker, ProtocolError } from '@platformatic/kafka';
import { StrandlineError } from '../../../shared/errors.js';
import type { ConnectorContext } from '../../contracts/context.js';
import { retryThrough } from '../outage.js';
import type { KafkaAddress } from './address.js';
import { addressOf, BrokerConnection } from './connection.js';
import { canPass, explain, reasonOf } from './errors.js';
import { findCoordinator, type Metadata, metadata, type TopicPartition } from './requests.js';
import { type Request, throwIfError } from './wire.js';

const METADATA_AGE_MAX_MS = 30_000;
/** A topic that was just made takes a moment to reach every broker. */
const UNKNOWN_TOPIC_GRACE_MS = 3000;
const UNKNOWN_TOPIC = 3;

export interface Leader extends Broker {
  epoch: number;
}

export class KafkaCluster {
  readonly #address: KafkaAddress;
  readonly #context: ConnectorContext;
  /** By address, the newest. */
  readonly #connections = new Map<string, BrokerConnection>();
  /** With those that only finish their last requests. */
  readonly #unclosed = new Set<BrokerConnection>();
  /** By topic, each partition's leader. */
  readonly #leaders = new Map<string, { askedAtMs: number; answer: Promise<(Leader | undefined)[]> }>();
  readonly #coordinators = new Map<string, Broker>();
  readonly #unknownSinceMs = new Map<string, number>();
  #knownBrokers: Broker[] = [];
  #isClosed = false;

  constructor(address: KafkaAddress, context: ConnectorContext) {
    this.#address = address;
    this.#context = context;
  }

  /** The methods below try once. Call them in here. `doing` completes "Cannot …". */
  async retrying<T>(doing: string, attempt: () => Promise<T>): Promise<T> {
    doing += ` at ${this.#address.brokers.map(addressOf).join(', ')}`;
    const attemptAfresh = (): Promise<T> =>
      attempt().catch((error: unknown) => {
        this.forgetLeaders();
        this.#coordinators.clear();
        throw error;
      });
    try {
      const hasAnswered = (): boolean => this.#knownBrokers.length > 0;
      return await retryThrough({ doing, hasAnswered, canPass, reasonOf }, attemptAfresh, this.#context);
    } catch (error) {
      throw explain(error, doing);
    }
  }

  /** Throws unless a broker takes each of the requests. */
  require(requests: Request<never, unknown>[], advice?: string): Promise<void> {
    return this.retrying('ask Kafka for its versions', async () => {
      const connection = await this.#anyConnection();
      for (const request of requests) connection.require(request, advice);
    });
  }

  async send<Ask, Reply>(broker: Broker, request: Request<Ask, Reply>, ask: Ask): Promise<Reply> {
    return this.#connectionTo(broker).send(request, ask);
  }

  async allTake(request: Request<never, unknown>): Promise<boolean> {
    const connections = (await this.brokers()).map((broker) => this.#connectionTo(broker));
    await Promise.all(connections.map(({ ready }) => ready));
    return connections.every((connection) => connection.takes(request));
  }

  forgetLeaders(): void {
    this.#leaders.clear();
  }

  async brokers(): Promise<Broker[]> {
    return (await this.#metadataOf([])).brokers;
  }

  async partitionCount(topic: string, ageMaxMs = METADATA_AGE_MAX_MS): Promise<number> {
    return (await this.#leadersOf(topic, ageMaxMs)).length;
  }

  async leaderOf({ topic, partition }: TopicPartition): Promise<Leader> {
    const leader = (await this.#leadersOf(topic, METADATA_AGE_MAX_MS))[partition];
    if (!leader) throw new ProtocolError('LEADER_NOT_AVAILABLE');
    return leader;
  }

  async coordinatorOf(type: 'group' | 'transaction', id: string): Promise<Broker> {
    const key = `${type} ${id}`;
    const known = this.#coordinators.get(key);
    if (known) return known;
    if (this.#knownBrokers.length === 0) await this.brokers();
    const coordinator = await this.#sendToAny(findCoordinator, { type, id });
    this.#coordinators.set(key, coordinator);
    return coordinator;
  }

  close(): void {
    this.#isClosed = true;
    for (const connection of this.#unclosed) connection.close('the job is over');
  }

  #leadersOf(topic: string, ageMaxMs: number): Promise<(Leader | undefined)[]> {
    const nowMs = this.#context.clock.monotonicMs();
    const known = this.#leaders.get(topic);
    if (known && nowMs - known.askedAtMs < ageMaxMs) return known.answer;
    const answer = this.#askForLeaders(topic);
    this.#leaders.set(topic, { askedAtMs: nowMs, answer });
    return answer;
  }

  async #askForLeaders(topic: string): Promise<(Leader | undefined)[]> {
    const { brokers, topics } = await this.#metadataOf([topic]);
    const { errorCode, partitions } = topics[0]!;
    if (errorCode === UNKNOWN_TOPIC) this.#failIfLongUnknown(topic);
    throwIfError(errorCode);
    this.#unknownSinceMs.delete(topic);
    return partitions
      .toSorted((a, b) => a.partition - b.partition)
      .map(({ leaderId, leaderEpoch }) => {
        const broker = brokers.find(({ id }) => id === leaderId);
        return broker && { ...broker, epoch: leaderEpoch };
      });
  }

  #failIfLongUnknown(topic: string): void {
    const nowMs = this.#context.clock.monotonicMs();
    const sinceMs = this.#unknownSinceMs.get(topic) ?? nowMs;
    this.#unknownSinceMs.set(topic, sinceMs);
    if (nowMs - sinceMs < UNKNOWN_TOPIC_GRACE_MS) return;
    const brokers = this.#address.brokers.map(addressOf).join(', ');
    const message = `Kafka at ${brokers} has no topic "${topic}". Check its spelling, or create it.`;
    throw new StrandlineError('KAFKA_TOPIC_NOT_FOUND', message, { fatal: true });
  }

  async #metadataOf(topics: string[]): Promise<Metadata> {
    const reply = await this.#sendToAny(metadata, topics);
    if (reply.brokers.length === 0) throw new ProtocolError('BROKER_NOT_AVAILABLE');
    this.#knownBrokers = reply.brokers;
    return reply;
  }

  async #sendToAny<Ask, Reply>(request: Request<Ask, Reply>, ask: Ask): Promise<Reply> {
    return (await this.#anyConnection()).send(request, ask);
  }

  async #anyConnection(): Promise<BrokerConnection> {
    const candidates = [...this.#address.brokers, ...this.#knownBrokers];
    const connected = candidates.filter((broker) => this.#connections.get(addressOf(broker))?.isUsable);
    let lastError: unknown;
    for (const broker of [...connected, ...candidates]) {
      try {
        const connection = this.#connectionTo(broker);
        await connection.ready;
        return connection;
      } catch (error) {
        if (!canPass(error)) throw error;
        lastError = error;
      }
    }
    throw lastError;
  }

  #connectionTo(broker: Broker): BrokerConnection {
    if (this.#isClosed) throw new StrandlineError('KAFKA_CLOSED', 'The connection to Kafka was closed.');
    const existing = this.#connections.get(addressOf(broker));
    if (existing?.isUsable) return existing;
    existing?.closeIfSpent();
    const connection = new BrokerConnection(broker, this.#address, this.#context.clock, () =>
      this.#unclosed.delete(connection),
    );
    this.#connections.set(addressOf(broker), connection);
    this.#unclosed.add(connection);
    return connection;
  }
}
