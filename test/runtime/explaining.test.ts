/** Explain on what the real runtime reports. Its own tests, on made-up reports, cover the wording. */
import { expect, it } from 'vitest';
import { explain } from '../../coordinator/explain/explain.js';
import { planJob } from '../../shared/job/plan-job.js';
import { countingJob, ScriptedJob, timedSource } from '../support/scripted-job.js';

function explained({ document, job, clock }: ScriptedJob) {
  const cluster = { state: 'running', error: undefined, workers: [{ threads: 2 }], nowMs: clock.nowMs() } as const;
  return explain({ plan: planJob(document), reports: job.report(), warnings: [], ...cluster });
}

it('follows a job from its first record, past a slow partition, into silence', async () => {
  const job = await ScriptedJob.start(countingJob());
  await job.send(0, 1000);
  expect(explained(job)).toMatchObject({ diagnosis: 'no-records', blockers: [{ partition: 1 }, { partition: 0 }] });
  await job.send(1, 2000);
  expect(explained(job).diagnosis).toBe('fine');
  await job.send(0, 60_000);
  expect(explained(job)).toMatchObject({ diagnosis: 'slow-partition', blockers: [{ partition: 1, reason: 'behind' }] });

  const { needsTimestamp } = explained(job).blockers[0];
  await job.send(1, needsTimestamp - 1);
  expect(job.rows.out).toEqual([]);
  await job.send(1, needsTimestamp);
  expect(job.rows.out).toHaveLength(1);

  await job.send(1, 60_000);
  await job.pass(11_000);
  expect(explained(job).diagnosis).toBe('quiet');
});

it('finds a partition that rejects every record, from the start or since its data changed', async () => {
  const job = await ScriptedJob.start(countingJob({ partitions: 1 }));
  const broken = new Array(25).fill({ key: 'a', ts: 'soon' });
  await job.send(0, ...broken);
  expect(explained(job).summary).toMatch(/has rejected every record. The latest: .*"soon"/);
  await job.send(0, 1000);
  expect(explained(job).diagnosis).toBe('fine');
  await job.send(0, ...broken);
  expect(explained(job)).toMatchObject({ diagnosis: 'all-rejected', blockers: [{ reason: 'all-rejected' }] });
  expect(explained(job).summary).toMatch(/has rejected its last 25 records/);
});

it.each([1, 2])('finds a stalled sink, at parallelism %i', async (parallelism) => {
  const job = await ScriptedJob.start(countingJob({ parallelism, partitions: 1 }));
  job.stallSinks();
  for (let batch = 0; batch < 200; batch++) job.queue(0, batch * 10_000);
  await job.pass(200);
  expect(explained(job)).toMatchObject({ diagnosis: 'backpressure', blockers: [{ reason: 'backpressure' }] });
  expect(explained(job).summary).toMatch(/the sink out takes rows too slowly/);
});

it('finds a pause for drift', async () => {
  const document = countingJob({ parallelism: 1, partitions: 1, watermark: { maxDrift: '1s' } });
  document.sources.other = timedSource(1, { maxDrift: '1s' });
  document.sinks.rest = { type: 'results', input: 'other' };
  const job = await ScriptedJob.start(document);
  await job.send('other/0', 1000);
  await job.send(0, 5000);
  await job.send(0, 20_000);
  expect(explained(job)).toMatchObject({ diagnosis: 'paused', blockers: [{ node: 'events', reason: 'paused' }] });
});
