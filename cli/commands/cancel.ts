import { connect, findJob, type ClientFlags } from '../connect.js';
import { printAnswer } from '../show/output.js';

export default async function cancel(job: string, flags: ClientFlags): Promise<void> {
  const client = connect(flags);
  const status = await client.cancel((await findJob(client, job)).id);
  printAnswer(flags, status, `${status.id} is ${status.state}`);
}
