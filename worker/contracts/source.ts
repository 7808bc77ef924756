/** A source connector lists partitions and reads them. The runtime owns event time, idleness and whose turn it is. */
import type { PartitionId } from '../../shared/batch/batch.js';
import type { Decoded } from './format.js';

export type Polled =
  | Decoded
  /** Data is on its way: a read is in flight, a connection is being made, or `rate` holds it back. Never idleness. */
  | 'pending'
  /** There is nothing to read. */
  | 'empty'
  /** There is nothing to read, and it should hold nobody back until there is. */
  | 'idle'
  | 'ended';

export interface PartitionReader<Position = unknown> {
  /**
   * Never waits: after `pending`, `empty` or `idle` the reader calls `wake` when polling is worthwhile again.
   * It throws to fail the attempt, and reads only a bounded amount ahead. `rowsWanted` is a hint.
   */
  poll(rowsWanted: number): Polled;
  /** Just past all that `poll` has returned. Plain data, which is stored in checkpoints. */
  position(): Position;
  /** For a source that acknowledges: take nothing new, and be `pending`, not `empty`, until the rest is polled. */
  seal?(): void;
  /** Also used to stay under the limit on open partitions; the runtime opens it again at its position. */
  close(): void;
}

export interface Source<Position = unknown> {
  /** Partitions keep appearing, so `listPartitions` is called again this often and the source never ends. */
  readonly relistEveryMs?: number | undefined;
  /** The most readers that a subtask keeps open, if there is a limit. */
  readonly openPartitionsMax?: number | undefined;
  /** All partitions of the whole source, in a stable order. Called on subtask 0 alone, which deals them out in turn. */
  listPartitions(): Promise<PartitionId[]>;
  /** What listing has to remember across restarts, as plain data. Subtask 0 saves it, and restores it before it lists. */
  readonly listingMemory?: { save(): unknown; restore(saved: unknown): void } | undefined;
  /**
   * Where new partitions start, for a source where that depends on the moment. Called on subtask 0, before it deals them
   * out, so no checkpoint holds a partition without its position. `isFirst`: the job has had no partition before.
   */
  startOf?(partitions: readonly PartitionId[], isFirst: boolean): Promise<Position[]>;
  open(partition: PartitionId, position: Position | undefined, wake: () => void): PartitionReader<Position>;
  /** A checkpoint with these positions is complete. Must not throw. */
  checkpointed?(positions: ReadonlyMap<PartitionId, Position>): void;
  close?(): Promise<void>;
}
