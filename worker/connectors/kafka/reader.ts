/** Reads one Kafka partition. It fetches while the last fetch is being polled, and no further ahead. */
import { StrandlineError } from '../../../shared/errors.js';
import type { PartitionReader, Polled } from '../../contracts/source.js';
import type { KafkaCluster } from './cluster.js';
import type { Fetcher } from './fetcher.js';
import type { Messages } from './messages.js';
import { committedBatches, MessageCursor, type RecordBatch } from './read-batches.js';
import { partitionId, type TopicPartition } from './requests.js';
import { throwIfError } from './wire.js';

const OFFSET_OUT_OF_RANGE = 1;
/** A partition fetches again once it holds less than this, compressed. */
const HELD_BYTES_LOW = 512 << 10;

/** Stored in checkpoints. */
export interface KafkaPosition {
  /** The next to read. */
  offset: number;
  /** The first not to read, if the source ends. */
  end: number | null;
  /** With `start: earliest`, nothing was read yet: whatever retention has removed since is no loss. */
  fromEarliest?: boolean;
}

export interface ReaderParts {
  cluster: KafkaCluster;
  fetcher: Fetcher;
  messages: Messages;
  /** Tries once, and asks anew who leads the partition. */
  offsetRange(): Promise<[earliest: number, latest: number]>;
}

export class KafkaReader implements PartitionReader<KafkaPosition> {
  readonly #place: TopicPartition;
  readonly #parts: ReaderParts;
  readonly #wake: () => void;
  readonly #end: number;
  /** Everything before it has been polled. */
  #offset: number;
  /** Everything before it has been polled, or is held. */
  #fetchOffset: number;
  #fromEarliest: boolean;
  #held: RecordBatch[] = [];
  #heldBytes = 0;
  /** False only while the broker's last word is that there is no more, so an outage never counts as idleness. */
  #hasBacklog = true;
  #isFetching = false;
  #isClosed = false;
  #failure: Error | undefined;

  constructor(place: TopicPartition, position: KafkaPosition, parts: ReaderParts, wake: () => void) {
    this.#place = place;
    this.#parts = parts;
    this.#wake = wake;
    this.#end = position.end ?? Infinity;
    this.#offset = this.#fetchOffset = position.offset;
    this.#fromEarliest = position.fromEarliest ?? false;
    void this.#fetchAhead();
  }

  poll(rowsWanted: number): Polled {
    if (this.#failure) throw this.#failure;
    const { messages } = this.#parts;
    let used = 0;
    while (used < this.#held.length && messages.count < rowsWanted) this.#read(this.#held[used++]!);
    this.#held = this.#held.slice(used);
    // What lies between is markers and aborted messages.
    if (this.#held.length === 0) this.#offset = Math.min(this.#fetchOffset, this.#end);
    void this.#fetchAhead();

    if (messages.count > 0) return messages.take();
    if (this.#offset >= this.#end) return 'ended';
    return this.#hasBacklog ? 'pending' : 'empty';
  }

  position(): KafkaPosition {
    const end = this.#end === Infinity ? null : this.#end;
    return { offset: this.#offset, end, ...(this.#fromEarliest && { fromEarliest: true }) };
  }

  close(): void {
    this.#isClosed = true;
  }

  #read(batch: RecordBatch): void {
    // A batch comes whole, so it may reach past either bound.
    for (const message = new MessageCursor(batch.bytes); message.next();) {
      if (message.offset >= this.#offset && message.offset < this.#end) this.#parts.messages.add(message);
    }
    this.#offset = Math.min(batch.endOffset, this.#end);
    this.#heldBytes -= batch.bytes.length;
  }

  async #fetchAhead(): Promise<void> {
    if (this.#isFetching) return;
    this.#isFetching = true;
    try {
      while (!this.#isClosed && this.#fetchOffset < this.#end && this.#heldBytes < HELD_BYTES_LOW) {
        await this.#parts.cluster.retrying(`read Kafka partition ${partitionId(this.#place)}`, () =>
          this.#fetchOnce().catch((error: unknown) => {
            this.#note(true);
            throw error;
          }),
        );
      }
      this.#isFetching = false;
    } catch (error) {
      this.#failure = error as Error;
      if (!this.#isClosed) this.#wake();
    }
  }

  async #fetchOnce(): Promise<void> {
    const fetched = await this.#parts.fetcher.fetch(this.#place, this.#fetchOffset, this.#hasBacklog);
    if (fetched.errorCode === OFFSET_OUT_OF_RANGE) return this.#skipToEarliestOrFail();
    throwIfError(fetched.errorCode);
    const { batches, endOffset } = committedBatches(fetched);
    for (const batch of batches) {
      this.#held.push(batch);
      this.#heldBytes += batch.bytes.length;
    }
    this.#fetchOffset = endOffset ?? this.#fetchOffset;
    this.#fromEarliest = false;
    this.#note(this.#fetchOffset < fetched.stableOffset, endOffset !== undefined);
  }

  #note(hasBacklog: boolean, hasMoved = false): void {
    const isNews = hasMoved || hasBacklog !== this.#hasBacklog;
    this.#hasBacklog = hasBacklog;
    if (isNews && !this.#isClosed) this.#wake();
  }

  async #skipToEarliestOrFail(): Promise<void> {
    const wanted = this.#fetchOffset;
    const [earliest, latest] = await this.#parts.offsetRange();
    // A broker that has lost the lead, and does not know yet, answers from a log that is behind.
    if (earliest <= wanted && wanted <= latest)
      throw new Error(`a broker denies having offset ${wanted}, which the leader has`);
    if (this.#fromEarliest && earliest > wanted) {
      this.#fetchOffset = earliest;
      return this.#note(true, true);
    }
    const cause =
      earliest > wanted
        ? `has deleted offsets ${wanted}–${earliest - 1} before the job read them. Raise the topic's retention`
        : `ends before offset ${wanted}, which the job had reached. Check whether the topic was made anew`;
    const message = `Kafka partition ${partitionId(this.#place)} ${cause}, and submit the job again with the "start" that you want.`;
    throw new StrandlineError('KAFKA_OFFSET_GONE', message, { fatal: true });
  }
}
