/** The last words of `strandline run`. */
import type { JobStatus } from '../../shared/api/status.js';
import { EXIT_FAILED } from '../exit.js';
import { showSetAside, totalsOf } from '../show/status.js';
import { counted, plainText, showCount, showWarnings } from '../show/text.js';

export function showSummary(status: JobStatus): string {
  const { name, state, error, startedAt, endedAt } = status;
  const warnings = showWarnings(status.warnings);
  if (error) {
    const cause = error.message.split('\n').map(plainText).join('\n');
    return [...warnings, `strandline: ${plainText(name)} failed: ${cause}`].join('\n');
  }

  const { read, late, rejected } = totalsOf(status);
  const took = startedAt === null || endedAt === null ? '' : ` in ${((endedAt - startedAt) / 1000).toFixed(1)} s`;
  const ending = { finished: `finished${took}`, stopped: 'was stopped', cancelled: 'was cancelled' }[state as string];
  const written = Object.entries(status.nodes).flatMap(([id, node]) =>
    node.type === 'sink' ? `${counted(node.in, 'row')} to ${id}` : [],
  );
  return [
    `${plainText(name)} ${ending ?? 'was interrupted'}: read ${counted(read, 'record')}, ` +
      `${showCount(late)} late, ${showCount(rejected)} rejected; ${written.join(', ')}.`,
    ...showSetAside(status),
    ...warnings,
    ...(rejectedEverything(status) ? ['strandline: Every record was rejected.'] : []),
  ].join('\n');
}

export function outcomeOf(status: JobStatus): number {
  return status.state === 'failed' || rejectedEverything(status) ? EXIT_FAILED : 0;
}

/** The sum alone would also blame a job with two branches that each reject half. */
function rejectedEverything(status: JobStatus): boolean {
  const { read, rejected } = totalsOf(status);
  const hasBlocker = Object.values(status.nodes).some((node) => node.in > 0 && node.rejected === node.in);
  return rejected >= read && hasBlocker && !reachedSink(status);
}

/** Whether a sink took records by some way on which they were not rejected. */
function reachedSink({ nodes }: JobStatus): boolean {
  const passing = Object.entries(nodes).filter(([, node]) => node.in > node.rejected);
  const reached = new Set(passing.flatMap(([id, node]) => (node.type === 'source' ? id : [])));
  for (const sender of reached) {
    for (const [id, { inputs }] of passing)
      if (inputs.some(({ from, port }) => from === sender && port !== 'rejected')) reached.add(id);
  }
  return [...reached].some((id) => nodes[id]!.type === 'sink');
}
