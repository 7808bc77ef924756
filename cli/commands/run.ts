import { LocalWorkers } from '../local/local-workers.js';
import type { RunFlags } from '../run/run-job.js';

export default async function run(path: string, flags: RunFlags): Promise<void> {
  // The workers load on other cores while this process loads the rest.
  const workers = new LocalWorkers(flags.workers);
  const { runJob } = await import('../run/run-job.js');
  process.exitCode = await runJob(path, workers, flags);
}
