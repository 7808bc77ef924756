/** A coordinator in this process, for the workers that this process has started. */
import { setTimeout as sleep } from 'node:timers/promises';
import { Client } from '../../sdk/client.js';
import type { FileAccess } from '../../worker/contracts/context.js';
import { serverAccess } from '../access-flags.js';
import type { CoordinatorFlags, JobLimitFlags } from '../servers.js';
import type { LocalWorkers } from './local-workers.js';

export interface LocalCluster {
  url: string;
  client: Client;
  /** Lets a failed job go on from its last checkpoint. Call it before `admitWorkers`. */
  retry: (job: string) => Promise<void>;
  /** Rejects if the coordinator stops by itself, or a worker cannot start. */
  failed: Promise<never>;
  /** Resolves once all have joined, so that a job is spread over them all. Until this is called, no stored job resumes. */
  admitWorkers(options: {
    files: FileAccess;
    advertise?: string | undefined;
    scratch?: string | undefined;
  }): Promise<void>;
  close(): Promise<void>;
}

const JOIN_POLL_MS = 5;

export async function startLocalCluster(
  workers: LocalWorkers,
  flags: CoordinatorFlags & JobLimitFlags,
  coordinatorLogLevel = flags.logLevel,
): Promise<LocalCluster> {
  const access = serverAccess(flags);
  const { launchCoordinator } = await import('../launch-coordinator.js');
  const coordinator = await launchCoordinator({ ...flags, logLevel: coordinatorLogLevel }, access);
  const { url, retry } = coordinator;
  const client = new Client({ url, ...access });
  const failed = Promise.race([coordinator.failed, workers.failed]);
  failed.catch(() => {});
  return {
    url,
    client,
    retry,
    failed,
    async admitWorkers({ scratch, ...options }) {
      const { host, threads, jobMemory: jobMemoryMb, logLevel } = flags;
      const settings = { ...options, coordinatorUrl: url, host, port: 0, access, threads, jobMemoryMb, logLevel };
      workers.join({ settings, scratch });
      while ((await client.workers()).length < workers.count) await Promise.race([sleep(JOIN_POLL_MS), failed]);
    },
    async close() {
      // Before the workers, or it would report them as lost.
      await coordinator.close();
      await workers.end('close');
    },
  };
}
