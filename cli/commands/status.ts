import { connect, findJob, type ClientFlags } from '../connect.js';
import { printAnswer } from '../show/output.js';
import { showStatus } from '../show/status.js';

export default async function printStatus(job: string, flags: ClientFlags): Promise<void> {
  const status = await findJob(connect(flags), job);
  printAnswer(flags, status, showStatus(status));
}
