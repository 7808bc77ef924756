import { StrandlineError } from '../../shared/errors.js';
import { serverAccess } from '../access-flags.js';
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
  const refusal = await Promise.race([interrupted.then(() => undefined), worker.refused]);
  if (refusal) throw new StrandlineError(refusal.code, refusal.message);
  await worker.leave();
}
