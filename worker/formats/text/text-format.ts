/** The text family: CSV, JSON and plain text, which have a record to a line. */
import type { FormatWith } from '../../contracts/format.js';
import { createDecoder, type DecoderState } from './decoder.js';
import { createEncoder } from './encoder.js';
import { createMessageDecoder } from './message-decoder.js';
import type { TextFormatSpec } from './record-reader.js';

export function createTextFormat(
  format: TextFormatSpec,
): FormatWith<'readMessages' | 'readStream' | 'writeMessages' | 'writeFile', DecoderState> {
  return {
    readMessages: (projection, partition) => createMessageDecoder({ ...projection, format }, partition),
    readStream: (projection, partition, position) => createDecoder({ ...projection, format }, partition, position),
    writeMessages: () => createEncoder(format),
    writeFile: () => createEncoder(format),
  };
}

/** The line that was taken for the header of the CSV which was read up to this position. */
export function headerOf(position: unknown): string[] | undefined {
  return (position as DecoderState).csv?.header;
}
