/**
 * A sink connector, with two-phase commit. Calls never overlap, except that `commit` may run beside the others.
 * Order: `commit` for each restored transaction; once every subtask has done that, `start`; then the rest.
 */
import type { Batch } from '../../shared/batch/batch.js';

export interface Sink<Transaction = unknown> {
  /** The moment to abort whatever earlier attempts left uncommitted. */
  start?(): Promise<void>;
  /** Never given an empty batch. A returned promise holds the subtask back, which is how a slow sink slows its source. */
  write(batch: Batch): Promise<void> | undefined;
  /** The input has paused, or a tenth of a second has passed: pass on what need not wait for a checkpoint. */
  flush?(): Promise<void> | undefined;
  /**
   * At a barrier: makes all that was written durable. Returns plain data from which any later process can make it
   * visible, or undefined if nothing is left to do. With checkpoints off, the only barrier is the last.
   */
  prepare(checkpointId: number): Promise<Transaction | undefined>;
  /** Oldest first. It may be repeated, by another subtask too, and must then change nothing. */
  commit?(transaction: Transaction): Promise<void>;
  close?(): Promise<void>;
}
