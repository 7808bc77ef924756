import { connect, findJob, type ClientFlags } from '../connect.js';
import { printAnswer } from '../show/output.js';

export default async function takeSavepoint(job: string, flags: ClientFlags): Promise<void> {
  const client = connect(flags);
  const savepoint = await client.savepoint((await findJob(client, job)).id);
  printAnswer(flags, { savepoint }, savepoint);
}
