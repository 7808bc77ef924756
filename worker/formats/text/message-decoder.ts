/** Decodes messages that are framed already, as Kafka's are: each is one record, whatever line breaks it holds. */
import { isUtf8 } from 'node:buffer';
import type { PartitionId } from '../../../shared/batch/batch.js';
import { namesUtf8 } from '../../../shared/encodings.js';
import type { MessageDecoder } from '../../contracts/format.js';
import { asBuffer, CR, LF } from './bytes.js';
import { decodeText, NOT_UTF8, textOf } from './encodings.js';
import { addText, createReader, type DecoderOptions } from './readers.js';
import { type Outcome, Rows } from './record-reader.js';

const SAMPLE_MESSAGES = 20;
const NO_COLUMNS = { reason: 'messages have no header row; list the fields in format.columns' };

/** Every message becomes one row or one rejection. */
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
    const { bytes, starts, lineBreaks } = joinAsLines(messages);
    const canScan = !foreign && !lacksColumns && isUtf8(bytes);
    const rows = new Rows(partition, messages.length);
    const builder = reader.begin(messages.length);
    const cursor = { bytes, at: 0, limit: 0, line: 0 };
    for (let index = 0, runEnd = 0; index < messages.length;) {
      const position = (cursor.line = positions[index]!);
      if (canScan && !lineBreaks.has(index)) {
        // A scanner counts lines, so it takes the messages up to the next gap in their positions.
        for (runEnd = Math.max(runEnd, index + 1); runEnd < messages.length && !lineBreaks.has(runEnd); runEnd++) {
          if (positions[runEnd] !== positions[runEnd - 1]! + 1) break;
        }
        cursor.at = starts[index]!;
        cursor.limit = starts[runEnd]!;
        builder.scan(cursor, rows);
        index += cursor.line - position;
        if (cursor.line > position) continue;
      }

      const message = messages[index++]!;
      const text = read(message);
      let outcome: Outcome = { reason: NOT_UTF8 };
      if (text !== undefined) outcome = lacksColumns ? NO_COLUMNS : addText(builder, text, rows.count);
      if (outcome === 'skipped') outcome = { reason: 'the message holds no record' };
      rows.note(outcome, text ?? asBuffer(message).toString(), position);
    }
    return rows.finish(builder, bytes);
  };
}

/** Also says where each line starts, and which messages have a line break of their own, and so are not for a scanner. */
function joinAsLines(messages: readonly Uint8Array[]): { bytes: Buffer; starts: number[]; lineBreaks: Set<number> } {
  const bytes = Buffer.allocUnsafe(messages.reduce((size, message) => size + message.length + 1, 0));
  const lineBreaks = new Set<number>();
  const starts = [0];
  let at = 0;
  for (const [index, message] of messages.entries()) {
    for (let from = 0; from < message.length; from++) {
      const byte = (bytes[at++] = message[from]!);
      if (byte === LF || byte === CR) lineBreaks.add(index);
    }
    bytes[at++] = LF;
    starts.push(at);
  }
  return { bytes, starts, lineBreaks };
}
