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
  /** Of a source that is fed through the coordinator. A job that starts from here must take no more for these. */
  endedPartitions?: number[] | undefined;
  /** All that is not in `files`, as a stored object that only workers read. Inline if small, which saves a write. */
  state: { inline: Uint8Array } | { key: string; bytes: number };
  /** Its key groups, unless they are small. A file never changes, and may be one that an earlier checkpoint wrote. */
  files: KeyGroupFile[];
}

export interface KeyGroupFile {
  key: string;
  bytes: number;
  sections: Section[];
}

/** A key group's state is its sections in all of the subtask's files, one after the other. */
export interface Section {
  group: number;
  /** Its offset in the file. */
  at: number;
  bytes: number;
  /** CRC-32, as a signed integer. */
  checksum: number;
}

/** Every object in storage that the snapshot needs. */
export function objectsOf({ state, files }: SubtaskSnapshot): { key: string; bytes: number }[] {
  return 'inline' in state ? files : [state, ...files];
}

/** All that a restore would read, whichever checkpoint wrote it. */
export function sizeOfSnapshot(snapshot: SubtaskSnapshot): number {
  const inlineBytes = 'inline' in snapshot.state ? snapshot.state.inline.length : 0;
  return objectsOf(snapshot).reduce((sum, { bytes }) => sum + bytes, inlineBytes);
}

export function checkpointFolder(jobId: string, attempt: number, checkpointId: number): string {
  return `jobs/${jobId}/checkpoints/${attempt}-${checkpointId}`;
}
