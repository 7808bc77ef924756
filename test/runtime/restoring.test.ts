/** Watermarks, generators and windows across a checkpoint, with and without a change of parallelism. */
import { describe, expect, test } from 'vitest';
import { addTallies } from '../../shared/tallies.js';
import { counted, countingJob, ScriptedJob } from '../support/scripted-job.js';

const keys = ['0001', 'hello', 'world', 'flink'];
const atTime = (ts) => keys.map((key) => ({ key, ts }));
const byKey = (rows) => rows.toSorted((a, b) => a.key.localeCompare(b.key));

describe.each([1, 2, 3])('from parallelism 2 to %i', (parallelism) => {
  test('a record that was late before is late after, and no row is lost or doubled', async () => {
    const job = await ScriptedJob.start(countingJob({ delivery: 'exactly-once' }));
    await job.send(0, 1000, ...atTime(15_000));
    await job.send(1, 12_000);
    const restore = await job.checkpoint();
    await job.send(0, ...atTime(16_000));
    await job.start({ restore, parallelism });
    expect(new Set(job.watermarks('counts'))).toEqual(new Set([11_999]));
    await job.send(1, 2000);
    await job.end(0, 1);
    await job.checkpoint();
    expect(job.rows.tooLate).toEqual([{ key: 'a', ts: 2000 }]);
    expect(byKey(job.rows.out)).toEqual(
      byKey([counted(0, 1), counted(10_000, 1), ...keys.map((key) => counted(10_000, 2, key))]),
    );
    expect([job.count('events', 'in'), job.count('counts', 'in'), job.count('counts', 'late')]).toEqual([11, 11, 1]);
  });

  test('time that idleness let pass stays passed, though the partition starts active and behind', async () => {
    const job = await ScriptedJob.start(countingJob({ watermark: { idleAfter: '1s' } }));
    await job.send(0, 1000, 15_000);
    await job.send(1, 1000);
    await job.pass(2000);
    await job.start({ restore: await job.checkpoint(), parallelism });
    await job.send(1, 2000, 2000, 2000);
    expect(job.rows.out).toEqual([counted(0, 2)]);
    expect(job.rows.tooLate).toEqual(new Array(3).fill({ key: 'a', ts: 2000 }));
  });

  test('the histogram of disorder keeps every record once', async () => {
    const job = await ScriptedJob.start(countingJob());
    await job.send(0, 1000, 998);
    await job.send(1, 1000, 999, 998);
    await job.start({ restore: await job.checkpoint(), parallelism });
    expect(addTallies(job.subtasks('events').map(({ disorder }) => disorder))).toEqual([2, 1, 2]);
  });

  test('checkpoints go on after a partition has ended, and it stays ended', async () => {
    const job = await ScriptedJob.start(countingJob());
    await job.send(0, 1000);
    await job.end(0);
    await job.start({ restore: await job.checkpoint(), parallelism });
    await job.send(1, 2000, 10_000);
    expect(job.rows.out).toEqual([counted(0, 2)]);
  });
});

test('a watermark step keeps its generators and its turn, and starts from the lowest when rescaled', async () => {
  const job = await ScriptedJob.start({
    parallelism: 2,
    sources: { events: { type: 'http', parallelism: 1, time: { field: 'ts' } } },
    steps: { stamped: { type: 'watermark', input: 'events', watermark: { type: 'legacy', delay: 0 } } },
    sinks: { out: { type: 'results', input: 'stamped' } },
  });
  await job.send(0, 10, 20, 30);
  const restore = await job.checkpoint();
  await job.start({ restore, parallelism: 3 });
  expect(job.watermarks('stamped')).toEqual([20, 20, 20]);
  await job.start({ restore });
  await job.send(0, 25);
  expect(job.watermarks('stamped')).toEqual([30, 25]);
});

test('key groups saved at different watermarks fire exactly once when they come together', async () => {
  const saveAt = async (time) => {
    const job = await ScriptedJob.start(countingJob({ partitions: 1 }));
    await job.send(0, ...atTime(1000), time);
    return { job, point: await job.checkpoint() };
  };
  const behind = await saveAt(5000);
  const { job, point } = await saveAt(15_000);
  // As if subtask 1 had seen its inputs go idle in another order, and so had not yet reached the watermark.
  const isLagging = ({ node, index }) => node === 'counts' && index === 1;
  point.subtasks = [...point.subtasks.filter((subtask) => !isLagging(subtask)), behind.point.subtasks.find(isLagging)];
  job.rows.out.length = 0;
  await job.start({ restore: point, parallelism: 1 });
  expect(job.watermarks('counts')).toEqual([14_999]);
  expect(
    job.rows.out
      .map(({ key }) => key)
      .filter((key) => key !== 'a')
      .sort(),
  ).toEqual(['flink', 'world']);
});

test('drain fires every window though a source is idle, and suspend fires none', async () => {
  for (const [stop, rows] of [
    ['drain', [counted(0, 1)]],
    ['suspend', []],
  ]) {
    const job = await ScriptedJob.start(countingJob({ watermark: { idleAfter: '1s' }, delivery: 'exactly-once' }));
    await job.send(0, 1000);
    await job.pass(2000);
    await job.checkpoint(stop);
    expect(job.rows.out).toEqual(rows);
  }
});

test('onError: fail names the record', async () => {
  const document = countingJob();
  document.sources.events.onError = 'fail';
  const job = await ScriptedJob.start(document);
  await expect(job.send(0, { key: 'a', ts: 'soon' })).rejects.toMatchObject({
    fatal: true,
    message: expect.stringMatching(/^events rejected.*"soon"/),
  });
});
