/** `strandline run`, from the job's file to the exit status. */
import { randomUUID } from 'node:crypto';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Client, JobStatus } from '../../sdk/client.js';
import { hasEnded } from '../../shared/api/job-state.js';
import { planJob } from '../../shared/job/plan-job.js';
import type { ClientAccessFlags } from '../access-flags.js';
import { readJobFile } from '../job-file.js';
import { startLocalCluster } from '../local/local-cluster.js';
import type { LocalWorkers } from '../local/local-workers.js';
import type { JobLimitFlags } from '../servers.js';
import { exitStatusOf, interruption } from '../signals.js';
import { withResultsPrinted } from './print-results.js';
import { ProgressLine } from './progress-line.js';
import { findEarlierRun } from './resume.js';
import { outcomeOf, showSummary } from './summary.js';

export interface RunFlags extends JobLimitFlags, ClientAccessFlags {
  workers: number;
  data?: string;
  port?: number;
  logLevel: string;
}

/** Polling starts fast, for the sake of small jobs, and slows down to leave the cores to large ones. */
const POLL_MS = { first: 10, slowest: 100 };

export async function runJob(path: string, workers: LocalWorkers, flags: RunFlags): Promise<number> {
  const document = await readJobFile(path);
  const plan = planJob(document);
  const httpSources = plan.nodes.filter((node) => node.type === 'source' && node.connector.type === 'http');
  const isServed = flags.port !== undefined || httpSources.length > 0;

  const interrupted = interruption();
  const data = flags.data ?? temporaryFolder();
  // Its jobs may use any of this user's files, so a cluster that nobody is meant to call lets nobody in.
  const token = isServed ? flags.token : randomUUID();
  const port = flags.port ?? 0;
  const cluster = await startLocalCluster(workers, { ...flags, host: '127.0.0.1', port, data, token, code: true });
  const { client } = cluster;
  const progress = new ProgressLine(process.stderr);
  workers.beforeOutput = () => progress.clear();

  try {
    const earlier = flags.data === undefined ? undefined : await findEarlierRun(client, flags.data, document);
    const files = { root: process.cwd(), confined: false };
    await cluster.admitWorkers({ files, scratch: flags.data === undefined ? data : undefined });
    const { id } = earlier ?? (await client.submit(withResultsPrinted(document, plan, { keep: isServed })));
    if (isServed) console.error(`Job ${id} is at ${cluster.url}`);
    for (const source of httpSources) {
      console.error(`Post lines to ${cluster.url}/v1/jobs/${id}/sources/${source.id}/records`);
    }

    const { status, signal } = await follow(client, id, Promise.race([interrupted, cluster.failed]), (each) => {
      progress.show(each);
    });
    progress.clear();
    await cluster.close(signal === undefined ? 'close' : 'leave');

    console.error(showSummary(status));
    if (signal === undefined) return outcomeOf(status);
    if (flags.data !== undefined) console.error('Run the same command again to go on from the last checkpoint.');
    return exitStatusOf(signal);
  } finally {
    progress.clear();
    await cluster.close();
  }
}

/** Hands on the job's status again and again, until the job ends or a signal comes. */
async function follow(
  client: Client,
  id: string,
  interrupted: Promise<NodeJS.Signals>,
  onStatus: (status: JobStatus) => void | Promise<void>,
): Promise<{ status: JobStatus; signal: NodeJS.Signals | undefined }> {
  // Racing one long-lived promise at each turn would leak.
  let isInterrupted = false;
  void interrupted.catch(() => {}).then(() => (isInterrupted = true));
  for (let pollMs = POLL_MS.first; ; pollMs = Math.min(pollMs + 1, POLL_MS.slowest)) {
    const signal = isInterrupted ? await interrupted : undefined;
    const status = await client.status(id);
    if (hasEnded(status.state)) return { status, signal: undefined };
    if (signal !== undefined) return { status, signal };
    await onStatus(status);
    await sleep(pollMs);
  }
}

function temporaryFolder(): string {
  const folder = mkdtempSync(join(tmpdir(), 'strandline-run-'));
  process.on('exit', () => rmSync(folder, { recursive: true, force: true, maxRetries: 3 }));
  return folder;
}
