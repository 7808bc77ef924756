/** One subtask's connections to a Kafka cluster: who leads what, and trying again when that changes. */
import { type API, type Broker, Connection, ProtocolError } from '@platformatic/kafka';
import { StrandlineError } from '../../../shared/errors.js';
import type { ConnectorContext } from '../../contracts/context.js';
import { retryThrough } from '../outage.js';
import type { KafkaAddress } from './address.js';
import { canPass, explain, reasonOf } from './errors.js';
import { findCoordinator, metadata, throwIfError, type TopicPartition } from './requests.js';

/** The library waits for ever for a broker that has gone silent. */
const ANSWER_TIMEOUT_MS = 30_000;
const METADATA_AGE_MAX_MS = 30_000;
/** A topic that was just made takes a moment to reach every broker. */
const UNKNOWN_TOPIC_GRACE_MS = 3000;
const UNKNOWN_TOPIC = 3;
const COORDINATOR_TYPES = { group: 0, transaction: 1 };

type Metadata = Awaited<ReturnType<typeof metadata.async>>;

export function addressOf({ host, port }: Broker): string {
  return `${host}:${port}`;
}

export class KafkaCluster {
  readonly #address: KafkaAddress;
  readonly #context: ConnectorContext;
  readonly #connections = new Map<string, { connection: Connection; ready: Promise<void> }>();
  /** By topic, each partition's leader. */
  readonly #leaders = new Map<string, { askedAtMs: number; answer: Promise<(Broker | undefined)[]> }>();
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
        this.#leaders.clear();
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

  async send<Args extends unknown[], Reply>(broker: Broker, api: API<Args, Reply>, ...args: Args): Promise<Reply> {
    const { connection, ready } = this.#connectionTo(broker);
    const cancelTimeout = this.#context.clock.after(ANSWER_TIMEOUT_MS, () => {
      connection.socket.destroy(new Error(`${addressOf(broker)} did not answer`));
    });
    try {
      await ready;
      return await api.async(connection, ...args);
    } finally {
      cancelTimeout();
    }
  }

  async brokers(): Promise<Broker[]> {
    return (await this.#metadataOf([])).brokers;
  }

  async partitionCount(topic: string, ageMaxMs = METADATA_AGE_MAX_MS): Promise<number> {
    return (await this.#leadersOf(topic, ageMaxMs)).length;
  }

  async leaderOf({ topic, partition }: TopicPartition): Promise<Broker> {
    const leader = (await this.#leadersOf(topic, METADATA_AGE_MAX_MS))[partition];
    if (!leader) throw new ProtocolError('LEADER_NOT_AVAILABLE');
    return leader;
  }

  async coordinatorOf(type: keyof typeof COORDINATOR_TYPES, id: string): Promise<Broker> {
    const key = `${type} ${id}`;
    const known = this.#coordinators.get(key);
    if (known) return known;
    if (this.#knownBrokers.length === 0) await this.brokers();
    const { coordinators } = await this.send(await this.#anyBroker(), findCoordinator, COORDINATOR_TYPES[type], [id]);
    this.#coordinators.set(key, coordinators[0]!);
    return coordinators[0]!;
  }

  close(): void {
    this.#isClosed = true;
    for (const { connection } of this.#connections.values()) {
      connection.socket.destroy(new Error('the job is over'));
      // Stops the timer that renews a SASL session.
      connection.close(() => {});
    }
  }

  #leadersOf(topic: string, ageMaxMs: number): Promise<(Broker | undefined)[]> {
    const nowMs = this.#context.clock.monotonicMs();
    const known = this.#leaders.get(topic);
    if (known && nowMs - known.askedAtMs < ageMaxMs) return known.answer;
    const answer = this.#askForLeaders(topic);
    this.#leaders.set(topic, { askedAtMs: nowMs, answer });
    return answer;
  }

  async #askForLeaders(topic: string): Promise<(Broker | undefined)[]> {
    const { brokers, topics } = await this.#metadataOf([topic]);
    const { errorCode, partitions } = topics[0]!;
    if (errorCode === UNKNOWN_TOPIC) this.#failIfLongUnknown(topic);
    throwIfError(errorCode);
    this.#unknownSinceMs.delete(topic);
    return partitions
      .toSorted((a, b) => a.partitionIndex - b.partitionIndex)
      .map(({ leaderId }) => brokers.find(({ nodeId }) => nodeId === leaderId));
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
    const reply = await this.send(await this.#anyBroker(), metadata, topics, false, false).catch((error: unknown) => {
      // One partition without a leader must not hide the others.
      const { response } = error as { response?: Metadata };
      if (!response) throw error;
      return response;
    });
    if (reply.brokers.length === 0) throw new ProtocolError('BROKER_NOT_AVAILABLE');
    this.#knownBrokers = reply.brokers;
    return reply;
  }

  async #anyBroker(): Promise<Broker> {
    const candidates = [...this.#address.brokers, ...this.#knownBrokers];
    const connected = candidates.filter((broker) => this.#connections.has(addressOf(broker)));
    let lastError: unknown;
    for (const broker of [...connected, ...candidates]) {
      try {
        await this.#connectionTo(broker).ready;
        return broker;
      } catch (error) {
        if (!canPass(error)) throw error;
        lastError = error;
      }
    }
    throw lastError;
  }

  #connectionTo(broker: Broker): { connection: Connection; ready: Promise<void> } {
    if (this.#isClosed) throw new StrandlineError('KAFKA_CLOSED', 'The connection to Kafka was closed.');
    const address = addressOf(broker);
    const existing = this.#connections.get(address);
    if (existing) return existing;

    const connection = new Connection('strandline', this.#address.optionsFor(broker));
    const drop = (): void => {
      if (this.#connections.get(address)?.connection === connection) this.#connections.delete(address);
      connection.socket.destroy();
    };
    connection.on('error', drop).on('close', drop);
    const cancelTimeout = this.#context.clock.after(ANSWER_TIMEOUT_MS, drop);
    const ready = Promise.resolve(connection.connect(broker.host, broker.port)).finally(cancelTimeout);
    const entry = { connection, ready };
    this.#connections.set(address, entry);
    return entry;
  }
}
