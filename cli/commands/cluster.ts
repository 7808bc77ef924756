import { startLocalCluster } from '../local/local-cluster.js';
import { LocalWorkers } from '../local/local-workers.js';
import { confinedTo, type CoordinatorFlags, type JobLimitFlags } from '../servers.js';
import { counted } from '../show/text.js';
import { interruption } from '../signals.js';

interface ClusterFlags extends CoordinatorFlags, JobLimitFlags {
  workers: number;
  files: string;
  advertise?: string;
}

export default async function runCluster(flags: ClusterFlags): Promise<void> {
  const files = confinedTo(flags.files);
  const interrupted = interruption();
  const workers = new LocalWorkers(flags.workers);
  const cluster = await startLocalCluster(workers, flags);
  try {
    await cluster.admitWorkers({ files, advertise: flags.advertise });
    console.error(`A cluster with ${counted(flags.workers, 'worker')} is ready at ${cluster.url}. Ctrl-C stops it.`);
    await Promise.race([interrupted, cluster.failed]);
    await workers.end('leave');
  } finally {
    await cluster.close();
  }
}
