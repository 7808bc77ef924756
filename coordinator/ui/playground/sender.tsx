/** Sends a lesson's records one at a time, or whatever is typed. */
import type { VNode } from 'preact';
import { useRef, useState } from 'preact/hooks';
import { call, jobPath } from '../api.js';
import { Outcome } from '../parts/basics.js';
import type { Lesson } from './lessons.js';

interface SenderProps {
  id: string;
  lesson: Lesson;
  /** Hints tell what happens at one parallelism. At another, or after a record of the user's own, they may not hold. */
  showsHints: boolean;
}

export function Sender({ id, lesson, showsHints }: SenderProps): VNode {
  const [sent, setSent] = useState(0);
  const [typed, setTyped] = useState('');
  const [hasStrayed, setStrayed] = useState(false);
  const [error, setError] = useState<Error>();
  // Order is the whole lesson, so a post waits for the one before it.
  const posted = useRef<Promise<unknown>>(Promise.resolve());
  const next = lesson.records[sent];

  function send(line: string): void {
    posted.current = posted.current
      .then(() => call('POST', jobPath(id, 'sources', 'lines', 'records'), `${line}\n`))
      .then(() => setError(undefined), setError);
  }
  function step(): void {
    if (!next) return;
    send(next[0]);
    setSent(sent + 1);
  }
  function sendTyped(event: Event): void {
    event.preventDefault();
    send(typed);
    setTyped('');
    setStrayed(true);
  }

  const hint = showsHints && !hasStrayed ? lesson.records[sent - 1]?.[1] : undefined;
  return (
    <section class="card stack" aria-label="Send records">
      <div class="row">
        <button class="primary" aria-disabled={!next} onClick={step}>
          {next ? 'Send next' : 'All sent'}
        </button>
        <ol class="script grow">
          {lesson.records.map(([line], position) => (
            <li class={position < sent ? 'sent' : undefined} aria-current={position === sent ? 'step' : undefined}>
              {line}
            </li>
          ))}
        </ol>
        <form class="row joined" onSubmit={sendTyped}>
          <input
            aria-label="Your own record"
            placeholder="key,seconds"
            required
            value={typed}
            onInput={(event) => setTyped(event.currentTarget.value)}
          />
          <button>Send</button>
        </form>
      </div>
      <p class={hint ? undefined : 'muted'} aria-live="polite">
        {hint ?? 'A record is a key and an event time in seconds. Step through the lesson, or type your own.'}
      </p>
      <Outcome outcome={error} />
    </section>
  );
}
