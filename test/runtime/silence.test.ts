/** Partitions that are missing, silent or finished: where Flink stalls, or ends time too soon. */
import { describe, expect, test } from 'vitest';
import { FINAL_WATERMARK } from '../../shared/time/watermark.js';
import { counted, countingJob, ScriptedJob, timedSource, withStep } from '../support/scripted-job.js';

describe.each([
  ['in the source', (job) => job],
  ['in a step', withStep],
])('a subtask with no partition, with watermarks made %s', (_, place) => {
  test.each([{}, { relistEveryMs: 1000 }])('stalls nothing, from the very first record (%o)', async (source) => {
    const job = new ScriptedJob(place(countingJob({ parallelism: 4, partitions: 1 })), source);
    job.queue(0, 1000, 15_000, 2000);
    await job.start();
    expect(job.rows).toEqual({ out: [counted(0, 1)], tooLate: [{ key: 'a', ts: 2000 }] });
  });
});

test('a partition that appears later wakes its idle subtask', async () => {
  const listed = [0];
  const job = await ScriptedJob.start(countingJob(), { relistEveryMs: 1000, listPartitions: async () => listed });
  await job.send(0, 5000);
  listed.push(1);
  await job.pass(1000);
  await job.send(1, 6000);
  await job.send(0, 25_000);
  expect(job.watermarks('counts')).toEqual([5999, 5999]);
});

test.each([
  ['in the source', (job) => job],
  ['in a step', withStep],
])('partitions that appear together hold time back, though one goes to a slow idle subtask (%s)', async (_, place) => {
  const document = place(countingJob({ parallelism: 3 }));
  document.sinks.raw = { type: 'results', input: 'events' };
  const listed = [0];
  const job = await ScriptedJob.start(document, { relistEveryMs: 1000, listPartitions: async () => listed });
  await job.send(0, 5000);
  await job.end(0);
  const release = job.freezeSlot(1);
  job.partition(1).atEnd = 'pending';
  job.queue(2, 25_000);
  job.queue(3, 35_000);
  listed.push(1, 2, 3);
  await job.pass(1500);
  release();
  await job.pass(500);
  expect(job.watermarks('counts')).toEqual([4999, 4999, 4999]);
  await job.send(1, 15_000, 15_000, 40_000);
  expect([job.rows.out, job.rows.tooLate]).toEqual([[counted(0, 1), counted(10_000, 2)], []]);
});

describe.each([1, 2])('idleAfter at parallelism %i', (parallelism) => {
  const start = (partitions = 2) =>
    ScriptedJob.start(countingJob({ parallelism, partitions, watermark: { idleAfter: '1s' } }));
  const everywhere = (watermark) => new Array(parallelism).fill(watermark);

  test('lets time pass a silent partition, whose old records are then late', async () => {
    const job = await start();
    await job.send(0, 1000, 15_000);
    await job.pass(800);
    expect(job.watermarks('counts')).toEqual(everywhere(null));
    await job.pass(300);
    await job.send(1, 5000);
    expect(job.rows).toEqual({ out: [counted(0, 1)], tooLate: [{ key: 'a', ts: 5000 }] });
    expect(job.watermarks('counts')).toEqual(everywhere(14_999));
  });

  test('an ended partition beside an idle one does not end time', async () => {
    const job = await start();
    await job.send(0, 15_000);
    await job.end(1);
    await job.pass(5000);
    expect([job.watermarks('counts'), job.rows.out]).toEqual([everywhere(14_999), []]);
    await job.end(0);
    expect([job.watermarks('counts'), job.rows.out]).toEqual([everywhere(FINAL_WATERMARK), [counted(10_000, 1)]]);
  });

  test.each([[[0, 1, 2]], [[2, 1, 0]], [[1, 2, 0]]])(
    'partitions that fall silent in the order %j give the same watermark',
    async (order) => {
      const job = await start(3);
      for (const partition of order) {
        await job.send(partition, 1000 * (partition + 1));
        await job.pass(200);
      }
      await job.pass(2000);
      expect(job.watermarks('counts')).toEqual(everywhere(2999));
    },
  );

  test('data that is on its way is not silence', async () => {
    const job = await start();
    job.partition(1).atEnd = 'pending';
    await job.send(1, 1000);
    await job.send(0, 15_000);
    await job.pass(5000);
    expect(job.watermarks('counts')).toEqual(everywhere(999));
  });
});

