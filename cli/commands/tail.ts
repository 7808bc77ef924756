import { setTimeout as sleep } from 'node:timers/promises';
import { type Client, ConnectionError, type JobStatus } from '../../sdk/client.js';
import { hasEnded } from '../../shared/api/job-state.js';
import { StrandlineError } from '../../shared/errors.js';
import { connect, findJob, type ClientFlags } from '../connect.js';
import { UsageError } from '../exit.js';
import { printLine } from '../show/output.js';
import { counted, showWarnings } from '../show/text.js';

interface TailFlags extends ClientFlags {
  after?: number;
  follow: boolean;
  table?: boolean;
  partial?: boolean;
}

const RETRY_MS = 500;

/** It follows a job through a restart of the coordinator, going on from the last row that it printed. */
export default async function tail(job: string, sinkId: string | undefined, flags: TailFlags): Promise<void> {
  const client = connect(flags);
  const found = await findJob(client, job);
  const sink = sinkId ?? onlyResultsSink(found);
  if (flags.table) return printTable(client, found, sink, flags);
  const { follow } = flags;
  let { after } = flags;

  for (let wasConnected = true; ; await sleep(RETRY_MS)) {
    try {
      const { state, error } = await client.status(found.id);
      wasConnected = true;
      for await (const row of client.results(found.id, sink, { after, follow })) {
        if (row.missed)
          console.error(`strandline: Missed ${counted(row.missed, 'row')}, which ${sink} no longer keeps.`);
        await printLine(JSON.stringify(flags.json ? row : row.value));
        after = row.seq;
      }
      if (error) throw new StrandlineError(error.code, `The job failed: ${error.message}`);
      // Only rows that were read after the job's end are known to be the last.
      if (!follow || hasEnded(state)) return;
    } catch (error) {
      if (!follow || !(error instanceof ConnectionError)) throw error;
      if (wasConnected) console.error(`strandline: ${error.message} Trying again.`);
      wasConnected = false;
    }
  }
}

async function printTable(client: Client, job: JobStatus, sink: string, { partial }: TailFlags): Promise<void> {
  for await (const row of client.table(job.id, sink, { partial })) await printLine(JSON.stringify(row));
  for (const warning of showWarnings(job.warnings)) console.error(warning);
  if (job.error) throw new StrandlineError(job.error.code, `The job failed: ${job.error.message}`);
}

function onlyResultsSink({ name, nodes }: JobStatus): string {
  // An earlier release's coordinator does not say which sinks it serves, so any of them may be the one.
  const [sink, ...others] = Object.keys(nodes).filter((id) => nodes[id]!.served ?? nodes[id]!.type === 'sink');
  if (sink === undefined) throw new UsageError(`${name} has no sink of type "results", so there is nothing to tail.`);
  if (others.length > 0) throw new UsageError(`Say which sink of ${name} to tail: ${[sink, ...others].join(', ')}.`);
  return sink;
}
