import { expect, it } from 'vitest';
import { StallWatch } from './stall-watch.js';

const statusAt = (watermark, read = 0) => ({
  nodes: {
    lines: { type: 'source', in: read, subtasks: [] },
    counts: { type: 'window', watermark, subtasks: [{ keyedState: {} }] },
  },
});

function watch(diagnosis, reason = 'behind') {
  const answer = { diagnosis, summary: diagnosis, blockers: [{ node: 'lines', reason }] };
  return { answer, stalls: new StallWatch(async () => answer) };
}

it('speaks when the watermark has stood still, and once for each cause', async () => {
  const { answer, stalls } = watch('fine');
  const said = [];
  for (let second = 0; second < 30; second++) {
    if (second === 4) answer.diagnosis = answer.summary = 'slow-partition';
    if (second === 20) answer.diagnosis = answer.summary = 'quiet';
    const text = await stalls.check(statusAt(Math.min(second, 10)), second * 1000);
    if (text) said.push([second, text]);
  }
  expect(said).toEqual([
    [15, 'slow-partition'],
    [20, 'quiet'],
  ]);
});

it('speaks of backpressure only once nothing is read any more', async () => {
  const { stalls } = watch('backpressure', 'backpressure');
  const said = [];
  for (let second = 0; second < 30; second++) {
    if (await stalls.check(statusAt(null, Math.min(second, 20)), second * 1000)) said.push(second);
  }
  expect(said).toEqual([25]);
});

it('does not tell the user to start a worker, as the run starts its own', async () => {
  const { answer, stalls } = watch('too-few-workers');
  answer.blockers = [];
  for (let second = 0; second < 30; second++) expect(await stalls.check(statusAt(null), second * 1000)).toBeUndefined();
  answer.blockers = [{ node: 'lines', reason: 'backpressure' }];
  expect(await stalls.check(statusAt(null), 30_000)).toBe('too-few-workers');
});
