/** The playground's lessons. They hold only input and what to look for: every result on the page is the cluster's. */

export interface Lesson {
  id: string;
  title: string;
  intro: string;
  /** The one that it opens with, and that its hints are written for. */
  parallelism: number;
  watermark: object;
  step: object;
  /** Lines of `key,seconds`, each with what to look for once it is sent. */
  records: [line: string, hint: string][];
}

const tumbling = { window: { type: 'tumbling', size: '10s' } };

export const LESSONS: Lesson[] = [
  {
    id: 'out-of-order',
    title: 'Out of order',
    intro:
      'Windows of 10 s, and a watermark that stays 5 s behind the highest time seen. A window fires when the watermark reaches its end.',
    parallelism: 1,
    watermark: { type: 'bounded', delay: '5s' },
    step: tumbling,
    records: [
      ['a,6', 'The first record opens its window, and sets the watermark 5 s and 1 ms behind itself.'],
      ['a,8', 'It joins the same window. The watermark follows.'],
      ['a,12', 'A second window opens. The first stays open, as the watermark is short of its end.'],
      ['a,9', 'Out of order, yet in time: this is what the delay is for. The watermark does not go back.'],
      ['a,15', 'The watermark reaches 9.999 s, the last moment of the first window, which fires with 3 records.'],
      ['a,4', 'This one is too late: its window has gone.'],
      ['a,26', 'The watermark passes the second window, which fires.'],
    ],
  },
  {
    id: 'late',
    title: 'Late records',
    intro: 'No delay, but 5 s of allowed lateness: a window fires at once, and is kept for a while to fire again.',
    parallelism: 1,
    watermark: { type: 'monotonic' },
    step: { ...tumbling, allowedLateness: '5s' },
    records: [
      ['a,3', 'It opens the first window.'],
      ['a,11', 'The first window fires, and is kept.'],
      ['a,6', 'Behind the watermark, but within the allowed lateness: the window fires again, with both records.'],
      ['a,15', 'The watermark is now 5 s past the first window, which expires.'],
      ['a,8', 'No window takes this one. It is late: counted, and sent to counts.late.'],
      ['a,soon', 'It has no usable time, so it is rejected, with the reason. The job goes on.'],
      ['a,21', 'The second window fires.'],
    ],
  },
  {
    id: 'minimum',
    title: 'The slowest input',
    intro: 'Records are dealt in turn to parallel subtasks, each with its own watermark. Windows wait for the lowest.',
    parallelism: 2,
    watermark: { type: 'monotonic' },
    step: tumbling,
    records: [
      ['a,2', 'stamped/0 has a watermark. stamped/1 has none, so the windows have none either.'],
      ['a,13', 'stamped/1 is past the first window. Nothing fires: stamped/0 holds the minimum.'],
      ['a,14', 'Now both are past it, and it fires.'],
      ['b,16', 'Another key has windows of its own, under the same watermark.'],
      ['a,21', 'stamped/0 is past the second window, and stamped/1 holds the minimum.'],
      ['b,23', 'The second window fires, once for each key.'],
      ['a,25', 'At parallelism 8, one subtask would still have had no record, and nothing would have fired.'],
      ['b,27', 'At parallelism 8 there would be a watermark at last, but only that of the first record.'],
      ['a,29', 'At parallelism 8, the first window would fire only now.'],
    ],
  },
  {
    id: 'sliding',
    title: 'Sliding windows',
    intro: 'Windows of 10 s that start every 5 s, so each record counts in two.',
    parallelism: 1,
    watermark: { type: 'monotonic' },
    step: { window: { type: 'sliding', size: '10s', slide: '5s' } },
    records: [
      ['a,6', 'One record opens two windows.'],
      ['a,12', 'The first fires. This record joins the second, and opens a third.'],
      ['a,8', 'One of its windows has gone, and the other takes it. So it is not late.'],
      ['a,17', 'The second window fires, with 3 records.'],
      ['a,7', 'Both of its windows have gone, so it is late.'],
      ['a,26', 'Two windows fire at once.'],
    ],
  },
  {
    id: 'sessions',
    title: 'Sessions',
    intro: 'A session ends after 5 s with no record. The watermark stays 8 s behind, which leaves time to fill a gap.',
    parallelism: 1,
    watermark: { type: 'bounded', delay: '8s' },
    step: { window: { type: 'session', gap: '5s' } },
    records: [
      ['a,9', 'A record opens a session that lasts for the gap.'],
      ['a,11', 'The next one makes it longer.'],
      ['a,19', 'More than the gap later, a second session starts.'],
      ['a,15', 'Out of order, it bridges the two, and they merge.'],
      ['a,33', 'The watermark passes the merged session, which fires with 4 records.'],
    ],
  },
];

export function jobNameOf(lesson: Lesson): string {
  return `playground-${lesson.id}`;
}

export function jobOf(lesson: Lesson, parallelism: number): object {
  const format = { type: 'csv', columns: ['key', 'ts'] };
  return {
    name: jobNameOf(lesson),
    parallelism,
    checkpoint: 'off',
    sources: { lines: { type: 'http', parallelism: 1, format, time: { field: 'ts', format: 'seconds' } } },
    steps: {
      stamped: { type: 'watermark', input: 'lines', watermark: lesson.watermark },
      counts: {
        type: 'window',
        input: 'stamped',
        key: 'key',
        ...lesson.step,
        aggregates: { n: 'count()', firing: 'firing()' },
      },
    },
    sinks: { out: { type: 'results', input: 'counts' } },
  };
}
