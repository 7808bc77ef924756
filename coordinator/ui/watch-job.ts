/** All that the views show of one job, read together so that the parts agree. */
import type { Explanation } from '../../shared/api/explanation.js';
import type { ResultRow } from '../../shared/api/requests.js';
import type { JobStatus } from '../../shared/api/status.js';
import { call, jobPath, latestResults } from './api.js';

const RESULTS_SHOWN = 10;

export interface Watched {
  status: JobStatus;
  explanation: Explanation;
  /** The latest rows of each `results` sink. */
  results: { sink: string; rows: ResultRow[] }[];
}

export async function watchJob(id: string): Promise<Watched> {
  const [status, explanation] = await Promise.all([
    call<JobStatus>('GET', jobPath(id)),
    call<Explanation>('GET', jobPath(id, 'explain')),
  ]);
  const sinks = Object.keys(status.nodes).filter((node) => status.nodes[node]!.connector === 'results');
  const results = await Promise.all(
    sinks.map(async (sink) => ({ sink, rows: await latestResults(id, sink, RESULTS_SHOWN) })),
  );
  return { status, explanation, results };
}
