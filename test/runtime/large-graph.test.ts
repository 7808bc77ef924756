import { expect, test } from 'vitest';
import { sinks, source } from '../jobs/documents.js';
import { runJob } from '../jobs/run-job.js';

// Any walk that does not remember where it has been takes 2⁸⁰ steps here, and never ends.
test('eighty diamonds of split and union behind a rebalance are planned, deployed and run', async () => {
  const steps = { join0: { type: 'filter', input: 'events', where: true } };
  for (let i = 1; i <= 80; i++) {
    steps[`even${i}`] = { type: 'filter', input: `join${i - 1}`, where: 'id % 2 == 0' };
    steps[`odd${i}`] = { type: 'filter', input: `join${i - 1}`, where: 'id % 2 == 1' };
    steps[`join${i}`] = { type: 'filter', input: [`even${i}`, `odd${i}`], where: true };
  }
  steps.counts = {
    type: 'window',
    input: 'join80',
    window: { type: 'tumbling', size: '1s' },
    aggregates: { n: 'count()' },
  };
  const job = {
    parallelism: 2,
    sources: { events: { ...source({ type: 'monotonic' }), parallelism: 1 } },
    steps,
    sinks: sinks({ out: 'counts' }),
  };
  const { out } = await runJob(job, { events: [[0, 1, 2].map((id) => ({ id, ts: id }))] });
  expect(out.map(({ record }) => record.n)).toEqual([3]);
});
