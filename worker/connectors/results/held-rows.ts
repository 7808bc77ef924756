/** Rows on their way to the coordinator. It would keep only the latest, which bounds what is held here. */
import type { Batch } from '../../../shared/batch/batch.js';
import { type ResultChunk, RESULTS_BYTES_MAX } from '../../../shared/protocol/calls.js';

/** Each chunk is one message, and must not keep heartbeats waiting. */
export const CHUNK_BYTES_TARGET = 2 ** 20;

type Piece = Pick<ResultChunk, 'timestamps' | 'lines'>;

export class HeldRows {
  bytes = 0;
  readonly #subtask: number;
  readonly #retain: number;
  readonly #bytesMax: number;
  #pieces: Piece[] = [];
  #count = 0;
  #skipped = 0;

  constructor(subtask: number, retain: number, bytesMax = RESULTS_BYTES_MAX) {
    this.#bytesMax = bytesMax;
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
    while (this.#isSurplus(this.#pieces[0]!)) {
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

  /** Whether the later pieces are already all that the coordinator would keep. */
  #isSurplus({ timestamps, lines }: Piece): boolean {
    return this.#count - timestamps.length >= this.#retain || this.bytes - lines.length >= this.#bytesMax;
  }
}
