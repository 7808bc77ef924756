/** What a slot tells the coordinator while a job is traced. */
import type { TraceFiring, TraceRow } from '../api/trace.js';

/** For a whole job: how many records a trace takes at once, and from then on each second. */
export const TRACE_BURST_ROWS = 5000;
export const TRACE_ROWS_PER_SECOND = 1000;

export type TraceEntry =
  /** `id` is unique within its slot and attempt. */
  | { id: number; row: Omit<TraceRow, 'seq'> }
  /** `settles` are the rows that were waiting for it. */
  | { settles: number[]; firing: Omit<TraceFiring, 'seq'> };

export interface TraceUpdate {
  entries: TraceEntry[];
  skipped: number;
}
