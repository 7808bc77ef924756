import { expect, test, vi } from 'vitest';
import { ManualClock } from '../../shared/manual-clock.js';
import { Pace } from './pace.js';

test.each([0.5, 10, 100_000])('a reader gets %d records a second', async (rate) => {
  const clock = new ManualClock(0);
  const pace = new Pace(clock, rate);
  let count = 0;
  const read = () => {
    for (let allowed; (allowed = pace.allowance(100, read)) > 0; count += allowed) pace.spend(allowed);
  };
  read();
  expect(count).toBe(1);
  await clock.advance(4001);
  expect(count).toBe(1 + 4 * rate);
});

test('a long pause is not made up for, and a closed pace wakes nobody', async () => {
  const clock = new ManualClock(0);
  const pace = new Pace(clock, 100);
  const wake = vi.fn();
  pace.allowance(1000, wake);
  await clock.advance(60_000);
  expect(pace.allowance(1000, wake)).toBe(26);
  pace.spend(26);
  expect(pace.allowance(1000, wake)).toBe(0);
  pace.close();
  await clock.advance(1000);
  expect(wake).not.toHaveBeenCalled();
});
