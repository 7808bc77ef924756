/** What every node of a plan has, whatever its kind: above all the edges that lead into it. */

export type Port = 'out' | 'late' | 'rejected';

/**
 * - `forward`: subtask i to subtask i. Any edge between two nodes of one subtask is this.
 * - `rebalance`: round robin, a record at a time.
 * - `broadcast`: every record to every subtask.
 * - `keyed`: by the key group of the edge's `key`.
 */
export type Routing = 'forward' | 'rebalance' | 'broadcast' | 'keyed';

export type KeptFields = readonly string[] | 'all';

export interface Edge {
  from: string;
  port: Port;
  /** Which of the receiver's inputs it feeds, from 0. The edges of one side are a union. */
  side: number;
  routing: Routing;
  /** The receiver's key, or that of an updating stream whose rows must keep their order. */
  key?: readonly string[] | undefined;
  /** Its watermarks hold the receiver back. Without that, only its end does. */
  isTimed: boolean;
  /** It is not timed, and until it ends the receiver gets no watermark at all. */
  loadsFirst?: boolean | undefined;
  /** It carries an updating stream. */
  retracts: boolean;
  selection?: Selection | undefined;
  /** Into a keyed step: what that reads of the records, besides their key. */
  fields?: KeptFields | undefined;
  /** The sender's deletions are for another of its readers. See `Changelog`. */
  dropsDeletions?: boolean | undefined;
}

/**
 * What a keyed step reads of each record, worked out where the record is sent from. The key is needed there anyway,
 * and a job's functions then see the very objects that the step before them made.
 */
export interface Selection {
  /** By the name that the step reads it under, a value that one of the job's functions computes. */
  functions: readonly string[];
  fields: readonly string[];
  /** Whole records travel too. */
  keepsRecords: boolean;
  /** See `InputNeeds`. */
  spellsNumbers?: boolean | undefined;
}

export interface NodeBase {
  id: string;
  parallelism: number;
  inputs: Edge[];
  /** For a step: `fail` if it or any source upstream says so. */
  onError: 'reject' | 'fail';
  /** All its subtasks get the same watermarks and idle marks, and differ only in when they get them. */
  keepsOneTime: boolean;
  /** Fields that the job names downstream, and that only this node's records can show to exist. */
  watchedFields?: readonly string[] | undefined;
  /** Its records meet others downstream, so a named field may be meant for those. */
  isInUnion?: boolean | undefined;
  /** Its output is an upsert stream, and a sink wants its deletions. See `Changelog`. */
  sendsDeletions?: boolean | undefined;
}

/** A chained node is called by its one input, in the same loop. Any other reads channels. */
export function isChained({ inputs }: NodeBase): boolean {
  return inputs.length === 1 && inputs[0]!.routing === 'forward';
}
