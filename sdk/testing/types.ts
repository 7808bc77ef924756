/** What a test is given to drive its job. */
import type { Rejection } from '../../shared/batch/rejected-record.js';
import type { Duration } from '../../shared/job/schema/options.js';

/** How a job is run in a test. */
export interface TestOptions {
  /** Replaces the job's own. */
  parallelism?: number;
  /** How many partitions each source has. Default 1, or what an `http` source says. */
  partitions?: number;
  /** Where the wall clock starts. Default: now. */
  now?: number | Date;
}

/** Where something is pushed. */
export interface TestTarget {
  /** The source's id. It may be left out if there is only one. */
  source?: string;
  /** From 0. Left out, a record goes to the first, and a watermark to all. */
  partition?: number;
}

/** A job that is running in a test. Each promise resolves once all that follows has happened, and rejects if the job fails. */
export interface TestRun {
  /** Gives a source one record, as it would have decoded it: a string for the text format, else an object. */
  push(record: unknown, target?: TestTarget): Promise<void>;
  /** Pushes each of the records in turn. */
  pushAll(records: Iterable<unknown>, target?: TestTarget): Promise<void>;
  /** Raises the watermark, as if the job's first generator had emitted it. By default, for every source. */
  pushWatermark(time: number | Date, target?: TestTarget): Promise<void>;
  /** Lets wall time pass. Each wall timer runs at its own time. Also for `ttl`, `interval`, `idleAfter`, `advanceAfter` and periodic generators. */
  advanceClock(duration: Duration): Promise<void>;
  /** Takes a checkpoint, and goes on in a new attempt that is restored from it, at another parallelism if you like. */
  restart(options?: { parallelism?: number }): Promise<void>;
  /** Ends the input, which fires every window and event-time timer. A test need not call it: nothing is left running. */
  end(): Promise<void>;
  /** What a sink has been given and `take` has not taken. Its id may be left out if there is only one. */
  output<T = unknown>(sink?: string): T[];
  /** Like `output`, and forgets those records, so that the next call gives only new ones. */
  take<T = unknown>(sink?: string): T[];
  /** The records that any source or step has rejected. */
  rejected(): Rejection[];
  /** A node's watermark: the least of its subtasks', or null before the first. */
  watermark(node: string): number | null;
}
