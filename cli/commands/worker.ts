import { serverAccess } from '../access-flags.js';
import { rejectionOf } from '../exit.js';
import { httpUrl } from '../http-url.js';
import { launchWorker } from '../launch-worker.js';
import { confinedTo, type JobLimitFlags, type ServerFlags } from '../servers.js';
import { interruption } from '../signals.js';

interface WorkerFlags extends ServerFlags, JobLimitFlags {
  coordinator: string;
  port: number;
  advertise?: string;
  files: string;
}

export default async function runWorker(flags: WorkerFlags): Promise<void> {
  const interrupted = interruption();
  const worker = await launchWorker({
    coordinatorUrl: httpUrl(flags.coordinator, '--coordinator'),
    host: flags.host,
    port: flags.port,
    advertise: flags.advertise,
    access: serverAccess(flags),
    files: confinedTo(flags.files),
    threads: flags.threads,
    jobMemoryMb: flags.jobMemory,
    logLevel: flags.logLevel,
  });
  await Promise.race([interrupted, rejectionOf(worker.refused)]);
  await worker.leave();
}
