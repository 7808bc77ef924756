import { expect, test } from 'vitest';
import { ScriptedJob, timedSource } from '../../test/support/scripted-job.js';

async function forgetfulJob() {
  const run = await ScriptedJob.start({
    sources: { events: timedSource(1) },
    steps: { counts: { type: 'aggregate', input: 'events', key: 'key', aggregates: { n: 'count()' }, ttl: '4321ms' } },
    sinks: { out: { type: 'results', input: 'counts' } },
  });
  run.queue(0, 1);
  await run.pass(4320);
  return { run, keys: () => run.subtasks('counts')[0].keyedState.keys };
}

test('a slot that rests wakes on the millisecond for a wall timer', async () => {
  const { run, keys } = await forgetfulJob();
  expect(keys()).toBe(1);
  await run.pass(1);
  expect(keys()).toBe(0);
});

test('no wall timer runs after the barrier of a stop', async () => {
  const { run, keys } = await forgetfulJob();
  await run.checkpoint('suspend');
  await run.pass(5000);
  expect(keys()).toBe(1);
});
