import { setTimeout as sleep } from 'node:timers/promises';
import { hasEnded } from '../../shared/api/job-state.js';
import { StrandlineError } from '../../shared/errors.js';
import { connect, findJob, type ClientFlags } from '../connect.js';
import { printLine } from '../show/output.js';
import { plainText } from '../show/text.js';
import { TraceTable } from '../show/trace.js';
import { exitStatusOf, interruption } from '../signals.js';

interface TraceFlags extends ClientFlags {
  key?: string;
  sample?: number;
  follow: boolean;
}

const POLL_MS = 200;

export default async function trace(job: string, flags: TraceFlags): Promise<void> {
  const client = connect(flags);
  const { id, name, state } = await findJob(client, job);
  const table = new TraceTable(flags.json);
  let signal: NodeJS.Signals | undefined;
  void interruption().then((received) => (signal = received));

  const first = await client.trace(id, { key: flags.key, sample: flags.sample });
  if (!first.on) throw new StrandlineError('JOB_ENDED', `${plainText(name)} is ${state}, and was not being traced.`);
  const filter = JSON.stringify(first.filter);
  if (flags.follow && !hasEnded(state))
    console.error(`Tracing ${plainText(name)}${describe(first.filter)}. Ctrl-C ends the trace, not the job.`);
  for (const line of table.linesFor(first)) await printLine(line);

  for (let isOver = hasEnded(state) || !flags.follow; !isOver && signal === undefined;) {
    await sleep(POLL_MS);
    isOver = hasEnded((await client.status(id)).state);
    const next = await client.trace(id, { after: table.lastSeq });
    if (JSON.stringify(next.filter) !== filter) {
      throw new StrandlineError(
        'TRACE_REPLACED',
        'A job has one trace, and this one was ended or replaced by another.',
      );
    }
    for (const line of table.linesFor(next)) await printLine(line);
  }
  if (signal === undefined) return;
  await client.endTrace(id);
  process.exitCode = exitStatusOf(signal);
}

function describe({ key, sample }: { key?: string | undefined; sample?: number | undefined }): string {
  const parts = [
    key !== undefined && `the key ${JSON.stringify(key)}`,
    sample !== undefined && `a sample of ${sample}`,
  ];
  return parts.map((part) => (part ? `, ${part}` : '')).join('');
}
