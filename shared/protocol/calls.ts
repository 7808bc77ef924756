/** What a connector may ask of the coordinator, which keeps the `http` source's log and the `results` sink's rows. */

interface LogPartition {
  source: string;
  partition: number;
}

export interface LogPage {
  /** Request bodies, as they were posted. */
  posts: Uint8Array[];
  /** What follows them: more posts, nothing yet, or nothing ever. */
  next: 'more' | 'nothing' | 'end';
}

export interface LogEnd {
  /** The number after that of every post that has been accepted. */
  post: number;
  closed: boolean;
}

/** Consecutive rows of one subtask of a `results` sink. It is stored, in checkpoints and in the results log. */
export interface ResultChunk {
  subtask: number;
  /** Rows just before these that were let go, because more than `retain` followed them. They still take a `seq`. */
  skipped: number;
  timestamps: (number | null)[];
  /** A line of JSON for each row. */
  lines: Uint8Array;
}

/** Rises with each chunk that a subtask commits, so the coordinator knows a repeat. */
export interface ChunkId {
  checkpointId: number;
  part: number;
}

/** What lies between two barriers of one attempt, counted from 0. It is the same for all subtasks, and is stored. */
export interface TableEpoch {
  attempt: number;
  epoch: number;
}

/** How the table of an updating stream is changed. These shapes are stored. */
export type TableStep =
  /** Drops what earlier attempts staged and did not commit. */
  | { type: 'begin'; attempt: number }
  /** See `table-changes.ts`. It must not be repeated within an attempt. */
  | ({ type: 'stage'; changes: Uint8Array[] } & TableEpoch)
  /** Commits what all subtasks have staged up to that epoch. It may be repeated. */
  | ({ type: 'commit' } & TableEpoch);

interface Calls {
  /** A partition's posts are numbered from 0. With `wait`, the reply comes once there is something to say. */
  'read-log': { request: LogPartition & { from: number; wait: boolean }; reply: LogPage };
  'find-log-end': { request: LogPartition; reply: LogEnd };
  'trim-log': { request: LogPartition & { before: number }; reply: null };
  /** Replies once the rows are durable. Without an id they are added however often they come. */
  'add-results': { request: { sink: string; id: ChunkId | null; chunk: ResultChunk }; reply: null };
  /** Replies once the step is durable, with the reasons why the table may be wrong. */
  'change-table': { request: { sink: string; step: TableStep }; reply: { warnings: string[] } };
}

export type Call = { [T in keyof Calls]: { type: T } & Calls[T]['request'] }[keyof Calls];

export type CallCoordinator = <C extends Call>(call: C) => Promise<Calls[C['type']]['reply']>;

/** Of a `results` sink's latest rows, the coordinator keeps no more than this. */
export const RESULTS_BYTES_MAX = 512 * 2 ** 20;
