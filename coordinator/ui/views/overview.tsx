import type { VNode } from 'preact';
import type { JobStatus, NodeStatus } from '../../../shared/api/status.js';
import type { WorkerStatus } from '../../../shared/api/workers.js';
import { levelOf } from '../../../shared/time/minimum.js';
import { call } from '../api.js';
import { formatAgo, formatCount, formatTime } from '../format.js';
import { usePolled } from '../hooks.js';
import { Card, type Column, Pill, StatePill, Table } from '../parts/basics.js';

function total(title: string, read: (node: NodeStatus) => number): Column<JobStatus> {
  return {
    title,
    kind: 'number',
    cell: (job) => formatCount(Object.values(job.nodes).reduce((sum, node) => sum + read(node), 0)),
  };
}

/** Time has passed for the job when it has passed at every sink. */
function watermarkOf(job: JobStatus): number | null {
  const sinks = Object.values(job.nodes).filter((node) => node.type === 'sink');
  return sinks.find((sink) => sinks.every((other) => levelOf(sink) <= levelOf(other)))?.watermark ?? null;
}

const JOB_COLUMNS: Column<JobStatus>[] = [
  { title: 'Job', cell: (job) => <a href={`#/jobs/${job.id}`}>{job.name}</a> },
  {
    title: 'State',
    cell: ({ state, warnings }) => (
      <>
        <StatePill state={state} />{' '}
        {warnings.length > 0 && <Pill tone="warn">{warnings.length === 1 ? 'warning' : 'warnings'}</Pill>}
      </>
    ),
  },
  { title: 'Watermark', kind: 'code', cell: (job) => formatTime(watermarkOf(job)) },
  total('Read', (node) => (node.type === 'source' ? node.in : 0)),
  total('Written', (node) => (node.type === 'sink' ? node.in : 0)),
  total('Late', (node) => node.late),
  total('Rejected', (node) => node.rejected),
  { title: 'Submitted', kind: 'number', cell: (job) => formatAgo(job.submittedAt) },
];

const WORKER_COLUMNS: Column<WorkerStatus>[] = [
  { title: 'Worker', kind: 'code', cell: (worker) => worker.id },
  { title: 'State', cell: ({ state }) => <Pill tone={state === 'active' ? 'good' : 'warn'}>{state}</Pill> },
  { title: 'Address', kind: 'code', cell: (worker) => worker.address },
  { title: 'Threads', kind: 'number', cell: (worker) => worker.threads },
  { title: 'Jobs', kind: 'number', cell: (worker) => worker.jobs.length },
  { title: 'Slots', kind: 'number', cell: (worker) => worker.slots },
  { title: 'Joined', kind: 'number', cell: (worker) => formatAgo(worker.joinedAt) },
];

export function Overview({ workers }: { workers: WorkerStatus[] }): VNode | null {
  const jobs = usePolled('jobs', () => call<{ jobs: JobStatus[] }>('GET', 'jobs')).value?.jobs;
  if (!jobs) return null;
  const noJobs = (
    <>
      No jobs yet. <a href="#/submit">Submit one</a>, or learn event time in the <a href="#/playground">playground</a>.
    </>
  );
  const noWorkers = (
    <>
      No workers. Start one with <code>strandline worker --coordinator {location.origin}</code>
    </>
  );
  return (
    <>
      <header class="title">
        <h1 class="grow">Cluster</h1>
        <a class="button primary" href="#/submit">
          Submit a job
        </a>
      </header>
      <Card title="Jobs">
        <Table
          columns={JOB_COLUMNS}
          rows={jobs.toSorted((a, b) => b.submittedAt - a.submittedAt)}
          keyOf={(job) => job.id}
          empty={noJobs}
        />
      </Card>
      <Card title="Workers">
        <Table columns={WORKER_COLUMNS} rows={workers} keyOf={(worker) => worker.id} empty={noWorkers} />
      </Card>
    </>
  );
}
