/** Which of the jobs in `--data`, if any, is an earlier run of the same document. */
import { createHash } from 'node:crypto';
import type { JobStatus } from '../../sdk/client.js';
import { hasEnded } from '../../shared/api/job-state.js';
import { StrandlineError } from '../../shared/errors.js';
import { openStorage } from '../../shared/storage/open-storage.js';
import { decodeObject, encodeObject, STATE_DAMAGED } from '../../shared/storage/stored-object.js';
import { UsageError } from '../exit.js';
import type { LocalCluster } from '../local/local-cluster.js';
import { dataLocation } from '../servers.js';

/** Stored before the job is submitted, so that no crash leaves a job without it. */
interface RunRecord {
  documentHash: string;
  /** The run's job is the one that is not among these. */
  olderJobs: string[];
}

const RUN_KEY = 'run/latest';
const START_OVER = 'To start over, which may write rows again, give --data another folder.';

/** Returns the job to follow, or else records that a new one is about to be submitted. */
export async function findEarlierRun(
  { client, retry }: LocalCluster,
  data: string,
  document: unknown,
): Promise<JobStatus | undefined> {
  const storage = await openStorage(dataLocation(data));
  const documentHash = createHash('sha256').update(JSON.stringify(document)).digest('hex');
  const jobs = await client.jobs();
  const record = decodeRecord(await storage.read(RUN_KEY), data);
  const earlier =
    record?.documentHash === documentHash ? jobs.find(({ id }) => !record.olderJobs.includes(id)) : undefined;

  const other = jobs.find((job) => job !== earlier && !hasEnded(job.state));
  if (other && !record) {
    throw new UsageError(
      `${data} holds an unfinished job, ${other.name}, but no ${RUN_KEY} to say that this command started it. ` +
        waysOnWithoutRecord(data),
    );
  }
  if (other) {
    throw new UsageError(
      `${data} holds an unfinished job, ${other.name}, whose document differs from this one. ` +
        'Run that one as it was, or give --data another folder.',
    );
  }
  if (earlier?.state === 'finished') {
    console.error(`${earlier.name} has already finished in ${data}. To run it again, give --data another folder.`);
    return earlier;
  }
  if (earlier && !hasEnded(earlier.state)) {
    const from = earlier.lastCheckpoint
      ? `checkpoint ${earlier.lastCheckpoint.id}`
      : 'its start, as it has no checkpoint';
    console.error(`Resuming ${earlier.name} from ${from}.`);
    return earlier;
  }
  // A job that cannot be read shows as failed, but never ended.
  if (earlier?.error && earlier.endedAt === null) {
    throw new StrandlineError(
      earlier.error.code,
      `The last run in ${data} cannot be resumed. ${earlier.error.message} ${START_OVER}`,
    );
  }
  if (earlier?.state === 'failed' && earlier.lastCheckpoint) {
    console.error(`Trying ${earlier.name} again from checkpoint ${earlier.lastCheckpoint.id}. ${START_OVER}`);
    await retry(earlier.id);
    return client.status(earlier.id);
  }
  if (earlier?.lastCheckpoint) {
    console.error(
      `The last run of ${earlier.name} ended as ${earlier.state}. Starting over, so rows may be written again.`,
    );
  }
  if (!record && jobs.length > 0) {
    console.error(`${data} holds ended jobs, but no ${RUN_KEY}. Starting a new job, so rows may be written again.`);
  }
  await storage.remove(RUN_KEY);
  await storage.create(RUN_KEY, encodeObject('run', { documentHash, olderJobs: jobs.map(({ id }) => id) }));
  return undefined;
}

function decodeRecord(stored: Uint8Array | undefined, data: string): RunRecord | undefined {
  try {
    return stored && decodeObject<RunRecord>('run', stored, RUN_KEY);
  } catch (error) {
    if (!(error instanceof StrandlineError && error.code === STATE_DAMAGED)) throw error;
    throw new StrandlineError(
      error.code,
      `The last run in ${data} cannot be resumed. ${error.message} ${waysOnWithoutRecord(data)}`,
    );
  }
}

function waysOnWithoutRecord(data: string): string {
  return `Put that file back, or finish the job with strandline cluster --data ${data}. ${START_OVER}`;
}
