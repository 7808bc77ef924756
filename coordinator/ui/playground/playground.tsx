/** Lessons in event time. Each runs as a real job on the cluster. */
import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { Trace } from '../../../shared/api/trace.js';
import { call, jobPath } from '../api.js';
import { usePolled } from '../hooks.js';
import { Card, Choice, Outcome } from '../parts/basics.js';
import { ExplanationBanner } from '../parts/explanation.js';
import { Graph } from '../parts/graph.js';
import { Results, TraceTable } from '../parts/records.js';
import { Timeline } from '../parts/timeline.js';
import { watchJob } from '../watch-job.js';
import { useLessonJob } from './lesson-job.js';
import { type Lesson, LESSONS } from './lessons.js';
import { Sender } from './sender.js';

const PARALLELISMS = [1, 2, 8];
const POLL_MS = 250;
const LESSON_SPAN = { start: 0, end: 30_000 };

export function Playground({ lessonId }: { lessonId: string | undefined }): VNode {
  const lesson = LESSONS.find(({ id }) => id === lessonId) ?? LESSONS[0]!;
  return (
    <>
      <nav class="tabs" aria-label="Lessons">
        {LESSONS.map(({ id, title }, position) => (
          <a href={`#/playground/${id}`} aria-current={id === lesson.id ? 'page' : undefined}>
            <span class="muted">{position + 1}</span> {title}
          </a>
        ))}
      </nav>
      <LessonView key={lesson.id} lesson={lesson} />
    </>
  );
}

function LessonView({ lesson }: { lesson: Lesson }): VNode {
  const [parallelism, setParallelism] = useState(lesson.parallelism);
  const [round, setRound] = useState(0);
  return (
    <>
      <header class="title">
        <div class="grow">
          <h1>{lesson.title}</h1>
          <p class="muted">{lesson.intro}</p>
        </div>
        <div class="row">
          <span class="muted">Parallelism</span>
          <Choice label="Parallelism" options={PARALLELISMS} chosen={parallelism} onChoose={setParallelism} />
          <button onClick={() => setRound(round + 1)}>Start over</button>
        </div>
      </header>
      <Round key={`${parallelism} ${round}`} lesson={lesson} parallelism={parallelism} />
    </>
  );
}

interface RoundProps {
  lesson: Lesson;
  parallelism: number;
}

function Round({ lesson, parallelism }: RoundProps): VNode {
  const job = useLessonJob(lesson, parallelism);
  if (typeof job === 'string') return <RunningRound id={job} lesson={lesson} parallelism={parallelism} />;
  return <Outcome outcome={job} />;
}

function RunningRound({ id, lesson, parallelism }: RoundProps & { id: string }): VNode {
  const { value, error } = usePolled(
    id,
    () => Promise.all([watchJob(id), call<Trace>('GET', jobPath(id, 'trace'))]),
    POLL_MS,
  );
  if (!value) return <Outcome outcome={error} />;
  const [{ status, explanation, results }, trace] = value;
  const fired = trace.firings.map((firing) => firing.window);
  return (
    <>
      <Sender id={id} lesson={lesson} showsHints={parallelism === lesson.parallelism} />
      <Timeline title="Event time" node={status.nodes.counts!} fired={fired} records={trace.rows} span={LESSON_SPAN} />
      <ExplanationBanner explanation={explanation} />
      <Graph nodes={status.nodes} />
      <div class="columns wide-first">
        <Card title="Trace">
          <TraceTable rows={trace.rows} empty="Send a record, and it shows here." />
        </Card>
        <Results title="Results" rows={results[0]!.rows} />
      </div>
    </>
  );
}
