import { connect, findJob, type ClientFlags } from '../connect.js';
import { UsageError } from '../exit.js';
import { printAnswer } from '../show/output.js';

export default async function rescale(
  job: string,
  argument: string | undefined,
  flags: ClientFlags & { parallelism?: string },
): Promise<void> {
  const parallelism = argument ?? flags.parallelism ?? '';
  if (!/^[1-9]\d*$/.test(parallelism)) {
    throw new UsageError(`Give the new parallelism as a whole number, 1 or more: strandline rescale ${job} 4`);
  }
  const client = connect(flags);
  const status = await client.rescale((await findJob(client, job)).id, Number(parallelism));
  printAnswer(flags, status, `${status.id} has parallelism ${parallelism}`);
}
