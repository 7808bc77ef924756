import { describe, expect, it } from 'vitest';
import { ManualClock } from '../../shared/manual-clock.js';
import { MemoryStorage } from '../../shared/storage/memory-storage.js';
import { readSource } from '../../test/support/collecting-job.js';

const byId = (rows) => rows.toSorted((a, b) => a.id - b.id);

async function generate(options, parallelism = 1) {
  const job = readSource({ type: 'generator', ...options }, { parallelism });
  await job.finish();
  return byId(job.rows.out);
}

describe('the generator source', () => {
  it('makes exactly count records, the same at any parallelism', async () => {
    const options = { count: 20_001, keys: 1200, disorder: '5s', seed: 7 };
    const rows = await generate(options);
    expect(rows.map(({ id }) => id)).toEqual(Array.from({ length: 20_001 }, (_, id) => id));
    expect(await generate(options, 3)).toEqual(rows);
    expect(await generate({ ...options, partitions: 7 }, 2)).toEqual(rows);
    expect(await generate({ ...options, seed: 8 })).not.toEqual(rows);
    expect(await generate({ count: 2 }, 4)).toHaveLength(2);
    expect(await generate({ count: 0 })).toEqual([]);
  });

  it('uses every key and value, and keeps within its disorder', async () => {
    const rows = await generate({ count: 20_000, keys: 101, disorder: '50ms' });
    const upTo = (bound) => Array.from({ length: bound }, (_, n) => n);
    expect(new Set(rows.map(({ key }) => key))).toEqual(new Set(upTo(101).map((n) => `k${n}`)));
    expect(new Set(rows.map(({ value }) => value))).toEqual(new Set(upTo(100)));
    expect(new Set(rows.map(({ id, ts }) => Date.UTC(2020, 0, 1) + id - ts))).toEqual(new Set(upTo(51)));
  });

  it('follows the wall clock at its rate, and makes the same records after a restore', async () => {
    const startMs = Date.UTC(2026, 0, 1);
    const [clock, storage] = [new ManualClock(startMs), new MemoryStorage()];
    const source = { type: 'generator', rate: 100, partitions: 2, watermark: { type: 'monotonic', maxFuture: '1ms' } };
    const first = readSource(source, { clock, storage });
    await first.until(async () => (await clock.advance(0), expect(first.rows.out).toHaveLength(1)));
    await clock.advance(1005);
    const saving = first.checkpoint();
    await clock.advance(0);
    const restore = await saving;
    await first.cancel();
    expect(first.rows.out).toHaveLength(101);

    await clock.advance(500);
    const second = readSource(source, { clock, storage, restore, attempt: 2, parallelism: 2 });
    await second.until(async () => (await clock.advance(0), expect(second.rows.out).toHaveLength(50)));
    const times = byId([...first.rows.out, ...second.rows.out]).map(({ ts }) => ts);
    expect(times).toEqual(Array.from({ length: 151 }, (_, id) => startMs + 10 * id));
  });
});
