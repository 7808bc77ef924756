/** The `kafka` source. Checkpoints hold its offsets; it never joins a consumer group, and only tells one where it is. */
import { assert } from '../../../shared/assert.js';
import type { PartitionId } from '../../../shared/batch/batch.js';
import { messageOf } from '../../../shared/errors.js';
import type { SourceNodeOf } from '../../contracts/connectors.js';
import type { ConnectorContext } from '../../contracts/context.js';
import type { FormatWith } from '../../contracts/format.js';
import type { PartitionReader, Source } from '../../contracts/source.js';
import { loadFormatWith } from '../../formats/formats.js';
import { bestEffort } from '../outage.js';
import { type KafkaAddress, kafkaAddress } from './address.js';
import { KafkaCluster } from './cluster.js';
import { reasonOf, refusalsOf } from './errors.js';
import { Fetcher } from './fetcher.js';
import { Messages } from './messages.js';
import { type KafkaPosition, KafkaReader } from './reader.js';
import { listOffset, NONE, offsetCommit, partitionId, type TopicPartition } from './requests.js';

/** Until a new partition is found it holds no watermark back, so its first records may be late. */
const RELIST_EVERY_MS = 2000;
/** What a request for offsets takes in place of a time. */
const MOMENTS = { latest: -1, earliest: -2 };

type Node = SourceNodeOf<'kafka'>;

export async function createKafkaSource(node: Node, context: ConnectorContext): Promise<Source<KafkaPosition>> {
  const format = await loadFormatWith('readMessages', node.format);
  return new KafkaSource(node, format, await kafkaAddress(node.connector, context), context);
}

class KafkaSource implements Source<KafkaPosition> {
  readonly relistEveryMs: number | undefined;
  readonly #node: Node;
  readonly #format: FormatWith<'readMessages'>;
  readonly #context: ConnectorContext;
  readonly #cluster: KafkaCluster;
  /** Fetches wait for data, so they have connections of their own. */
  readonly #fetching: KafkaCluster;
  readonly #fetcher: Fetcher;
  #uncommitted: ReadonlyMap<PartitionId, KafkaPosition> | undefined;
  #committing: Promise<void> | undefined;
  #lastWarning: string | undefined;

  constructor(node: Node, format: FormatWith<'readMessages'>, address: KafkaAddress, context: ConnectorContext) {
    this.relistEveryMs = node.connector.end === undefined ? RELIST_EVERY_MS : undefined;
    this.#node = node;
    this.#format = format;
    this.#context = context;
    this.#cluster = new KafkaCluster(address, context);
    this.#fetching = new KafkaCluster(address, context);
    this.#fetcher = new Fetcher(this.#fetching, context.clock);
  }

  async listPartitions(): Promise<PartitionId[]> {
    const ids: PartitionId[] = [];
    for (const topic of this.#node.connector.topics) {
      const count = await this.#cluster.retrying(`look up Kafka topic "${topic}"`, () =>
        this.#cluster.partitionCount(topic, 0),
      );
      for (let partition = 0; partition < count; partition++) ids.push(partitionId({ topic, partition }));
    }
    return ids;
  }

  startOf(partitions: readonly PartitionId[], isFirst: boolean): Promise<KafkaPosition[]> {
    const { end } = this.#node.connector;
    // All that is in a partition that was added later came after the job's start.
    const start = isFirst || this.#node.connector.start !== 'latest' ? this.#node.connector.start : 'earliest';
    const positionOf = async (place: TopicPartition): Promise<KafkaPosition> => ({
      offset: await this.#offsetAt(place, start),
      end: end === undefined ? null : await this.#offsetAt(place, end),
      fromEarliest: start === 'earliest',
    });
    return this.#cluster.retrying('look up Kafka offsets', () => Promise.all(partitions.map(placeOf).map(positionOf)));
  }

  open(partition: PartitionId, position: KafkaPosition | undefined, wake: () => void): PartitionReader<KafkaPosition> {
    assert(position, 'a Kafka partition is dealt out with its position');
    const place = placeOf(partition);
    const parts = {
      cluster: this.#fetching,
      fetcher: this.#fetcher,
      messages: new Messages(this.#node, this.#format, place),
      offsetRange: () => this.#offsetRange(place),
    };
    return new KafkaReader(place, position, parts, wake);
  }

  checkpointed(positions: ReadonlyMap<PartitionId, KafkaPosition>): void {
    const { group } = this.#node.connector;
    if (group === undefined || positions.size === 0) return;
    this.#uncommitted = positions;
    this.#committing ??= this.#commitLatest(group);
  }

  async close(): Promise<void> {
    this.#fetching.close();
    if (this.#committing) await bestEffort(this.#committing, this.#context);
    this.#cluster.close();
  }

  /** The first offset at or after the moment, or else the end. Tries once. */
  async #offsetAt(place: TopicPartition, moment: keyof typeof MOMENTS | number): Promise<number> {
    // Asked first, so that a message which arrives between the two questions is not passed over.
    const latest = typeof moment === 'number' ? await this.#offsetAt(place, 'latest') : NONE;
    const timestamp = typeof moment === 'number' ? moment : MOMENTS[moment];
    const leader = await this.#cluster.leaderOf(place);
    const offset = await this.#cluster.send(leader, listOffset, { ...place, leaderEpoch: leader.epoch, timestamp });
    return offset === NONE ? latest : offset;
  }

  async #offsetRange(place: TopicPartition): Promise<[earliest: number, latest: number]> {
    this.#cluster.forgetLeaders();
    return [await this.#offsetAt(place, 'earliest'), await this.#offsetAt(place, 'latest')];
  }

  /** A failure costs no record, only the truth of a lag figure, so the job goes on. */
  async #commitLatest(group: string): Promise<void> {
    for (let positions; (positions = this.#uncommitted);) {
      this.#uncommitted = undefined;
      const offsets = [...positions].map(([id, { offset }]) => ({ ...placeOf(id), offset }));
      try {
        await this.#cluster.retrying(`commit offsets to Kafka group "${group}"`, async () => {
          await this.#cluster.send(await this.#cluster.coordinatorOf('group', group), offsetCommit, { group, offsets });
        });
      } catch (error) {
        this.#warnOnce(error, group);
      }
    }
    this.#committing = undefined;
  }

  #warnOnce(error: unknown, group: string): void {
    if (this.#context.signal.aborted || reasonOf(error) === this.#lastWarning) return;
    this.#lastWarning = reasonOf(error);
    const isShared = refusalsOf(error).includes('UNKNOWN_MEMBER_ID');
    const message = isShared
      ? `Kafka group "${group}" has consumers of its own. Give the job another.`
      : messageOf(error);
    this.#context.log.warn({ node: this.#node.id }, `${message} The job goes on, but the group does not show its lag.`);
  }
}

function placeOf(id: PartitionId): TopicPartition {
  const [, topic = '', partition] = /^(.*)-(\d+)$/.exec(String(id)) ?? [];
  return { topic, partition: Number(partition) };
}
