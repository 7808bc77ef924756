/** Where to cut a batch that is too large for one message. */
import { StrandlineError } from '../errors.js';
import { MESSAGE_BYTES_MAX } from '../protocol/codec.js';
import type { Batch } from './batch.js';
import { DELETE, type RowKinds } from './row-kinds.js';

/** Most batches are about a megabyte. A message much larger than that would keep heartbeats waiting. */
export const PIECE_BYTES_TARGET = 8 * 2 ** 20;
/** The rest is for what else a message holds. */
export const PIECE_BYTES_MAX = MESSAGE_BYTES_MAX - 6 * 2 ** 20;

/**
 * Ranges of rows that together are the batch. `rowEnds` says, by row, how many bytes there are up to its end.
 * A range has at most `bytesTarget`, unless it cannot be cut: it is one row, with the deletions that come just before it.
 */
export function cutByBytes(
  rowEnds: ArrayLike<number>,
  kinds: RowKinds | undefined,
  bytesTarget: number,
): [from: number, to: number][] {
  const ranges: [number, number][] = [];
  let from = 0;
  let to = 0;
  for (let row = 0; row < rowEnds.length; row++) {
    if (kinds?.[row] === DELETE && row + 1 < rowEnds.length) continue;
    if (to > from && rowEnds[row]! - (rowEnds[from - 1] ?? 0) > bytesTarget) {
      ranges.push([from, to]);
      from = to;
    }
    to = row + 1;
  }
  if (to > from) ranges.push([from, to]);
  return ranges;
}

/** A watermark at a cut goes with the rows before it. */
export function pieceOf(batch: Batch, from: number, to: number): Batch {
  const { rows, values } = batch.marks;
  const isInside = (_: number, mark: number): boolean => (from === 0 || rows[mark]! > from) && rows[mark]! <= to;
  const marks = { rows: rows.filter(isInside).map((row) => row - from), values: values.filter(isInside) };
  return batch.select(Uint32Array.from({ length: to - from }, (_, row) => from + row)).with({ marks });
}

/** For a range that cannot be cut, on its way to `node`. Sending it would break a link that other jobs use. */
export function checkPieceSize(bytes: number, rows: number, node: string): void {
  if (bytes <= PIECE_BYTES_MAX) return;
  const megabytes = (size: number): string => `${Math.ceil(size / 2 ** 20).toLocaleString('en-US')} MB`;
  const what = rows === 1 ? 'A record' : `One change of ${rows.toLocaleString('en-US')} rows`;
  throw new StrandlineError(
    'RECORD_TOO_LARGE',
    `${what} for ${node} has ${megabytes(bytes)}, and at most ${megabytes(PIECE_BYTES_MAX)} can be sent at once. ` +
      'Make it smaller: drop large fields earlier, or collect fewer values in one window.',
    { fatal: true },
  );
}
