/** `strandline run`, from the job's file to the exit status. */
import { randomUUID } from 'node:crypto';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Client, JobStatus } from '../../sdk/client.js';
import { hasEnded } from '../../shared/api/job-state.js';
import { postedLogOf } from '../../shared/job/connectors/logs.js';
import { planJob } from '../../shared/job/plan-job.js';
import type { ClientAccessFlags } from '../access-flags.js';
import { readJobFile } from '../job-file.js';
import { startLocalCluster } from '../local/local-cluster.js';
import type { LocalWorkers } from '../local/local-workers.js';
import type { JobLimitFlags } from '../servers.js';
import { plainText } from '../show/text.js';
import { exitStatusOf, interruption } from '../signals.js';
import { commentary } from './commentary.js';
import { withResultsPrinted } from './print-results.js';
import { ProgressLine } from './progress-line.js';
import { findEarlierRun } from './resume.js';
import { outcomeOf, showSummary } from './summary.js';

export interface RunFlags extends JobLimitFlags, ClientAccessFlags {
  workers: number;
  data?: string;
  port?: number;
  trace?: boolean;
  logLevel: string;
}

/** Polling starts fast, for the sake of small jobs, and slows down to leave the cores to large ones. */
const POLL_MS = { first: 10, slowest: 100 };

export async function runJob(path: string, workers: LocalWorkers, flags: RunFlags): Promise<number> {
  const document = await readJobFile(path);
  const plan = planJob(document);
  const postedSources = plan.nodes.filter(postedLogOf);
  const isServed = flags.port !== undefined || postedSources.length > 0;

  const interrupted = interruption();
  const data = flags.data ?? temporaryFolder();
  // Its jobs may use any of this user's files, so a cluster that nobody is meant to call lets nobody in.
  const token = isServed ? flags.token : randomUUID();
  const port = flags.port ?? 0;
  const settings = { ...flags, host: '127.0.0.1', port, data, token, code: true };
  // The coordinator warns of restarts and failures, which a run tells in its own words.
  const cluster = await startLocalCluster(workers, settings, flags.logLevel === 'warn' ? 'error' : flags.logLevel);
  const { client } = cluster;
  const progress = new ProgressLine(process.stderr);
  workers.beforeOutput = () => progress.clear();

  try {
    const earlier = flags.data === undefined ? undefined : await findEarlierRun(cluster, flags.data, document);
    const files = { root: process.cwd(), confined: false };
    if (earlier && flags.trace) await client.trace(earlier.id);
    await cluster.admitWorkers({ files, scratch: flags.data === undefined ? data : undefined });
    const { id } =
      earlier ?? (await client.submit(withResultsPrinted(document, plan, { keep: isServed }), { trace: flags.trace }));
    if (isServed) console.error(`Job ${id} is at ${cluster.url}`);
    for (const source of postedSources) {
      console.error(`Post lines to ${cluster.url}/v1/jobs/${id}/sources/${source.id}/records`);
    }

    const comment = commentary(client, id, progress, flags.trace ?? false);
    const tellRestarts = restartTeller(progress, earlier);
    const signal = await follow(client, id, Promise.race([interrupted, cluster.failed]), async (each) => {
      tellRestarts(each);
      await comment(each);
      progress.show(each);
    });
    progress.clear();
    if (signal !== undefined) await workers.end('leave');
    const status = await client.status(id);
    await comment(status);
    // The summary comes after the last of the workers' lines.
    await cluster.close();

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
): Promise<NodeJS.Signals | undefined> {
  // Racing one long-lived promise at each turn would leak.
  let isInterrupted = false;
  void interrupted.catch(() => {}).then(() => (isInterrupted = true));
  for (let pollMs = POLL_MS.first; ; pollMs = Math.min(pollMs + 1, POLL_MS.slowest)) {
    if (isInterrupted) return interrupted;
    const status = await client.status(id);
    if (hasEnded(status.state)) return undefined;
    await onStatus(status);
    await sleep(pollMs);
  }
}

function restartTeller(progress: ProgressLine, earlier: JobStatus | undefined): (status: JobStatus) => void {
  let toldAttempt = earlier?.restarts.at(-1)?.attempt ?? 0;
  return ({ restarts }) => {
    for (const { attempt, cause } of restarts.filter((restart) => restart.attempt > toldAttempt)) {
      progress.clear();
      console.error(`Restarting: ${plainText(cause.message)}`);
      toldAttempt = attempt;
    }
  };
}

function temporaryFolder(): string {
  const folder = mkdtempSync(join(tmpdir(), 'strandline-run-'));
  process.on('exit', () => rmSync(folder, { recursive: true, force: true, maxRetries: 3 }));
  return folder;
}
