/** The frame around every view: navigation, the token, and word that the coordinator is gone. */
import type { VNode } from 'preact';
import { useLayoutEffect, useRef, useState } from 'preact/hooks';
import type { WorkerStatus } from '../../shared/api/workers.js';
import { call, type Connection, setToken, watchConnection } from './api.js';
import { usePolled, useRoute } from './hooks.js';
import { Playground } from './playground/playground.js';
import { JobView } from './views/job.js';
import { Overview } from './views/overview.js';
import { Submit } from './views/submit.js';

const SECTIONS = [
  ['jobs', 'Jobs'],
  ['submit', 'Submit'],
  ['playground', 'Playground'],
];

export function App(): VNode {
  const [section = 'jobs', id] = useRoute().filter(Boolean);
  const [connection, setConnection] = useState<Connection>();
  const [tokensTried, setTokensTried] = useState(0);
  const main = useRef<HTMLElement>(null);
  useLayoutEffect(() => watchConnection(setConnection), []);
  // A link that is followed takes its focus with it, so a keyboard would have to start again from the top.
  useLayoutEffect(() => {
    if (document.activeElement === document.body && location.hash) main.current!.focus({ preventScroll: true });
  }, [section, id]);
  const workers = usePolled(`${tokensTried}`, () => call<{ workers: WorkerStatus[] }>('GET', 'workers')).value?.workers;

  function view(): VNode | null {
    if (connection === 'needs-token' || connection === 'wrong-token') {
      return <TokenForm wasWrong={connection === 'wrong-token'} onSet={() => setTokensTried(tokensTried + 1)} />;
    }
    if (!workers) return null;
    if (section === 'submit') return <Submit />;
    if (section === 'playground') return <Playground lessonId={id} />;
    return id === undefined ? <Overview workers={workers} /> : <JobView key={id} id={id} />;
  }

  return (
    <>
      <header class="top">
        <a class="brand" href="#/jobs">
          <img src="ui/icon.svg" alt="" width="24" height="24" />
          Strandline
        </a>
        <nav aria-label="Sections">
          {SECTIONS.map(([name, title]) => (
            <a href={`#/${name}`} aria-current={name === section ? 'page' : undefined}>
              {title}
            </a>
          ))}
        </nav>
        {connection === 'connected' && workers && (
          <span class={`pill ${workers.length > 0 ? 'good' : 'warn'}`}>
            {workers.length} {workers.length === 1 ? 'worker' : 'workers'}
          </span>
        )}
      </header>
      {connection === 'gone' && (
        <p class="gone" role="alert">
          <strong>The coordinator does not answer.</strong> What you see may be out of date. This page keeps trying.
        </p>
      )}
      <main ref={main} tabIndex={-1} class={connection === 'gone' ? 'stale' : undefined}>
        {view()}
      </main>
    </>
  );
}

function TokenForm({ wasWrong, onSet }: { wasWrong: boolean; onSet: () => void }): VNode {
  const input = useRef<HTMLInputElement>(null);
  useLayoutEffect(() => input.current!.focus(), []);
  function submit(event: Event): void {
    event.preventDefault();
    setToken(input.current!.value.trim());
    onSet();
  }
  return (
    <form class="card token" onSubmit={submit}>
      <h1>This cluster needs its token</h1>
      <p class="muted">
        The coordinator has it from <code>STRANDLINE_TOKEN</code> or its <code>--token-file</code>. This tab keeps it
        until you close it.
      </p>
      <div class="row">
        {/* A header holds nothing but printable ASCII. */}
        <input ref={input} class="grow" type="password" aria-label="Token" required pattern="[ -~]+" />
        <button class="primary">Continue</button>
      </div>
      {wasWrong && (
        <p class="notice bad" role="alert">
          The coordinator refused that token.
        </p>
      )}
    </form>
  );
}
