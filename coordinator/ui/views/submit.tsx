import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { DryRun } from '../../../shared/api/requests.js';
import type { JobStatus } from '../../../shared/api/status.js';
import { call } from '../api.js';
import { useAction } from '../hooks.js';
import { Outcome } from '../parts/basics.js';

const EXAMPLE = `# Made-up records, up to 8 s out of order, against a delay of 2 s: some will be late.
name: demo
parallelism: 2
sources:
  events:
    type: generator
    rate: 1000
    keys: 5
    disorder: 8s
    time: { field: ts }
    watermark: { type: bounded, delay: 2s }
steps:
  totals:
    type: window
    input: events
    key: key
    window: { type: tumbling, size: 5s }
    aggregates:
      n: count()
      total: sum(value)
sinks:
  out: { type: results, input: totals }
`;

/** What was typed outlives a visit to another view, or a refused token. */
let draft = EXAMPLE;

export function Submit(): VNode {
  const [savepoint, setSavepoint] = useState('');
  const { busy, outcome, run } = useAction();

  function post<T>(query: Record<string, string>): Promise<T> {
    const from = savepoint.trim();
    return call<T>('POST', `jobs?${new URLSearchParams(from === '' ? query : { ...query, from })}`, draft);
  }
  const check = (): void =>
    run(async () => {
      const { name, nodes, guarantee, warnings } = await post<DryRun>({ dryRun: 'true' });
      const verdict = `${name} is valid: ${Object.keys(nodes).length} nodes, guarantee: ${guarantee}.`;
      return [verdict, ...warnings].join(' Warning: ');
    });
  function submit(event: Event): void {
    event.preventDefault();
    run(async () => {
      location.hash = `#/jobs/${(await post<JobStatus>({})).id}`;
    });
  }

  return (
    <>
      <header class="title">
        <div>
          <h1>Submit a job</h1>
          <p class="muted">
            YAML or JSON. For a TypeScript job, paste what <code>strandline build</code> prints.
          </p>
        </div>
      </header>
      <form class="card stack" onSubmit={submit} aria-busy={busy}>
        <textarea
          aria-label="Job document"
          rows={23}
          spellcheck={false}
          required
          value={draft}
          onInput={(event) => (draft = event.currentTarget.value)}
        />
        <Outcome outcome={outcome} />
        <div class="row">
          <input
            class="grow"
            aria-label="Savepoint to start from"
            placeholder="Savepoint to start from (optional)"
            value={savepoint}
            onInput={(event) => setSavepoint(event.currentTarget.value)}
          />
          <button type="button" onClick={check}>
            Check
          </button>
          <button class="primary">Submit</button>
        </div>
      </form>
    </>
  );
}
