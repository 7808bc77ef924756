/** A worker's own series. Those of jobs are the coordinator's, so that nothing is counted twice. */
import type { Metric } from '../../shared/metrics.js';

export interface WorkerFigures {
  joined: boolean;
  jobs: number;
  peers: number;
  sentBytes: number;
  receivedBytes: number;
}

function single(name: string, help: string, figure: keyof WorkerFigures): Metric<WorkerFigures> {
  return { name, help, read: (figures) => [[{}, Number(figures[figure])]] };
}

export const workerMetrics: Metric<WorkerFigures>[] = [
  single('strandline_worker_joined', 'Whether the worker is part of a cluster.', 'joined'),
  single('strandline_worker_jobs', 'Jobs that have subtasks on the worker.', 'jobs'),
  single('strandline_exchange_peers', 'Other workers that the worker has a link to.', 'peers'),
  single('strandline_exchange_sent_bytes_total', 'Bytes sent to other workers.', 'sentBytes'),
  single('strandline_exchange_received_bytes_total', 'Bytes received from other workers.', 'receivedBytes'),
];
