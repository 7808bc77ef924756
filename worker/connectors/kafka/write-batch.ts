/** Collects messages for one partition into a record batch. */
import { crc32c } from '@platformatic/kafka';
import type { KafkaCompression } from '../../../shared/job/connectors/kafka.js';
import * as layout from './batch-layout.js';
import { CODECS, compress } from './compression.js';
import { MessageCursor } from './read-batches.js';
import { NONE, type ProducerIdentity } from './requests.js';

/** The most that a message takes besides its key and value. */
const OVERHEAD_BYTES_MAX = 32;

export class BatchWriter {
  count = 0;
  /** Of the messages so far, before compression. */
  size = 0;
  #bytes = Buffer.allocUnsafe(1024);
  #baseTime = 0;
  #maxTime = -Infinity;

  add(key: Uint8Array | null, value: Uint8Array | null, timestamp: number): void {
    if (this.count === 0) this.#baseTime = timestamp;
    this.#maxTime = Math.max(this.#maxTime, timestamp);
    const timeDelta = timestamp - this.#baseTime;
    const keyLength = key?.length ?? NONE;
    const valueLength = value?.length ?? NONE;
    const contentBytes = (key?.length ?? 0) + (value?.length ?? 0);
    this.#reserve(contentBytes + OVERHEAD_BYTES_MAX);

    const numberBytes = sizeOf(timeDelta) + sizeOf(this.count) + sizeOf(keyLength) + sizeOf(valueLength);
    this.#writeVarint(numberBytes + contentBytes + 2);
    this.#bytes[this.size++] = 0; // attributes
    this.#writeVarint(timeDelta);
    this.#writeVarint(this.count++);
    this.#writeBytes(key);
    this.#writeBytes(value);
    this.#bytes[this.size++] = 0; // headers
  }

  /** `sequence` counts the producer's messages in this partition, which lets the broker drop a batch sent twice. */
  finish(producer: ProducerIdentity, sequence: number, codec: KafkaCompression): Buffer {
    const batch = Buffer.concat([Buffer.alloc(layout.RECORDS_AT), compress(codec, this.#bytes.subarray(0, this.size))]);
    const transactional = producer.transactionalId === null ? 0 : layout.TRANSACTIONAL_BIT;
    batch.writeInt32BE(batch.length - layout.LEADER_EPOCH_AT, layout.LENGTH_AT);
    batch.writeInt32BE(NONE, layout.LEADER_EPOCH_AT);
    batch.writeInt8(layout.FORMAT, layout.FORMAT_AT);
    batch.writeInt16BE(CODECS.indexOf(codec) | transactional, layout.ATTRIBUTES_AT);
    batch.writeInt32BE(this.count - 1, layout.LAST_OFFSET_DELTA_AT);
    batch.writeBigInt64BE(BigInt(this.#baseTime), layout.BASE_TIME_AT);
    batch.writeBigInt64BE(BigInt(this.#maxTime), layout.MAX_TIME_AT);
    batch.writeBigInt64BE(producer.producerId, layout.PRODUCER_ID_AT);
    batch.writeInt16BE(producer.epoch, layout.PRODUCER_EPOCH_AT);
    batch.writeInt32BE(sequence % 2 ** 31, layout.BASE_SEQUENCE_AT);
    batch.writeInt32BE(this.count, layout.COUNT_AT);
    batch.writeUInt32BE(crc32c(batch.subarray(layout.ATTRIBUTES_AT)), layout.CHECKSUM_AT);
    return batch;
  }

  /** The same messages in two batches. It needs two or more. */
  halves(): BatchWriter[] {
    const halves = [new BatchWriter(), new BatchWriter()];
    const message = new MessageCursor(this.finish({ transactionalId: null, producerId: 0n, epoch: 0 }, 0, 'none'));
    const part = (start: number, length: number): Buffer | null =>
      length === NONE ? null : message.bytes.subarray(start, start + length);
    while (message.next()) {
      const half = halves[message.offset < this.count >> 1 ? 0 : 1]!;
      half.add(
        part(message.keyStart, message.keyLength),
        part(message.valueStart, message.valueLength),
        message.timestamp,
      );
    }
    return halves;
  }

  #reserve(bytes: number): void {
    if (this.size + bytes <= this.#bytes.length) return;
    const larger = Buffer.allocUnsafe(2 * (this.size + bytes));
    this.#bytes.copy(larger, 0, 0, this.size);
    this.#bytes = larger;
  }

  #writeBytes(bytes: Uint8Array | null): void {
    this.#writeVarint(bytes?.length ?? NONE);
    if (bytes === null) return;
    this.#bytes.set(bytes, this.size);
    this.size += bytes.length;
  }

  #writeVarint(value: number): void {
    let rest = zigzag(value);
    for (; rest >= 128; rest = Math.floor(rest / 128)) this.#bytes[this.size++] = 128 + (rest % 128);
    this.#bytes[this.size++] = rest;
  }
}

function zigzag(value: number): number {
  return value < 0 ? -2 * value - 1 : 2 * value;
}

function sizeOf(varint: number): number {
  let bytes = 1;
  for (let rest = zigzag(varint); rest >= 128; rest = Math.floor(rest / 128)) bytes++;
  return bytes;
}
