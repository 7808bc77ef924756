/**
 * Random graphs of unions, side outputs and mixed parallelism, under every option that depends on timing.
 * Which window gets a record may vary, but nothing may hang, and every record must reach each sink once.
 */
import { expect, test } from 'vitest';
import { Random } from '../simulation/random.js';
import { ScriptedJob } from '../support/scripted-job.js';

const range = (length) => Array.from({ length }, (_, i) => i);

function drawWatermark(random, mayPause) {
  return {
    type: 'bounded',
    delay: `${random.between(0, 20)}ms`,
    ...(random.chance(0.5) && { idleAfter: '200ms' }),
    ...(random.chance(0.3) && { advanceAfter: '300ms' }),
    ...(random.chance(0.25) && { interval: '150ms' }),
    ...(mayPause && random.chance(0.3) && { maxDrift: '50ms' }),
  };
}

function drawStep(random) {
  const length = `${random.between(2, 40)}ms`;
  const summing = { type: 'window', key: 'key', aggregates: { n: 'sum(n)' } };
  return random.pick([
    { type: 'filter', where: 'true' },
    { type: 'watermark', watermark: drawWatermark(random, false) },
    { ...summing, window: { type: 'tumbling', size: length } },
    { ...summing, window: { type: 'session', gap: length } },
  ]);
}

/** A stream is the outputs that together hold all records of its `sources`, which may repeat. Each gets a sink. */
function drawJob(random) {
  const ownParallelism = () => random.chance(0.3) && { parallelism: random.between(1, 3) };
  const document = { parallelism: random.between(1, 3), sources: {}, steps: {}, sinks: {} };
  const streams = [];
  for (const id of ['a', 'b'].slice(0, random.between(1, 2))) {
    const time = { time: { field: 'ts' }, watermark: drawWatermark(random, true) };
    document.sources[id] = { type: 'http', partitions: random.between(1, 3), ...time, ...ownParallelism() };
    streams.push({ outputs: [id], sources: [id] });
  }
  for (const id of range(random.between(1, 4)).map((i) => `step${i}`)) {
    const joined = [...new Set(range(random.between(1, 2)).map(() => random.pick(streams)))];
    const step = { ...drawStep(random), input: joined.flatMap(({ outputs }) => outputs), ...ownParallelism() };
    document.steps[id] = step;
    const outputs = step.type === 'window' ? [id, `${id}.late`] : [id];
    streams.push({ outputs, sources: joined.flatMap(({ sources }) => sources) });
  }
  for (const [i, { outputs }] of streams.entries()) {
    document.sinks[`sink${i}`] = { type: 'results', input: outputs, ...ownParallelism() };
  }
  return { document, streams };
}

test.each(range(20))('seed %i', async (seed) => {
  const random = new Random(seed);
  const { document, streams } = drawJob(random);
  const job = await ScriptedJob.start(document);
  const open = Object.entries(document.sources).flatMap(([id, { partitions }]) =>
    range(partitions).map((partition) => `${id}/${partition}`),
  );
  const sent = { a: 0, b: 0 };
  let time = 0;
  let saved = {};

  function queue(batches) {
    const partition = random.pick(open);
    sent[partition[0]] += batches;
    for (let i = 0; i < batches; i++) {
      time += random.between(0, 12);
      job.queue(partition, { key: random.between(0, 5), ts: time - random.between(0, 30), n: 1 });
    }
  }

  async function checkpointUnderBackpressure() {
    const release = job.freezeSlot(random.between(0, 2));
    await job.pass(100);
    queue(50);
    await job.pass(0);
    const checkpoint = job.checkpoint();
    await job.pass(random.between(0, 400));
    release();
    await job.pass(0);
    saved.restore = await checkpoint;
  }

  const actions = [
    () => job.pass(random.between(0, 500)),
    () => open.length > 1 && job.end(open.pop()),
    async () => (saved.restore = await job.checkpoint()),
    checkpointUnderBackpressure,
    () => job.start(saved),
    async () => job.start((saved = { restore: await job.checkpoint('suspend'), parallelism: random.between(1, 4) })),
  ];
  for (let i = 0; i < 15; i++) {
    queue(random.between(1, 10));
    await random.pick(actions)();
  }
  await job.checkpoint('drain');

  const total = (numbers) => numbers.reduce((sum, n) => sum + n, 0);
  expect(streams.map((_, i) => total(job.rows[`sink${i}`].map(({ n }) => n)))).toEqual(
    streams.map(({ sources }) => total(sources.map((id) => sent[id]))),
  );
});
