/** Turns a partition's messages into records: the value in the source's format, and `metadata` as further fields. */
import type { Batch } from '../../../shared/batch/batch.js';
import { type Column, numberColumn, valueColumn } from '../../../shared/batch/column.js';
import type { Rejection } from '../../../shared/batch/rejection.js';
import { timeFieldsOf } from '../../../shared/job/event-time.js';
import type { SourceNodeOf } from '../../contracts/connectors.js';
import type { Decoded, FormatWith, MessageDecoder } from '../../contracts/format.js';
import type { MessageCursor } from './read-batches.js';
import { partitionId, type TopicPartition } from './requests.js';

const NO_FIELDS = Buffer.from('{}');
const TOMBSTONE = 'the message is a tombstone, which has no value; "tombstones: keep" lets it through';

interface Metadata {
  field: string;
  isNumber: boolean;
  read(message: MessageCursor): unknown;
  /** By message. */
  values: unknown[];
}

export class Messages {
  readonly #partition: string;
  readonly #keepsTombstones: boolean;
  readonly #decode: MessageDecoder;
  readonly #metadata: Metadata[];
  #values: Buffer[] = [];
  #offsets: number[] = [];
  #tombstones: Rejection[] = [];

  constructor(node: SourceNodeOf<'kafka'>, format: FormatWith<'readMessages'>, place: TopicPartition) {
    const { metadata, tombstones } = node.connector;
    const isInValue = (name: string): boolean => metadata.every(([field]) => field !== name);
    const fields = node.fields === 'all' ? 'all' : node.fields.filter(isInValue);
    const time = timeFieldsOf(node.time).every(isInValue) ? node.time : undefined;
    this.#partition = partitionId(place);
    this.#keepsTombstones = tombstones === 'keep';
    this.#decode = format.readMessages({ fields, time }, this.#partition);
    this.#metadata = metadata
      .filter(([field]) => node.fields === 'all' || node.fields.includes(field))
      .map(([field, what]) => ({
        field,
        isNumber: ['timestamp', 'partition', 'offset'].includes(what),
        read: readerOf(what, place),
        values: [],
      }));
  }

  get count(): number {
    return this.#values.length + this.#tombstones.length;
  }

  add(message: MessageCursor): void {
    const { bytes, valueStart, valueLength, offset } = message;
    if (valueLength < 0 && !this.#keepsTombstones) {
      this.#tombstones.push({
        raw: message.key() ?? '',
        reason: TOMBSTONE,
        partition: this.#partition,
        position: offset,
      });
      return;
    }
    this.#values.push(valueLength < 0 ? NO_FIELDS : bytes.subarray(valueStart, valueStart + valueLength));
    this.#offsets.push(offset);
    for (const metadata of this.#metadata) metadata.values.push(metadata.read(message));
  }

  take(): Decoded {
    const { batch, rejected } = this.#decode(this.#values, this.#offsets);
    const decoded = {
      batch: this.#metadata.reduce((all, one) => all.withColumn(one.field, this.#columnOf(one, batch)), batch),
      rejected: [...rejected, ...this.#tombstones].sort((a, b) => a.position! - b.position!),
    };
    this.#values = [];
    this.#offsets = [];
    this.#tombstones = [];
    for (const metadata of this.#metadata) metadata.values = [];
    return decoded;
  }

  /** Without the messages that the decoder rejected. */
  #columnOf({ values, isNumber }: Metadata, batch: Batch): Column {
    const { positions } = batch.origin!;
    let row = 0;
    const kept = values.filter((_, index) => this.#offsets[index] === positions[row] && ++row > 0);
    return isNumber ? numberColumn(Float64Array.from(kept as number[])) : valueColumn(kept);
  }
}

function readerOf(what: string, { topic, partition }: TopicPartition): Metadata['read'] {
  const readers: Record<string, Metadata['read']> = {
    timestamp: ({ timestamp }) => (timestamp < 0 ? NaN : timestamp),
    key: (message) => message.key(),
    topic: () => topic,
    partition: () => partition,
    offset: ({ offset }) => offset,
    tombstone: ({ valueLength }) => valueLength < 0,
    headers: (message) => Object.fromEntries(message.headers()),
  };
  const header = what.slice('headers.'.length);
  return readers[what] ?? ((message) => message.headers().get(header) ?? null);
}
