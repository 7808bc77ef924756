import { expect, test, vi } from 'vitest';
import { planJob } from '../../shared/job/plan-job.js';
import { MemoryStorage } from '../../shared/storage/memory-storage.js';
import { Restorer } from './restore.js';
import { loadState, StateWriter } from './save.js';

const planAt = (parallelism: number) =>
  planJob({
    name: 'saved',
    parallelism,
    maxParallelism: 8,
    sources: { events: { type: 'generator', watermark: { type: 'monotonic' } } },
    steps: {
      counts: {
        type: 'window',
        input: 'events',
        key: 'key',
        window: { type: 'tumbling', size: '1s' },
        aggregates: { n: 'count()' },
      },
    },
    sinks: { out: { type: 'discard', input: 'counts' } },
  });

const groupsOf = (bytes: number, ...groups: number[]) =>
  new Map(groups.map((group) => [group, new Uint8Array(bytes).fill(group)]));

function slot(storage = new MemoryStorage(), index = 0, checkLease = () => {}) {
  const context = { jobId: 'j', attempt: 1, index, plan: planAt(2), signal: new AbortController().signal, checkLease };
  const writer = new StateWriter(context, storage);
  const counts = { in: 0, out: 0, late: 0, rejected: 0 };
  let checkpointId = 0;
  return {
    storage,
    async save(state) {
      const stored = await writer.store('counts', ++checkpointId, { roundRobin: [], ...state });
      return { node: 'counts', index, watermark: null, counts, ...stored };
    },
    load: (snapshot) => loadState(snapshot, storage, () => true),
  };
}

test('small state needs no write, even when it is called unchanged', async () => {
  const { storage, save, load } = slot();
  const groups = groupsOf(2040, 0, 1, 2, 3);
  expect(await load(await save({ groups, inputWatermark: 5 }))).toMatchObject({ groups, inputWatermark: 5 });
  expect(await load(await save({ groups: 'unchanged', inputWatermark: 6 }))).toMatchObject({
    groups,
    inputWatermark: 6,
  });
  expect(storage.objects.size).toBe(0);
});

test('unchanged state lists the files that were last written, and writes none', async () => {
  const { storage, save, load } = slot();
  await save({ groups: groupsOf(5000, 0, 1) });
  const groups = groupsOf(5000, 1, 2);
  const { files } = await save({ groups });
  const create = vi.spyOn(storage, 'create');
  await save({ groups: 'unchanged' });
  const snapshot = await save({ groups: 'unchanged', inputWatermark: 7 });
  expect(create).not.toHaveBeenCalled();
  expect(snapshot.files).toEqual(files);
  expect(await load(snapshot)).toEqual({ groups, inputWatermark: 7, roundRobin: [] });

  await save({ groups: new Map() });
  expect((await save({ groups: 'unchanged' })).files).toEqual([]);
});

test('state cannot be unchanged before it has been saved in this attempt', async () => {
  await expect(slot().save({ groups: 'unchanged' })).rejects.toThrow('has not saved it in this attempt');
});

test('large data is stored as it was at the barrier', async () => {
  const { storage, save, load } = slot();
  const data = ['x'.repeat(10_000)];
  const saving = save({ data });
  data.push('later');
  expect((await load(await saving)).data).toEqual([data[0]]);
  expect(storage.objects.size).toBe(1);
});

test('no further file is begun once the lease has run out', async () => {
  const storage = new MemoryStorage();
  const { save } = slot(storage, 0, () => {
    if (storage.objects.size > 0) throw new Error('no lease');
  });
  await expect(save({ groups: groupsOf(17 * 2 ** 20, 0, 1) })).rejects.toThrow('no lease');
  expect([...storage.objects.values()].map(({ length }) => length)).toEqual([32 * 2 ** 20]);
});

test('after a rescale a subtask reads its own key groups, and no others', async () => {
  const storage = new MemoryStorage();
  const subtasks = [
    await slot(storage, 0).save({ groups: groupsOf(5000, 0, 1, 2, 3), inputWatermark: 1 }),
    await slot(storage, 1).save({ groups: groupsOf(10, 4, 5, 6, 7), inputWatermark: 2 }),
  ];
  const read = vi.spyOn(storage, 'read');
  const plan = planAt(3);
  const node = plan.nodes.find(({ id }) => id === 'counts');
  const { parts } = await new Restorer(plan, { subtasks, foreign: false }, storage).restore(node, 1);
  expect(parts.map(({ state }) => state)).toMatchObject([
    { groups: groupsOf(5000, 3), inputWatermark: 1 },
    { groups: groupsOf(10, 4, 5), inputWatermark: 2 },
  ]);
  expect(read.mock.calls.map(([, { start, end }]) => end - start)).toEqual([5000]);
});
