/** What the client commands share. */
import { ApiError, Client, type JobStatus } from '../sdk/client.js';
import { hasEnded } from '../shared/api/job-state.js';
import { clientAccess, type ClientAccessFlags } from './access-flags.js';
import { UsageError } from './exit.js';
import { httpUrl } from './http-url.js';

export interface ClientFlags extends ClientAccessFlags {
  url: string;
  json?: boolean;
}

export function connect(flags: ClientFlags): Client {
  return new Client({ url: httpUrl(flags.url, '--url'), ...clientAccess(flags) });
}

/** Finds a job by id or by name. Of several with one name, it means the one that runs, or else the latest. */
export async function findJob(client: Client, idOrName: string): Promise<JobStatus> {
  try {
    return await client.status(idOrName);
  } catch (error) {
    if (!(error instanceof ApiError) || error.status !== 404) throw error;
    const named = (await client.jobs()).filter((job) => job.name === idOrName);
    const live = named.filter((job) => !hasEnded(job.state));
    if (live.length > 1) {
      throw new UsageError(
        `${live.length} jobs are named ${idOrName}. Give an id: ${live.map((job) => job.id).join(', ')}.`,
      );
    }
    const found = live[0] ?? named.sort((a, b) => b.submittedAt - a.submittedAt)[0];
    if (found === undefined) throw error;
    return found;
  }
}