describe('backpressure is not idleness', () => {
  test('for a partition that could not be read meanwhile', async () => {
    const job = await ScriptedJob.start(countingJob({ parallelism: 1, watermark: { idleAfter: '1s' } }));
    await job.send(1, 11_000);
    const release = job.stallSinks();
    await job.send(0, 1000, 35_000);
    await job.pass(10_000);
    release();
    await job.pass(300);
    await job.send(1, 12_000);
    expect(job.rows.tooLate).toEqual([]);
    expect(job.subtasks('events')[0].backpressuredMs).toBeGreaterThanOrEqual(10_000);
  });

  test('for a watermark step whose input is held up by another reader', async () => {
    const document = withStep(countingJob({ partitions: 1 }), { idleAfter: '1s' });
    document.sources.events.parallelism = 1;
    document.sinks.raw = { type: 'results', input: 'events', parallelism: 1 };
    const job = await ScriptedJob.start(document);
    await job.send(0, 1000, 35_000);
    const release = job.stallSinks();
    await job.send(0, 2000);
    await job.pass(10_000);
    expect(job.subtasks('stamped').map(({ state }) => state)).toEqual(['active', 'active']);
    release();
    await job.pass(1500);
    expect(job.subtasks('stamped').map(({ state }) => state)).toEqual(['idle', 'idle']);
  });
});

describe('advanceAfter', () => {
  test.each([{}, { idleAfter: '200ms' }])(
    'closes the last window by the wall time that passes (%o)',
    async (options) => {
      const job = await ScriptedJob.start(countingJob({ watermark: { advanceAfter: '2s', ...options } }));
      await job.pass(60_000);
      expect(job.watermarks('counts')).toEqual([null, null]);
      await job.send(0, 4000);
      await job.pass(7500);
      expect(job.rows.out).toEqual([]);
      await job.pass(1000);
      expect(job.rows.out).toEqual([counted(0, 1)]);
      expect(job.watermarks('counts')[0]).toBeLessThan(11_000);
    },
  );

  test('waits for the whole source to be quiet', async () => {
    const job = await ScriptedJob.start(countingJob({ watermark: { advanceAfter: '1s' } }));
    await job.send(0, 1000);
    for (let i = 0; i < 50; i++) await job.send(1, 20_000);
    expect(job.watermarks('counts')).toEqual([999, 999]);
  });

  test('works in a watermark step', async () => {
    const job = await ScriptedJob.start(withStep(countingJob(), { advanceAfter: '1s' }));
    await job.send(0, 9000);
    await job.pass(3000);
    expect(job.rows.out).toEqual([counted(0, 1)]);
  });
});

describe.each([2, 4])('after idleness, at parallelism %i', (parallelism) => {
  const keys = ['0001', 'hello', 'world', 'flink'];
  const atTime = (ts) => keys.map((key) => ({ key, ts }));

  async function wakeSlotOneLast(job, ...records) {
    const release = job.freezeSlot(1);
    await job.pass(100);
    await job.send(0, ...records);
    release();
    await job.pass(100);
  }

  test('the first window subtask to wake makes no result of the others late', async () => {
    const document = countingJob({ parallelism, partitions: 1, watermark: { idleAfter: '1s' } });
    document.steps.totals = { ...document.steps.counts, input: 'counts', key: undefined, aggregates: { n: 'sum(n)' } };
    document.steps.totals.parallelism = 1;
    document.sinks.out.input = 'totals';
    const job = await ScriptedJob.start(document);
    await job.send(0, ...atTime(1000));
    await job.pass(2000);
    expect(job.subtasks('totals')[0].state).toBe('idle');
    await wakeSlotOneLast(job, 15_000);
    expect([job.rows.out, job.count('totals', 'late')]).toEqual([[{ windowStart: 0, windowEnd: 10_000, n: 4 }], 0]);
  });

  test('nor does the first subtask behind a rebalance', async () => {
    const document = countingJob({ parallelism, partitions: 1, watermark: { idleAfter: '1s' }, input: 'kept' });
    document.sources.events.parallelism = 1;
    document.steps.kept = { type: 'filter', input: 'events', where: 'true' };
    document.sinks.raw = { type: 'results', input: 'kept' };
    const job = await ScriptedJob.start(document);
    await job.pass(2000);
    await wakeSlotOneLast(job, 1000, 1000, 1000, 1000, 15_000);
    expect([job.rows.out, job.rows.tooLate]).toEqual([[counted(0, 4)], []]);
  });
});

test('interval holds a watermark back until its tick', async () => {
  const job = await ScriptedJob.start(countingJob({ partitions: 1, watermark: { interval: '1s' } }));
  await job.send(0, 1000, 15_000, 2000);
  expect(job.watermarks('counts')).toEqual([null, null]);
  await job.pass(1000);
  expect(job.rows).toEqual({ out: [counted(0, 2)], tooLate: [] });
});

test('a union waits for its slowest source, and reports each channel', async () => {
  const document = countingJob({ partitions: 1, input: ['events', 'others'] });
  document.sources.others = timedSource(1);
  const job = await ScriptedJob.start(document);
  await job.send(0, 25_000);
  await job.send('others/0', 5000);
  expect(job.subtasks('counts')[0]).toMatchObject({
    watermark: 4999,
    inputs: [
      { from: 'events/0', watermark: 24_999, state: 'active' },
      { from: 'events/1', watermark: FINAL_WATERMARK, state: 'ended' },
      { from: 'others/0', watermark: 4999, state: 'active' },
      { from: 'others/1', watermark: FINAL_WATERMARK, state: 'ended' },
    ],
  });
});
