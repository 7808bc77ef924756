/** Rows on their way to the coordinator. It would keep only the last `retain`, which bounds what is held here. */
import type { Batch } from '../../../shared/batch/batch.js';
import type { ResultChunk } from '../../../shared/protocol/calls.js';

/** Each chunk is one message, and must not keep heartbeats waiting. */
export const CHUNK_BYTES_TARGET = 2 ** 20;

type Piece = Pick<ResultChunk, 'timestamps' | 'lines'>;

export class HeldRows {
  bytes = 0;
  readonly #subtask: number;
  readonly #retain: number;
  #pieces: Piece[] = [];
  #count = 0;
  #skipped = 0;

  constructor(subtask: number, retain: number) {
    this.#subtask = subtask;
    this.#retain = retain;
  }

  add(batch: Batch, encoded: Uint8Array): void {
    const timestamps = batch.times ? Array.from(batch.times) : new Array<null>(batch.length).fill(null);
    // A copy, as the encoder's buffer may be far larger than its lines.
    const lines = new Uint8Array(encoded);
    this.#pieces.push({ timestamps, lines });
    this.#count += batch.length;
    this.bytes += lines.length;
    while (this.#count - this.#pieces[0]!.timestamps.length >= this.#retain) {
      const oldest = this.#pieces.shift()!;
      this.#count -= oldest.timestamps.length;
      this.#skipped += oldest.timestamps.length;
      this.bytes -= oldest.lines.length;
    }
  }

  take(): ResultChunk[] {
    const groups: Piece[][] = [];
    let groupBytes = Infinity;
    for (const piece of this.#pieces) {
      if (groupBytes >= CHUNK_BYTES_TARGET) {
        groups.push([]);
        groupBytes = 0;
      }
      groups.at(-1)!.push(piece);
      groupBytes += piece.lines.length;
    }
    const chunks = groups.map((pieces, index) => ({
      subtask: this.#subtask,
      skipped: index === 0 ? this.#skipped : 0,
      timestamps: pieces.flatMap(({ timestamps }) => timestamps),
      lines: Buffer.concat(pieces.map(({ lines }) => lines)),
    }));
    this.#pieces = [];
    this.bytes = this.#count = this.#skipped = 0;
    return chunks;
  }
}
