import { expect, it } from 'vitest';
import { ManualClock } from '../../shared/manual-clock.js';
import { TraceLog } from './trace-log.js';

function open() {
  const clock = new ManualClock(0);
  const told = [];
  return { clock, told, log: new TraceLog(clock, (filter) => told.push(filter)) };
}

const rows = (count) => ({
  skipped: 0,
  entries: Array.from({ length: count }, (_, id) => ({ id, row: { outcome: 'waiting' } })),
});

it('stays on while it is read, and ends a minute after that', async () => {
  const { clock, told, log } = open();
  log.ask({});
  await clock.advance(59_000);
  log.read(0);
  await clock.advance(59_000);
  expect(told).toEqual([{}]);
  await clock.advance(1000);
  expect(told).toEqual([{}, null]);
  log.add('1/0', rows(1));
  expect(log.read(0)).toMatchObject({ on: false, rows: [] });
});

it('starts afresh only for another filter', () => {
  const { told, log } = open();
  log.ask({ key: 'a' });
  log.add('1/0', rows(1));
  log.ask({});
  log.ask({ key: 'a' });
  expect(log.read(0).rows).toHaveLength(1);
  log.ask({ sample: 1 });
  expect(log.read(0).rows).toEqual([]);
  expect(told).toEqual([{ key: 'a' }, { sample: 1 }]);
});

it("settles only the rows of the firing's own slot and attempt", () => {
  const { log } = open();
  log.ask({});
  for (const sender of ['1/0', '1/1', '2/0']) log.add(sender, rows(1));
  log.add('2/0', { skipped: 0, entries: [{ settles: [0], firing: {} }] });
  expect(log.read(0).rows.map((row) => row.outcome)).toEqual(['waiting', 'waiting', 'fired']);
});

it('keeps only the latest rows', () => {
  const { log } = open();
  log.ask({});
  log.add('1/0', rows(10_005));
  expect(log.read(0).rows[0].seq).toBe(6);
  expect(log.read(undefined).rows).toHaveLength(100);
  expect(log.read(10_004).rows).toHaveLength(1);
});
