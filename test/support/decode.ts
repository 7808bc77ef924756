/** Runs the decoder over bytes that arrive in pieces of any size. */
import type { TextColumn } from '../../shared/batch/column.js';
import type { Rejection } from '../../shared/batch/rejection.js';
import type { Decoded, StreamDecoder } from '../../worker/contracts/format.js';
import { createDecoder } from '../../worker/formats/text/decoder.js';
import type { DecoderOptions } from '../../worker/formats/text/readers.js';
import { TextCells } from '../../worker/formats/text/text-cells.js';

export function textColumn(texts: readonly (string | null)[]): TextColumn {
  const cells = new TextCells(new Int32Array(texts.length), new Int32Array(texts.length));
  texts.forEach((text, row) => cells.set(row, text));
  return cells.finish(Buffer.alloc(0), texts.length);
}

export class Collected {
  readonly records: unknown[] = [];
  readonly positions: number[] = [];
  readonly raws: string[] = [];
  readonly rejected: Rejection[] = [];
  readonly warnings: string[] = [];

  add({ batch, rejected, warning }: Decoded): this {
    if (warning) this.warnings.push(warning);
    for (const record of batch.records()) this.records.push(record);
    for (const position of batch.origin!.positions) {
      this.positions.push(position);
      this.raws.push(batch.origin!.rawAt!(position));
    }
    this.rejected.push(...rejected);
    return this;
  }

  drain(decoder: StreamDecoder, rows?: number): this {
    for (let decoded = decoder.next(rows); decoded; decoded = decoder.next(rows)) this.add(decoded);
    return this;
  }
}

export function decodeAll(
  input: string | Uint8Array,
  options: Partial<DecoderOptions>,
  { pieceBytes = Infinity, rows = 8192 } = {},
): Collected {
  const bytes = Buffer.from(input);
  const decoder = createDecoder({ fields: 'all', ...options }, 'input');
  const collected = new Collected();
  for (let at = 0; at < bytes.length; at += pieceBytes) {
    decoder.push(bytes.subarray(at, at + pieceBytes), true);
    collected.drain(decoder, rows);
  }
  decoder.end();
  return collected.drain(decoder, rows);
}
