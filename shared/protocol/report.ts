/** What a subtask says about itself, a few times a second. Status, explain and metrics are all made from it. */
import type { PartitionId } from '../batch/batch.js';
import type { Rejection } from '../batch/rejection.js';
import type { Counts } from '../storage/snapshot.js';

export type InputState = 'active' | 'idle' | 'ended';

export interface InputReport {
  /** `<node>/<subtask>` */
  from: string;
  /** Which of the step's inputs it feeds, if the step has several. */
  side?: number | undefined;
  watermark: number | null;
  state: InputState;
}

export interface PartitionReport {
  id: PartitionId;
  watermark: number | null;
  state: InputState;
  in: number;
  rejected: number;
  /** Of its latest records, with none kept since. */
  rejectedInARow: number;
  highestTime: number | null;
  /** Epoch milliseconds, to the second. */
  lastRecordAt: number | null;
  /** It has data that is not read yet, as opposed to waiting for some. */
  hasBacklog: boolean;
  /** Why it is held back: by `maxDrift`, or because running further ahead would grow the job's state. */
  paused: 'drift' | 'state' | null;
}

export interface StateReport {
  /** How many have state. A job that ended in format 1 has no such count. */
  keys?: number | undefined;
  /** Records that it keeps, and accumulators or states that stand for records. Nor has format 1 this. */
  rows?: number | undefined;
  openWindows: number;
  bytes: number;
  /** The least watermark that fires something, if anything waits. */
  nextFiring: number | null;
  /** The earliest few windows that hold state, fired or not, with the number of keys in each. */
  windows: { start: number; end: number; keys: number }[];
  /** Of a join: left, then right. */
  join?: [JoinSideReport, JoinSideReport];
}

/** Counts of records, since the job began. Those that are neither matched nor unmatched may still find a match. */
export interface JoinSideReport {
  arrived: number;
  matched: number;
  unmatched: number;
  /** These are not among those that arrived. */
  late: number;
  nullKeys: number;
  /** Quoted. */
  exampleKey: string | null;
  misses: MissReport;
}

/** A sample of the unmatched records of a `between` join. */
export interface MissReport {
  sampled: number;
  /** For each whose key has been seen on the other side too: right time − left time, of the nearest. */
  gapsMs: number[];
}

export interface FieldsReport {
  /** Named fields that some record of this subtask has had, and those that none has. Both are empty before the first. */
  seen: string[];
  unseen: string[];
  /** While some are unseen: the fields, and the paths into nested ones, that a few records did have. */
  others: string[];
}

export interface LateSample {
  raw: string;
  time: number;
  watermark: number | null;
}

export interface SubtaskReport extends Counts {
  node: string;
  index: number;
  watermark: number | null;
  state: InputState;
  /** Empty for a source. */
  inputs: InputReport[];
  /** Its chain is waiting for a slower reader or sink. */
  backpressured: boolean;
  /** Total time spent so, in this attempt. */
  backpressuredMs: number;
  /** It is the one that its chain waits for: a sink that writes, or an async function. */
  waitsOutside?: boolean;
  lateSamples: LateSample[];
  rejectedSamples: Rejection[];
  /** A source's partitions, furthest behind first. Of many, only the first are listed. */
  partitions?: PartitionReport[];
  partitionCounts?: Record<InputState, number>;
  /** Of a `watermark` step. */
  highestTime?: number | null;
  /** Of a node that makes watermarks: records by how far they were behind the highest time. See `time/disorder.ts`. */
  disorder?: number[];
  keyedState?: StateReport;
  /** What it has warned of as it ran. */
  warnings?: string[];
  /** Of a node that brings records into the job, or makes them: whether they have the fields that the job names. */
  fields?: FieldsReport;
}
