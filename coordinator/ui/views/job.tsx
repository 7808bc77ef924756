import type { VNode } from 'preact';
import { hasEnded } from '../../../shared/api/job-state.js';
import type { NodeStatus } from '../../../shared/api/status.js';
import { Refusal } from '../api.js';
import { usePolled } from '../hooks.js';
import { Charts } from '../parts/charts.js';
import { ExplanationBanner } from '../parts/explanation.js';
import { Graph } from '../parts/graph.js';
import { JobHeader } from '../parts/job-header.js';
import { JobTrace } from '../parts/job-trace.js';
import { KeptState } from '../parts/kept-state.js';
import { CurrentTable, Results, Samples, windowOf } from '../parts/records.js';
import type { Span } from '../parts/timeline-layout.js';
import { Timeline } from '../parts/timeline.js';
import { watchJob } from '../watch-job.js';

export function JobView({ id }: { id: string }): VNode | null {
  const { value, error } = usePolled(id, () => watchJob(id));
  if (error instanceof Refusal && (!value || error.status === 404)) {
    return (
      <p class="card empty">
        {error.message} <a href="#/jobs">See all jobs.</a>
      </p>
    );
  }
  if (!value) return null;

  const { status, explanation, results, tables } = value;
  const isLive = !hasEnded(status.state);
  const firedBy = (step: string): Span[] =>
    results
      .filter(({ sink }) => status.nodes[sink]!.inputs.every((edge) => edge.from === step && edge.port === 'out'))
      .flatMap(({ rows }) => rows.flatMap((row) => windowOf(row) ?? []));

  return (
    <>
      <JobHeader status={status} />
      <ExplanationBanner explanation={explanation} />
      {Object.entries(status.nodes)
        .filter(([, node]) => node.type === 'window' && !hasCountWindows(node))
        .map(([step, node]) => (
          <Timeline key={step} title={`${step} in event time`} node={node} fired={firedBy(step)} />
        ))}
      <Graph nodes={status.nodes} />
      {isLive && <Charts status={status} />}
      {isLive && <KeptState nodes={status.nodes} />}
      {results.map(({ sink, rows }) => (
        <Results key={sink} title={`Results in ${sink}`} rows={rows} />
      ))}
      {tables.map((table) => (
        <CurrentTable key={table.sink} {...table} />
      ))}
      <Samples nodes={status.nodes} />
      {isLive && <JobTrace id={id} />}
    </>
  );
}

/** They are open, and have no place in event time. */
function hasCountWindows({ subtasks }: NodeStatus): boolean {
  return subtasks.some(({ keyedState }) => keyedState && keyedState.openWindows > 0 && keyedState.windows.length === 0);
}
