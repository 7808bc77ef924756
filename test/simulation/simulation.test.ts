import { expect, test } from 'vitest';
import { runSeed } from './run-seed.js';

const SEEDS_PER_TEST = 50;

// SEED=n runs one seed. SEEDS=n runs that many, from SEED on.
const first = Number(process.env.SEED ?? 1);
const usualCount = process.env.npm_lifecycle_event === 'test:simulation' ? 10_000 : 200;
const end = first + Number(process.env.SEEDS ?? (process.env.SEED ? 1 : usualCount));

for (let from = first; from < end; from += SEEDS_PER_TEST) {
  const to = Math.min(from + SEEDS_PER_TEST, end) - 1;
  test(`seeds ${from} to ${to} commit what the model says, whatever fails`, { timeout: 300_000 }, async () => {
    for (let seed = from; seed <= to; seed++) await runSeed(seed);
  });
}

test('a seed repeats its run exactly', async () => {
  const history = await runSeed(first);
  expect(history.join('\n')).toContain('job running');
  expect(await runSeed(first)).toEqual(history);
});
