/** Windows that go by the wall clock: `time: arrival`, and `early`. */
import { describe, expect, test } from 'vitest';
import { counted, countingJob, ScriptedJob } from '../support/scripted-job.js';

const START = Date.UTC(2026, 0, 1);
const HOUR_MS = 3_600_000;
const a = { key: 'a' };

function byArrival(parallelism: number, partitions = 2) {
  const events = { type: 'http', partitions, time: 'arrival' };
  return { ...countingJob({ parallelism, delivery: 'exactly-once' }), sources: { events } };
}

async function committed(job: ScriptedJob) {
  await job.checkpoint();
  await job.pass(100);
  expect(job.count('counts', 'late')).toBe(0);
  return job.rows.out;
}

function stepBack({ clock }: ScriptedJob, byMs: number) {
  const nowMs = clock.nowMs.bind(clock);
  clock.nowMs = () => nowMs() - byMs;
}

describe.each([1, 3])('time: arrival at parallelism %i', (parallelism) => {
  test('closes windows with no input, though a partition has never had a record', async () => {
    const job = await ScriptedJob.start(byArrival(parallelism));
    await job.send(0, a, a);
    await job.pass(9500);
    expect(await committed(job)).toEqual([]);
    await job.pass(400);
    expect(await committed(job)).toEqual([counted(START, 2)]);
  });

  test('ends with its input', async () => {
    const job = await ScriptedJob.start(byArrival(parallelism));
    await job.send(1, a);
    await job.end(0, 1);
    expect(await committed(job)).toEqual([counted(START, 1)]);
  });

  test('goes on at half speed when the clock steps back, and says so', async () => {
    const job = await ScriptedJob.start(byArrival(parallelism));
    await job.pass(10_000);
    stepBack(job, HOUR_MS);
    await job.send(0, a);
    await job.pass(20_100);
    expect(await committed(job)).toEqual([counted(START + 10_000, 1)]);
    expect(job.subtasks('events')[0].warnings).toEqual([expect.stringContaining('half speed')]);
  });

  test('reopens no window after a restore onto a clock that is behind', async () => {
    const job = await ScriptedJob.start(byArrival(2));
    await job.send(0, a);
    await job.pass(10_000);
    await job.send(1, a);
    const restore = await job.checkpoint();
    stepBack(job, HOUR_MS);
    job.queue(0, a);
    await job.start({ restore, parallelism });
    await job.send(1, a);
    await job.end(0, 1);
    expect(await committed(job)).toEqual([counted(START, 1), counted(START + 10_000, 3)]);
  });
});

test.each(['1s', '10s'])('early: %s fires on a stream that has gone quiet, and only once', async (early) => {
  const job = await ScriptedJob.start(countingJob({ early, aggregates: { n: 'count()', firing: 'firing()' } }));
  await job.send(0, 1000, 2000);
  await job.pass(21_000);
  expect(job.rows.out).toEqual([{ ...counted(0, 2), firing: 'early' }]);
  await job.end(0, 1);
  expect(job.rows.out.slice(1)).toEqual([{ ...counted(0, 2), firing: 'on-time' }]);
});
