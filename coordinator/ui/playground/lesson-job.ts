/** A lesson's job, which lives as long as the lesson is on screen. */
import { useEffect, useState } from 'preact/hooks';
import type { JobStatus } from '../../../shared/api/status.js';
import { call, jobPath } from '../api.js';
import { jobNameOf, jobOf, type Lesson, LESSONS } from './lessons.js';

/** Tidying up fails if the coordinator is gone, which the page already says, or if another tab was first. */
const ignore = (): void => {};

/** The job's id once it is submitted, or why it could not be. */
export function useLessonJob(lesson: Lesson, parallelism: number): string | Error | undefined {
  const [job, setJob] = useState<string | Error>();
  useEffect(() => {
    const submitted = call<JobStatus>('POST', 'jobs?trace=true', jobOf(lesson, parallelism));
    submitted.then(({ id }) => setJob(id), setJob);
    const remove = (): void =>
      void submitted
        .then(({ id }) => call('POST', jobPath(id, 'cancel')))
        .then(forgetOldLessons)
        .catch(ignore);
    addEventListener('pagehide', remove);
    forgetOldLessons().catch(ignore);
    return () => {
      removeEventListener('pagehide', remove);
      remove();
    };
  }, []);
  return job;
}

/** A tab that closes has time to cancel its job, but not to delete it. */
async function forgetOldLessons(): Promise<void> {
  const { jobs } = await call<{ jobs: JobStatus[] }>('GET', 'jobs');
  const old = jobs.filter(({ name, state }) => state === 'cancelled' && LESSONS.map(jobNameOf).includes(name));
  await Promise.all(old.map(({ id }) => call('DELETE', jobPath(id))));
}
