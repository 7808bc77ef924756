/** Reads what a fetch returned: finds the batches that were committed, and walks through their messages in place. */
import { crc32c, ProtocolError } from '@platformatic/kafka';
import { StrandlineError } from '../../../shared/errors.js';
import * as layout from './batch-layout.js';
import { CODECS, decompress } from './compression.js';
import type { FetchedPartition } from './requests.js';

const ABORT_MARKER = 0;

/** Still compressed. */
export interface RecordBatch {
  bytes: Buffer;
  /** Just past its last offset. */
  endOffset: number;
}

/** `endOffset` is also past the markers and aborted batches, and undefined if not one whole batch came. */
export function committedBatches(fetched: FetchedPartition): { batches: RecordBatch[]; endOffset: number | undefined } {
  const abortsAhead = fetched.aborted.toSorted((a, b) => b.firstOffset - a.firstOffset);
  const aborting = new Set<bigint>();
  const batches: RecordBatch[] = [];
  let endOffset: number | undefined;
  for (const bytes of wholeBatches(fetched)) {
    endOffset =
      Number(bytes.readBigInt64BE(layout.BASE_OFFSET_AT)) + bytes.readInt32BE(layout.LAST_OFFSET_DELTA_AT) + 1;
    while ((abortsAhead.at(-1)?.firstOffset ?? Infinity) < endOffset) aborting.add(abortsAhead.pop()!.producerId);
    const attributes = bytes.readInt16BE(layout.ATTRIBUTES_AT);
    const producerId = bytes.readBigInt64BE(layout.PRODUCER_ID_AT);
    if (attributes & layout.CONTROL_BIT) {
      if (isAbortMarker(bytes)) aborting.delete(producerId);
    } else if (!(attributes & layout.TRANSACTIONAL_BIT && aborting.has(producerId))) {
      batches.push({ bytes, endOffset });
    }
  }
  return { batches, endOffset };
}

function* wholeBatches({ records, topic }: FetchedPartition): Generator<Buffer> {
  for (let at = 0; at + layout.LEADER_EPOCH_AT <= records.length;) {
    const end = at + layout.LEADER_EPOCH_AT + records.readInt32BE(at + layout.LENGTH_AT);
    if (end > records.length) return;
    const bytes = records.subarray(at, end);
    if (bytes[layout.FORMAT_AT]! < layout.FORMAT) {
      const message = `Topic "${topic}" holds messages in the format of Kafka 0.10 or older. Set "start" past them.`;
      throw new StrandlineError('KAFKA_OLD_FORMAT', message, { fatal: true });
    }
    const isIntact =
      bytes.length >= layout.RECORDS_AT &&
      bytes.readUInt32BE(layout.CHECKSUM_AT) === crc32c(bytes.subarray(layout.ATTRIBUTES_AT));
    if (!isIntact) throw new ProtocolError('CORRUPT_MESSAGE');
    yield bytes;
    at = end;
  }
}

function isAbortMarker(batch: Buffer): boolean {
  const marker = new MessageCursor(batch);
  return marker.next() && marker.bytes.readInt16BE(marker.keyStart + 2) === ABORT_MARKER;
}

/** Points at one message of a batch after the other. A length of −1 means null. */
export class MessageCursor {
  readonly bytes: Buffer;
  offset = 0;
  timestamp = 0;
  keyStart = 0;
  keyLength = 0;
  valueStart = 0;
  valueLength = 0;
  readonly #baseOffset: number;
  readonly #baseTime: number;
  readonly #appendTime: number | undefined;
  #headersStart = 0;
  #end = 0;
  #at = 0;

  constructor(batch: Buffer) {
    const attributes = batch.readInt16BE(layout.ATTRIBUTES_AT);
    this.bytes = decompress(CODECS[attributes & layout.CODEC_BITS]!, batch.subarray(layout.RECORDS_AT));
    this.#baseOffset = Number(batch.readBigInt64BE(layout.BASE_OFFSET_AT));
    this.#baseTime = Number(batch.readBigInt64BE(layout.BASE_TIME_AT));
    if (attributes & layout.APPEND_TIME_BIT) this.#appendTime = Number(batch.readBigInt64BE(layout.MAX_TIME_AT));
  }

  next(): boolean {
    if (this.#end >= this.bytes.length) return false;
    this.#at = this.#end;
    const length = this.#readVarint();
    this.#end = this.#at + length;
    this.#at++; // attributes, which no version uses
    const createTime = this.#baseTime + this.#readVarint();
    this.timestamp = this.#appendTime ?? createTime;
    this.offset = this.#baseOffset + this.#readVarint();
    this.keyLength = this.#readVarint();
    this.keyStart = this.#at;
    this.#at += Math.max(0, this.keyLength);
    this.valueLength = this.#readVarint();
    this.valueStart = this.#at;
    this.#headersStart = this.#at + Math.max(0, this.valueLength);
    return true;
  }

  key(): string | null {
    return this.#textAt(this.keyStart, this.keyLength);
  }

  /** Of several with one name, the last counts, as for Kafka's `lastHeader`. */
  headers(): Map<string, string | null> {
    const headers = new Map<string, string | null>();
    this.#at = this.#headersStart;
    for (let left = this.#readVarint(); left > 0; left--) headers.set(this.#readText() ?? '', this.#readText());
    return headers;
  }

  #readText(): string | null {
    const length = this.#readVarint();
    const start = this.#at;
    this.#at += Math.max(0, length);
    return this.#textAt(start, length);
  }

  #textAt(start: number, length: number): string | null {
    return length < 0 ? null : this.bytes.toString('utf8', start, start + length);
  }

  /** Zigzag, by arithmetic: a difference of times may not fit the 32 bits that shifts have. */
  #readVarint(): number {
    let byte = this.bytes[this.#at++]!;
    const isNegative = byte & 1;
    let size = (byte & 0x7f) >> 1;
    for (let scale = 64; byte >= 0x80; scale *= 128) {
      byte = this.bytes[this.#at++]!;
      size += (byte & 0x7f) * scale;
    }
    return isNegative ? -size - 1 : size;
  }
}
