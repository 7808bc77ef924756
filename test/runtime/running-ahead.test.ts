/** What stops a source from outrunning its sink, or the other partitions. */
import { describe, expect, test } from 'vitest';
import { countingJob, ScriptedJob, timedSource, withStep } from '../support/scripted-job.js';

const range = (length) => Array.from({ length }, (_, i) => i);
const partitions = (job) =>
  job
    .subtasks('events')
    .flatMap((subtask) => subtask.partitions)
    .sort((a, b) => a.id - b.id);

test('a sink that stalls stops the source, however much input waits', async () => {
  const sources = { events: { ...timedSource(1), parallelism: 1 } };
  const job = await ScriptedJob.start({
    parallelism: 2,
    sources,
    sinks: { out: { type: 'results', input: 'events', delivery: 'at-least-once' } },
  });
  const release = job.stallSinks();
  for (const i of range(1000)) job.queue(0, i, i);
  await job.pass(5000);
  expect(job.count('events', 'in')).toBeLessThan(100);
  expect(job.subtasks('events')[0].backpressured).toBe(true);
  release();
  await job.pass(100);
  expect(job.rows.out).toHaveLength(2000);
});

test('a subtask reads the partition that is furthest behind', async () => {
  const sinks = { out: { type: 'results', input: 'events', delivery: 'at-least-once' } };
  const job = new ScriptedJob({ sources: { events: timedSource(2) }, sinks });
  for (const time of [100, 200, 300]) job.queue(0, time);
  for (const time of [10, 20, 150, 160]) job.queue(1, time);
  await job.start();
  expect(job.rows.out.map(({ ts }) => ts)).toEqual([100, 10, 20, 150, 200, 160, 300]);
});

test('many partitions share a few readers, and one not yet opened holds time back', async () => {
  const job = new ScriptedJob(countingJob({ parallelism: 1, partitions: 200 }), { openPartitionsMax: 3 });
  for (const id of range(200)) {
    for (const step of range(3)) job.queue(id, (199 - id) * 500 + step * 10_000);
    job.partition(id).ended = true;
  }
  await job.start();
  expect(job.rows.out.reduce((sum, { n }) => sum + n, 0)).toBe(600);
  expect([job.mostOpenReaders, job.openReaders, job.rows.tooLate]).toEqual([3, 0, []]);
});

describe.each([1, 2])('maxDrift at parallelism %i', (parallelism) => {
  async function withOneAhead(options) {
    const job = await ScriptedJob.start(countingJob({ parallelism, watermark: { maxDrift: '5s', ...options } }));
    await job.send(1, 0);
    for (const i of range(100)) job.queue(0, i * 1000);
    await job.pass(300);
    expect(partitions(job)[0]).toMatchObject({ in: 7, paused: 'drift' });
    return job;
  }

  test('pauses a partition until the slowest follows', async () => {
    const job = await withOneAhead();
    await job.send(1, 20_000);
    expect(partitions(job)[0]).toMatchObject({ in: 27, paused: 'drift' });
  });

  test('lets it go when the slowest ends', async () => {
    const job = await withOneAhead();
    await job.end(1);
    await job.pass(3000);
    expect(partitions(job)[0]).toMatchObject({ in: 100, paused: null });
  });

  test('lets it go when the slowest goes idle, and the pause itself is not idleness', async () => {
    const job = await withOneAhead({ idleAfter: '1s' });
    for (let i = 0; i < 30; i++) await job.send(1, 0);
    expect(partitions(job)[0]).toMatchObject({ in: 7, state: 'active' });
    await job.pass(4000);
    expect(partitions(job)[0].in).toBe(100);
  });

  test('does not keep a stopping job from reading what it has acknowledged', async () => {
    const job = await withOneAhead();
    await job.checkpoint('suspend');
    expect(partitions(job)[0].in).toBe(100);
  });
});

test('a watermark step with maxDrift pauses the source that it is chained to, and is refused behind a channel', async () => {
  const document = withStep(countingJob(), { maxDrift: '5s' });
  const job = await ScriptedJob.start(document);
  await job.send(1, 0);
  for (const i of range(100)) job.queue(0, i * 1000);
  await job.pass(300);
  expect(partitions(job)[0]).toMatchObject({ in: 7, paused: 'drift' });
  await job.end(1);
  await job.pass(3000);
  expect(partitions(job)[0].in).toBe(100);

  document.sources.events.parallelism = 1;
  await expect(ScriptedJob.start(document)).rejects.toMatchObject({
    errors: [{ path: 'steps.stamped.watermark.maxDrift' }],
  });
});

test('a watermark step goes idle while another subtask is paused for it', async () => {
  const job = await ScriptedJob.start(withStep(countingJob(), { maxDrift: '5s', idleAfter: '1s' }));
  await job.send(1, 0);
  for (const i of range(100)) job.queue(0, i * 1000);
  await job.pass(300);
  expect(partitions(job)[0]).toMatchObject({ in: 7, paused: 'drift' });
  await job.pass(4000);
  expect(partitions(job)[0].in).toBe(100);
});

test('with no option set, a subtask far ahead waits once state is large, but only for one that has data', async () => {
  const job = await ScriptedJob.start(countingJob());
  job.partition(1).atEnd = 'pending';
  await job.send(1, 0);
  const batches = 70;
  const longKeys = range(10_000).map((i) => ({ key: String(i).padEnd(7000), ts: 10_000 }));
  const oneKey = new Array(10_000).fill({ key: 'a', ts: 10_000 });
  await job.send(0, ...longKeys);
  await job.pass(500);
  for (let i = 1; i < batches; i++) job.queue(0, ...oneKey);
  await job.pass(500);
  expect(partitions(job)[0].paused).toBe('state');
  expect(partitions(job)[0].in).toBeLessThan(batches * 10_000);

  job.partition(1).atEnd = 'empty';
  await job.send(1, 1);
  expect(partitions(job)[0].in).toBe(batches * 10_000);
});
