/** All that the views show of one job, read together so that the parts agree. */
import type { Explanation } from '../../shared/api/explanation.js';
import type { ResultRow } from '../../shared/api/requests.js';
import type { JobStatus } from '../../shared/api/status.js';
import { call, firstOfTable, jobPath, latestResults, Refusal } from './api.js';

const RESULTS_SHOWN = 10;
const TABLE_ROWS_SHOWN = 25;

export interface ShownTable {
  sink: string;
  rows: unknown[];
  hasMore: boolean;
  /** Why the sink has no table. */
  refusal?: string;
}

export interface Watched {
  status: JobStatus;
  explanation: Explanation;
  /** The latest rows of each `results` sink that only appends. */
  results: { sink: string; rows: ResultRow[] }[];
  /** The first rows of each that updates. */
  tables: ShownTable[];
}

export async function watchJob(id: string): Promise<Watched> {
  const [status, explanation] = await Promise.all([
    call<JobStatus>('GET', jobPath(id)),
    call<Explanation>('GET', jobPath(id, 'explain')),
  ]);
  const sinks = Object.keys(status.nodes).filter((node) => status.nodes[node]!.served);
  const [updating, appending] = [true, false].map((kind) =>
    sinks.filter((sink) => status.nodes[sink]!.updating === kind),
  );
  const [results, tables] = await Promise.all([
    Promise.all(appending!.map(async (sink) => ({ sink, rows: await latestResults(id, sink, RESULTS_SHOWN) }))),
    Promise.all(updating!.map((sink) => readTable(id, sink))),
  ]);
  return { status, explanation, results, tables };
}

async function readTable(job: string, sink: string): Promise<ShownTable> {
  try {
    const rows = await firstOfTable(job, sink, TABLE_ROWS_SHOWN + 1);
    return { sink, rows: rows.slice(0, TABLE_ROWS_SHOWN), hasMore: rows.length > TABLE_ROWS_SHOWN };
  } catch (error) {
    if (error instanceof Refusal && error.status === 409)
      return { sink, rows: [], hasMore: false, refusal: error.message };
    throw error;
  }
}
