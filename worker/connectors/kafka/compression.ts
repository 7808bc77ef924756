/** Kafka's four codecs, as Java's clients and librdkafka write them. */
import { compressionsAlgorithms as codecs } from '@platformatic/kafka';
import { decompress as unzstd } from 'fzstd';
import type { KafkaCompression } from '../../../shared/job/connectors/kafka.js';
import { StrandlineError } from '../../../shared/errors.js';

/** By their number in a record batch's attributes. */
export const CODECS: readonly KafkaCompression[] = ['none', 'gzip', 'snappy', 'lz4', 'zstd'];

/** Java wraps snappy in a framing of its own: this mark, two version numbers, then blocks with their lengths. */
const XERIAL_MARK = Buffer.from('\x82SNAPPY\0', 'latin1');
const XERIAL_HEADER_BYTES = 16;

export function decompress(codec: KafkaCompression, bytes: Buffer): Buffer {
  if (codec === 'snappy' && XERIAL_MARK.equals(bytes.subarray(0, XERIAL_MARK.length))) return unframeSnappy(bytes);
  if (codec === 'zstd' && !codecs.zstd.available) {
    const plain = unzstd(bytes);
    return Buffer.from(plain.buffer, plain.byteOffset, plain.length);
  }
  return codecs[codec].decompressSync(bytes);
}

export function compress(codec: KafkaCompression, bytes: Buffer): Buffer {
  if (codec === 'zstd' && !codecs.zstd.available) {
    const message = `Writing zstd needs Node 22.15 or later, and this is ${process.version}. Use lz4, snappy or gzip.`;
    throw new StrandlineError('KAFKA_CODEC_MISSING', message, { fatal: true });
  }
  return codecs[codec].compressSync(bytes);
}

function unframeSnappy(bytes: Buffer): Buffer {
  const blocks: Buffer[] = [];
  for (let at = XERIAL_HEADER_BYTES; at < bytes.length;) {
    const end = at + 4 + bytes.readInt32BE(at);
    blocks.push(codecs.snappy.decompressSync(bytes.subarray(at + 4, end)));
    at = end;
  }
  return Buffer.concat(blocks);
}
