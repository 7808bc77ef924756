import { expect, test } from 'vitest';
import { ManualClock } from '../../shared/manual-clock.js';
import { Ticker } from './ticker.js';

async function quietTicker(watchesClock = false) {
  const clock = new ManualClock(0);
  const seen = { ticks: 0, reports: 0 };
  const slot = { hasChanged: false };
  const ticker = new Ticker({
    clock,
    tickMs: 100,
    tick: () => seen.ticks++,
    report() {
      seen.reports++;
      if (slot.hasChanged) ticker.noteChange();
      slot.hasChanged = false;
    },
    watchesClock: () => watchesClock,
  });
  ticker.start();
  await clock.advance(5000);
  async function during(durationMs) {
    seen.ticks = seen.reports = 0;
    await clock.advance(durationMs);
    return seen;
  }
  return { ticker, slot, during };
}

test('a quiet slot beats once a second, unless it watches the clock', async () => {
  expect(await (await quietTicker()).during(3000)).toEqual({ ticks: 3, reports: 3 });
  expect(await (await quietTicker(true)).during(3000)).toEqual({ ticks: 30, reports: 15 });
});

test('a change is reported within a tick, and ends the rest', async () => {
  const { ticker, slot, during } = await quietTicker();
  slot.hasChanged = true;
  ticker.stir();
  expect(await during(100)).toEqual({ ticks: 1, reports: 1 });
  expect(await during(1000)).toEqual({ ticks: 10, reports: 5 });
});

test('a stir that changed nothing costs one beat', async () => {
  const { ticker, during } = await quietTicker();
  ticker.stir();
  expect(await during(1000)).toEqual({ ticks: 1, reports: 1 });
});

test('nothing starts it again once it is stopped', async () => {
  const { ticker, during } = await quietTicker();
  ticker.stop();
  ticker.noteChange();
  expect(await during(3000)).toEqual({ ticks: 0, reports: 0 });
});
