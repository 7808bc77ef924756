/** A job's name and state, and what can be done to it. */
import type { VNode } from 'preact';
import { useRef, useState } from 'preact/hooks';
import { hasEnded } from '../../../shared/api/job-state.js';
import type { JobStatus } from '../../../shared/api/status.js';
import { call, jobPath } from '../api.js';
import { formatAgo } from '../format.js';
import { useAction } from '../hooks.js';
import { Outcome, StatePill } from './basics.js';

export function JobHeader({ status }: { status: JobStatus }): VNode {
  const { id, name, state, guarantee, attempt, submittedAt, nodes, savepoints, restarts } = status;
  const { busy, outcome, run } = useAction();
  const [parallelism, setParallelism] = useState(() =>
    String(Math.max(...Object.values(nodes).map((node) => node.parallelism))),
  );
  const dialog = useRef<HTMLDialogElement>(null);
  const isOver = hasEnded(state);

  const savepoint = (): void =>
    run(async () => `Saved as ${(await call<{ savepoint: string }>('POST', jobPath(id, 'savepoints'))).savepoint}`);
  function rescale(event: Event): void {
    event.preventDefault();
    run(async () => {
      await call('POST', jobPath(id, 'rescale'), { parallelism: Number(parallelism) });
      return `Rescaled to a parallelism of ${parallelism}.`;
    });
  }
  const end = (): void =>
    run(async () => {
      await (isOver ? call('DELETE', jobPath(id)) : call('POST', jobPath(id, 'cancel')));
      if (isOver) location.hash = '#/jobs';
    });
  const [verb, cost] = isOver
    ? ['Forget', 'Its checkpoints and kept results are removed. Its savepoints stay.']
    : ['Cancel', 'Its open windows will not fire. Take a savepoint first if you want to go on from here later.'];

  return (
    <>
      <header class="title">
        <div class="grow">
          <h1>
            {name} <StatePill state={state} />
          </h1>
          <p class="muted">
            <code>{id}</code> · guarantee: {guarantee} · attempt {attempt} · submitted {formatAgo(submittedAt)}
          </p>
          {restarts.length > 0 && <p class="muted">Last restart: {restarts.at(-1)!.cause.message}</p>}
          {savepoints.length > 0 && (
            <p class="muted">
              Latest savepoint: <code>{savepoints.at(-1)!.id}</code>
            </p>
          )}
        </div>
        <div class="row" aria-busy={busy}>
          {!isOver && (
            <>
              <form class="row joined" onSubmit={rescale}>
                <input
                  type="number"
                  min={1}
                  required
                  aria-label="Parallelism"
                  value={parallelism}
                  onInput={(event) => setParallelism(event.currentTarget.value)}
                />
                <button>Rescale</button>
              </form>
              <button onClick={savepoint}>Savepoint</button>
            </>
          )}
          <button class="danger" onClick={() => dialog.current!.showModal()}>
            {verb}…
          </button>
        </div>
      </header>
      <Outcome outcome={outcome} />
      <dialog ref={dialog} class="card" aria-label={`${verb} this job?`}>
        <h2>{verb} this job?</h2>
        <p>{cost}</p>
        <form method="dialog" class="row">
          <button>Keep it</button>
          <button class="danger" onClick={end}>
            {verb} the job
          </button>
        </form>
      </dialog>
    </>
  );
}
