/** What a slot tells the coordinator while a job is traced. */
import type * as z from 'zod';
import type { traceUpdateSchema } from '../api/trace.js';

/** For a whole job: how many records a trace takes at once, and from then on each second. */
export const TRACE_BURST_ROWS = 5000;
export const TRACE_ROWS_PER_SECOND = 1000;

export type TraceUpdate = z.infer<typeof traceUpdateSchema>;
