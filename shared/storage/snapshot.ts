/** What a checkpoint holds for each subtask. These shapes are stored, so a change needs a new format version. */

export interface Counts {
  in: number;
  out: number;
  late: number;
  rejected: number;
}

export interface SubtaskSnapshot {
  node: string;
  index: number;
  /** Of its output. Null before the first. */
  watermark: number | null;
  counts: Counts;
  /** It holds a sink's transaction, which this checkpoint's completion makes visible. */
  hasTransactions: boolean;
  /** Of an `http` source: the partitions that have ended. A job that starts from here must take no posts for them. */
  closedPartitions?: number[] | undefined;
  /** Only workers read it. Small state is inline, which saves a write; the rest is an object in storage. */
  state: { inline: Uint8Array } | { key: string; bytes: number };
}

export function checkpointFolder(jobId: string, attempt: number, checkpointId: number): string {
  return `jobs/${jobId}/checkpoints/${attempt}-${checkpointId}`;
}
