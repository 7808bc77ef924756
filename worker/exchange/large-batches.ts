/**
 * Keeps frames small, whatever the size of a batch's records. Credit counts frames, so it bounds memory only then, and
 * one frame over a link's limit would cut that link for every job.
 *
 * Measuring every record would slow every job. So a few rows give a guess, which spares us encoding most batches that
 * are too large, and the encoded size catches the rest. Only then is each row measured.
 */
import { Batch } from '../../shared/batch/batch.js';
import { checkPieceSize, cutByBytes, PIECE_BYTES_TARGET, pieceOf } from '../../shared/batch/cuts.js';
import type { Rejection } from '../../shared/batch/rejected-record.js';
import { type Element, encodeFrame, type Frame } from './frames.js';
import { sizeOfValue } from './value-codec.js';

const ROWS_SAMPLED = 8;

/** The frame's bytes, or else the smaller elements to send in its place. */
export function encodeOrCut(frame: Frame, bytesTarget = PIECE_BYTES_TARGET): Uint8Array<ArrayBuffer> | Element[] {
  if (frame.type !== 'element') return encodeFrame(frame);
  const { element, channel } = frame;
  const checked = (bytes: Uint8Array<ArrayBuffer>, rows: number): Uint8Array<ArrayBuffer> => {
    checkPieceSize(bytes.length, rows, channel.node);
    return bytes;
  };
  if ('rejected' in element) return cutRejections(element.rejected, bytesTarget) ?? checked(encodeFrame(frame), 1);
  if (!(element instanceof Batch)) return encodeFrame(frame);
  const early = guessedSize(element) > bytesTarget ? cut(element, bytesTarget) : undefined;
  if (early) return early;
  const bytes = encodeFrame(frame);
  const late = bytes.length > bytesTarget ? cut(element, bytesTarget) : undefined;
  return late ?? checked(bytes, element.length);
}

/** Each carries its whole record. */
function cutRejections(rejected: readonly Rejection[], bytesTarget: number): Element[] | undefined {
  let bytes = 0;
  const ends = rejected.map(({ raw, reason }) => (bytes += Buffer.byteLength(raw) + Buffer.byteLength(reason)));
  const ranges = cutByBytes(ends, undefined, bytesTarget);
  return ranges.length > 1 ? ranges.map(([from, to]) => ({ rejected: rejected.slice(from, to) })) : undefined;
}

function guessedSize(batch: Batch): number {
  const step = Math.ceil(batch.length / ROWS_SAMPLED);
  let bytes = 0;
  for (let row = 0; row < batch.length; row += step)
    bytes += sizeOfRow(batch, row) * Math.min(step, batch.length - row);
  return bytes;
}

/** Undefined if there is no place to cut it. Rows' sizes are rough, so it aims at half of the target, or of the whole. */
function cut(batch: Batch, bytesTarget: number): Batch[] | undefined {
  const rowEnds = new Float64Array(batch.length);
  let bytes = 0;
  for (let row = 0; row < batch.length; row++) rowEnds[row] = bytes += sizeOfRow(batch, row);
  const ranges = cutByBytes(rowEnds, batch.kinds, Math.min(bytes, bytesTarget) / 2);
  return ranges.length > 1 ? ranges.map(([from, to]) => pieceOf(batch, from, to)) : undefined;
}

function sizeOfRow({ objects, columns }: Batch, row: number): number {
  let bytes = objects ? sizeOfValue(objects[row]) : 1;
  for (const column of columns.values()) {
    if (column.kind === 'number' || column.kind === 'exact') bytes += 8;
    else if (column.kind === 'text') bytes += 4 + column.ends[row]! - column.starts[row]!;
    else bytes += sizeOfValue(column.values[row]);
  }
  return bytes;
}
