/**
 * The `results` sink. A transaction holds the rows themselves, and committing hands them to the coordinator. An updating
 * stream also has a table there, which follows checkpoints whatever the `delivery`, so that a restart repeats nothing.
 */
import type { Batch } from '../../shared/batch/batch.js';
import { checkPieceSize, cutByBytes, PIECE_BYTES_TARGET, pieceOf } from '../../shared/batch/cuts.js';
import type { ChunkId, ResultChunk, TableEpoch } from '../../shared/protocol/calls.js';
import type { SinkNodeOf } from '../contracts/connectors.js';
import type { ConnectorContext } from '../contracts/context.js';
import type { Sink } from '../contracts/sink.js';
import { createEncoder } from '../formats/text/encoder.js';
import { CHUNK_BYTES_TARGET, HeldRows } from './results/held-rows.js';
import { TableWriter } from './results/table-writer.js';

/** Plain data, which is stored in checkpoints. */
interface Transaction {
  checkpointId: number;
  chunks: ResultChunk[];
  table?: TableEpoch | undefined;
}

export function createResultsSink(node: SinkNodeOf<'results'>, context: ConnectorContext): Sink<Transaction> {
  const encoder = createEncoder();
  const rows = new HeldRows(context.index, node.connector.retain);
  const table = node.changelog.mode === 'retract' ? new TableWriter(node, context) : undefined;
  const showsAtOnce = node.delivery !== 'exactly-once' || !context.hasCheckpoints;

  const add = async (chunks: ResultChunk[], idOf: (part: number) => ChunkId | null): Promise<void> => {
    for (const [part, chunk] of chunks.entries()) {
      await context.callCoordinator({ type: 'add-results', sink: node.id, id: idOf(part), chunk });
    }
  };
  // The table goes first, here and in `commit`: whoever has seen a change then finds it there.
  const show = async (): Promise<void> => {
    await table?.stage();
    await add(rows.take(), () => null);
  };
  const hold = (batch: Batch, bytes: Buffer, rowEnds: Uint32Array): Promise<void> | undefined => {
    rows.add(batch, bytes);
    table?.add(batch, bytes, rowEnds);
    if (showsAtOnce && rows.bytes >= CHUNK_BYTES_TARGET) return show();
    return table?.isFull ? table.stage() : undefined;
  };
  // What is held at once travels in one message.
  const holdInPieces = async (batch: Batch, bytes: Buffer, rowEnds: Uint32Array): Promise<void> => {
    for (const [from, to] of cutByBytes(rowEnds, batch.kinds, CHUNK_BYTES_TARGET)) {
      const start = rowEnds[from - 1] ?? 0;
      const lines = bytes.subarray(start, rowEnds[to - 1]);
      checkPieceSize(lines.length, to - from, node.id);
      const ends = rowEnds.slice(from, to).map((end) => end - start);
      await hold(pieceOf(batch, from, to), lines, ends);
    }
  };

  return {
    start: async () => table?.begin(),
    write(batch) {
      const { bytes, rowEnds } = encoder.encodeRows(batch);
      return (bytes.length > PIECE_BYTES_TARGET ? holdInPieces : hold)(batch, bytes, rowEnds);
    },
    flush: () => (showsAtOnce && rows.bytes > 0 ? show() : undefined),
    async prepare(checkpointId) {
      if (showsAtOnce) await show();
      const transaction = { checkpointId, chunks: rows.take(), ...(table && { table: await table.prepare() }) };
      return transaction.chunks.length > 0 || transaction.table ? transaction : undefined;
    },
    async commit({ checkpointId, chunks, table: epoch }) {
      if (epoch) await table?.commit(epoch);
      await add(chunks, (part) => ({ checkpointId, part }));
    },
  };
}
