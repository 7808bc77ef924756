import { startWorker } from '../worker/host/worker.js';
import { createLog } from './log.js';

/** Plain data, so that it can be sent to a child process. */
export type WorkerSettings = Omit<Parameters<typeof startWorker>[0], 'log' | 'threadEntry'> & { logLevel: string };

/** This code is bundled into `dist/chunks`, as it has two callers. */
const THREAD_ENTRY = new URL('../job-thread.js', import.meta.url);

export async function launchWorker({ logLevel, ...settings }: WorkerSettings): ReturnType<typeof startWorker> {
  return startWorker({ ...settings, threadEntry: THREAD_ENTRY, log: await createLog('worker', logLevel) });
}
