/** The `results` sink. A transaction holds the rows themselves, and committing hands them to the coordinator. */
import type { Batch } from '../../shared/batch/batch.js';
import type { ChunkId, ResultChunk } from '../../shared/protocol/calls.js';
import type { SinkNodeOf } from '../contracts/connectors.js';
import type { ConnectorContext } from '../contracts/context.js';
import type { Sink } from '../contracts/sink.js';
import { createEncoder } from '../formats/text/encoder.js';

/** Each chunk is one message, and must not keep heartbeats waiting. */
const CHUNK_BYTES_TARGET = 2 ** 20;

/** Plain data, which is stored in checkpoints. */
interface Transaction {
  checkpointId: number;
  chunks: ResultChunk[];
}

export function createResultsSink(node: SinkNodeOf<'results'>, context: ConnectorContext): Sink<Transaction> {
  const rows = new HeldRows(context.index, node.connector.retain);
  const add = async (chunks: ResultChunk[], idOf: (part: number) => ChunkId | null): Promise<void> => {
    for (const [part, chunk] of chunks.entries()) {
      await context.callCoordinator({ type: 'add-results', sink: node.id, id: idOf(part), chunk });
    }
  };

  if (node.delivery === 'exactly-once' && context.hasCheckpoints) {
    return {
      write: (batch) => void rows.add(batch),
      prepare: (checkpointId) => Promise.resolve(rows.bytes > 0 ? { checkpointId, chunks: rows.take() } : undefined),
      commit: ({ checkpointId, chunks }) => add(chunks, (part) => ({ checkpointId, part })),
    };
  }
  const flush = (): Promise<void> | undefined => (rows.bytes > 0 ? add(rows.take(), () => null) : undefined);
  return {
    write(batch) {
      rows.add(batch);
      return rows.bytes >= CHUNK_BYTES_TARGET ? flush() : undefined;
    },
    flush,
    prepare: async () => void (await flush()),
  };
}

type Piece = Pick<ResultChunk, 'timestamps' | 'lines'>;

/** Rows on their way to the coordinator. It would keep only the last `retain`, which bounds what is held here. */
class HeldRows {
  bytes = 0;
  readonly #subtask: number;
  readonly #retain: number;
  readonly #encoder = createEncoder();
  #pieces: Piece[] = [];
  #count = 0;
  #skipped = 0;

  constructor(subtask: number, retain: number) {
    this.#subtask = subtask;
    this.#retain = retain;
  }

  add(batch: Batch): void {
    const timestamps = batch.times ? Array.from(batch.times) : new Array<null>(batch.length).fill(null);
    // A copy, as the encoder's buffer may be far larger than its lines.
    const lines = new Uint8Array(this.#encoder.encode(batch));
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
