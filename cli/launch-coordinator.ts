import { type Coordinator, startCoordinator } from '../coordinator/coordinator.js';
import type { Access } from '../shared/access/access.js';
import { rejectionOf } from './exit.js';
import { createLog } from './log.js';
import { dataLocation, type CoordinatorFlags } from './servers.js';

export interface LaunchedCoordinator extends Pick<Coordinator, 'url' | 'retry'> {
  /** Rejects if it stops by itself, as when another has taken over its storage. */
  failed: Promise<never>;
  close(): Promise<void>;
}

export async function launchCoordinator(flags: CoordinatorFlags, access: Access): Promise<LaunchedCoordinator> {
  const log = await createLog('coordinator', flags.logLevel);
  const coordinator = await startCoordinator({
    host: flags.host,
    port: flags.port,
    data: dataLocation(flags.data),
    access,
    refusesCode: !flags.code,
    log,
  });
  const { url, retry } = coordinator;
  return { url, retry, failed: rejectionOf(coordinator.stopped), close: () => coordinator.close() };
}
