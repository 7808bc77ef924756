/** Decodes messages that are framed already, as Kafka's are: each is one record, whatever line breaks it holds. */
import { isUtf8 } from 'node:buffer';
import type { PartitionId } from '../../shared/batch/batch.js';
import { namesUtf8 } from '../../shared/encodings.js';
import type { Decoded } from '../connectors/source.js';
import { asBuffer, CR, LF } from './bytes.js';
import { decodeText, NOT_UTF8, textOf } from './encodings.js';
import { addText, createReader, type DecoderOptions } from './readers.js';
import { type Outcome, Rows } from './record-reader.js';

const SAMPLE_MESSAGES = 20;
const NO_COLUMNS = { reason: 'messages have no header row; list the fields in format.columns' };

/**
 * `positions` rise, one for each message. Every message becomes a row or a rejection, and `origin.positions` says which
 * message a row was.
 */
export type MessageDecoder = (messages: readonly Uint8Array[], positions: ArrayLike<number>) => Decoded;

export function createMessageDecoder(options: DecoderOptions, partition: PartitionId): MessageDecoder {
  const { format } = options;
  const reader = createReader(options);
  const lacksColumns = format?.type === 'csv' && !format.columns;
  const charset = namesUtf8(format?.encoding) ? 'utf-8' : undefined;
  const foreign = charset ? undefined : format?.encoding;
  const read = (message: Uint8Array): string | undefined =>
    (foreign ? decodeText(asBuffer(message), foreign) : textOf(asBuffer(message), charset))?.replace(/\r?\n$/, '');

  return (messages, positions) => {
    if (!lacksColumns) reader.settle?.(() => messages.slice(0, SAMPLE_MESSAGES).map((one) => read(one) ?? ''), 'none');
    const { bytes, lineBreaks } = joinAsLines(messages);
    const canScan = !foreign && !lacksColumns && isUtf8(bytes);
    const rows = new Rows(partition, messages.length);
    const builder = reader.begin(messages.length);
    const cursor = { bytes, at: 0, limit: 0, line: 0 };
    for (const [index, message] of messages.entries()) {
      const position = positions[index]!;
      const countBefore = rows.countMax - rows.count;
      cursor.at = cursor.limit;
      cursor.limit += message.length + 1;
      cursor.line = position;
      if (canScan && !lineBreaks.has(index)) builder.scan(cursor, rows);
      if (rows.countMax - rows.count < countBefore) continue;

      const text = read(message);
      let outcome: Outcome = { reason: NOT_UTF8 };
      if (text !== undefined) outcome = lacksColumns ? NO_COLUMNS : addText(builder, text, rows.count);
      if (outcome === 'skipped') outcome = { reason: 'the message holds no record' };
      rows.note(outcome, text ?? asBuffer(message).toString(), position);
    }
    return rows.finish(builder, bytes);
  };
}

/** Also says which messages have a line break of their own, and so are not for a scanner. */
function joinAsLines(messages: readonly Uint8Array[]): { bytes: Buffer; lineBreaks: Set<number> } {
  const bytes = Buffer.allocUnsafe(messages.reduce((size, message) => size + message.length + 1, 0));
  const lineBreaks = new Set<number>();
  let at = 0;
  for (const [index, message] of messages.entries()) {
    for (let from = 0; from < message.length; from++) {
      const byte = (bytes[at++] = message[from]!);
      if (byte === LF || byte === CR) lineBreaks.add(index);
    }
    bytes[at++] = LF;
  }
  return { bytes, lineBreaks };
}
