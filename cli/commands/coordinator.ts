import { serverAccess } from '../access-flags.js';
import { launchCoordinator } from '../launch-coordinator.js';
import type { CoordinatorFlags } from '../servers.js';
import { interruption } from '../signals.js';

export default async function runCoordinator(flags: CoordinatorFlags): Promise<void> {
  const interrupted = interruption();
  const coordinator = await launchCoordinator(flags, serverAccess(flags));
  await Promise.race([interrupted, coordinator.failed]);
  await coordinator.close();
}
