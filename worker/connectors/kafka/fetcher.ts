/**
 * Gathers the fetches of many partitions into one request for each broker.
 * A broker answers a connection's requests in turn, so separate ones would queue behind each other's wait for data.
 */
import { type Broker, ProtocolError } from '@platformatic/kafka';
import type { Clock } from '../../../shared/clock.js';
import type { KafkaCluster } from './cluster.js';
import { addressOf } from './connection.js';
import {
  type FetchedPartition,
  fetchRecords,
  type LedPartition,
  partitionId,
  type TopicPartition,
} from './requests.js';

const QUIET_WAIT_MS = 250;
/** While some partition has a backlog, its next fetch must not sit out the wait of the quiet ones. */
const BUSY_WAIT_MS = 5;
const BUSY_FOR_MS = 1000;

interface Ask extends LedPartition {
  offset: number;
  resolve(fetched: FetchedPartition): void;
  reject(error: unknown): void;
}

export class Fetcher {
  readonly #cluster: KafkaCluster;
  readonly #clock: Clock;
  /** By broker, what its next request will ask for. It has an entry while a request is under way. */
  readonly #asks = new Map<string, Ask[]>();
  #busyUntilMs = 0;

  constructor(cluster: KafkaCluster, clock: Clock) {
    this.#cluster = cluster;
    this.#clock = clock;
  }

  /** Tries once. The reply may be empty. */
  async fetch(place: TopicPartition, offset: number, hasBacklog: boolean): Promise<FetchedPartition> {
    if (hasBacklog) this.#busyUntilMs = this.#clock.monotonicMs() + BUSY_FOR_MS;
    const leader = await this.#cluster.leaderOf(place);
    return new Promise((resolve, reject) => {
      const ask = { ...place, leaderEpoch: leader.epoch, offset, resolve, reject };
      const waiting = this.#asks.get(addressOf(leader));
      if (waiting) waiting.push(ask);
      else void this.#serve(leader, [ask]);
    });
  }

  async #serve(broker: Broker, waiting: Ask[]): Promise<void> {
    this.#asks.set(addressOf(broker), waiting);
    await this.#clock.yield();
    while (waiting.length > 0) {
      const asks = waiting.splice(0);
      try {
        const replies = await this.#request(broker, asks);
        const byPlace = new Map(replies.map((reply) => [partitionId(reply), reply]));
        for (const ask of asks) {
          const reply = byPlace.get(partitionId(ask));
          if (reply) ask.resolve(reply);
          // A broker that throttles a client answers for no partition.
          else ask.reject(new ProtocolError('THROTTLING_QUOTA_EXCEEDED'));
        }
      } catch (error) {
        for (const ask of asks) ask.reject(error);
      }
      // Lets those who were just answered ask again in time for the next request.
      await this.#clock.yield();
    }
    this.#asks.delete(addressOf(broker));
  }

  #request(broker: Broker, asks: Ask[]): Promise<FetchedPartition[]> {
    const waitMs = this.#clock.monotonicMs() < this.#busyUntilMs ? BUSY_WAIT_MS : QUIET_WAIT_MS;
    return this.#cluster.send(broker, fetchRecords, { waitMs, from: asks });
  }
}
