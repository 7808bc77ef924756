import { connect, findJob, type ClientFlags } from '../connect.js';
import { printAnswer } from '../show/output.js';

export default async function stop(job: string, flags: ClientFlags & { drain?: boolean }): Promise<void> {
  const client = connect(flags);
  const savepoint = await client.stop((await findJob(client, job)).id, { drain: flags.drain });
  printAnswer(flags, { savepoint }, savepoint);
}
