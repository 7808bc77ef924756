import fc from 'fast-check';
import { expect, test } from 'vitest';
import { addTallies } from '../tallies.js';
import { delayAdvice, delayToKeep, DISORDER_BUCKETS, measureDisorder } from './disorder.js';

function histogramOf(times) {
  const histogram = new Float64Array(DISORDER_BUCKETS);
  measureDisorder(histogram, Float64Array.from(times), -Infinity);
  return [...histogram];
}

test('the advised delay is always enough, and never twice too much', () => {
  const behind = fc.tuple(fc.nat(1000), fc.nat(43)).map(([base, shift]) => base * 2 ** shift);
  const property = fc.property(behind, (behindMs) => {
    const delayMs = delayToKeep(histogramOf([0, -behindMs]), 1);
    expect(delayMs).toBeGreaterThanOrEqual(behindMs);
    expect(delayMs).toBeLessThanOrEqual(1.7 * behindMs);
  });
  fc.assert(property, { seed: 1, numRuns: 1000 });
});

test('advises a delay that leaves out the rare straggler', () => {
  const onTime = histogramOf(new Array(9689).fill(0));
  const behind = histogramOf([0, ...new Array(309).fill(-11_000), -3_600_000]);
  expect(delayAdvice(addTallies([onTime, behind]), { delayMs: 5000, late: 310 })).toBe(
    'A delay of 12s would have kept 99.9%; yours is 5s and lost 3.1%.',
  );
});

test('gives no advice when nothing was late, or a longer delay would not help', () => {
  expect(delayAdvice(histogramOf([10, 0]), { delayMs: 0, late: 0 })).toBeUndefined();
  expect(delayAdvice(histogramOf([10, 0]), { delayMs: 10, late: 1 })).toBeUndefined();
});
