/** What `strandline run` says of a job while it runs: its trace if asked for, its warnings, and why it stalls. */
import type { Client, JobStatus } from '../../sdk/client.js';
import { plainText, showWarnings } from '../show/text.js';
import { TraceTable } from '../show/trace.js';
import type { ProgressLine } from './progress-line.js';
import { StallWatch } from './stall-watch.js';
import { WarningWatch } from './warning-watch.js';

/** Returns a function that prints what is new since its last call. */
export function commentary(
  client: Client,
  id: string,
  progress: ProgressLine,
  isTraced: boolean,
): (status: JobStatus) => Promise<void> {
  const table = new TraceTable();
  const stalls = new StallWatch(() => client.explain(id));
  const warnings = new WarningWatch();
  return async (status) => {
    const lines = isTraced ? table.linesFor(await client.trace(id, { after: table.lastSeq })) : [];
    lines.push(...showWarnings(warnings.check(status)));
    const stall = await stalls.check(status);
    if (stall !== undefined) lines.push(`strandline: ${plainText(stall)}`);
    if (lines.length === 0) return;
    progress.clear();
    console.error(lines.join('\n'));
  };
}
