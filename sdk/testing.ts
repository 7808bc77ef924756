/**
 * `strandline/testing`: runs a job inside a unit test, on the real engine, with no processes and no waiting.
 * Its sources and sinks are replaced, and its wall clock moves only when it is told to.
 *
 * @example
 * const run = await testJob(counts);
 * await run.push('a,1000');
 * await run.pushWatermark(2999);
 * assert.deepEqual(run.output(), [{ key: 'a', n: 1 }]);
 */
import type { Job } from './job.js';
import { loadTestedJob } from './testing/test-plan.js';
import { LocalTestRun } from './testing/test-run.js';
import type { TestOptions, TestRun, TestTarget } from './testing/types.js';

export type { TestOptions, TestRun, TestTarget };

/** Starts a job: what `job()` returned, or the text of a YAML or JSON document. Rejects if the job is refused. */
export async function testJob(job: Job | string, options: TestOptions = {}): Promise<TestRun> {
  const run = new LocalTestRun(loadTestedJob(job), options);
  await run.settle();
  return run;
}
