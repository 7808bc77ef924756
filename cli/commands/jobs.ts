import { connect, type ClientFlags } from '../connect.js';
import { printAnswer } from '../show/output.js';
import { showState, totalsOf } from '../show/status.js';
import { showTable, showTime } from '../show/text.js';

export default async function listJobs(flags: ClientFlags): Promise<void> {
  const jobs = await connect(flags).jobs();
  const rows = jobs.map((job) => {
    const { read, late, rejected } = totalsOf(job);
    return [job.id, job.name, showState(job), read, late, rejected, showTime(job.submittedAt)];
  });
  printAnswer(flags, { jobs }, showTable(['ID', 'NAME', 'STATE', 'READ', 'LATE', 'REJECTED', 'SUBMITTED'], rows));
}
