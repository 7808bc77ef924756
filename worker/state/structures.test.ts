import fc from 'fast-check';
import { expect, it } from 'vitest';
import { DueQueue } from './due-queue.js';
import { IdMap } from './id-map.js';
import { NONE } from './lists.js';

const runs = { seed: 1, numRuns: 100 };

it('a due queue keeps its ids in order through any changes', () => {
  const changes = fc.array(fc.tuple(fc.nat(60), fc.option(fc.nat(50))), { maxLength: 200, size: 'max' });
  const property = fc.property(changes, (steps) => {
    const queue = new DueQueue();
    const dues = new Map<number, number>();
    for (const [id, due] of steps) {
      if (due === null) [queue, dues].forEach((each) => each.delete(id));
      else [queue, dues].forEach((each) => each.set(id, due));
      expect(queue.firstDue).toBe(Math.min(...dues.values()));
    }
    const sorted = [...dues.values()].sort((a, b) => a - b);
    expect(queue.earliest(10).map((id) => dues.get(id))).toEqual(sorted.slice(0, 10));
    expect(queue.dueBefore(25).sort()).toEqual([...dues.keys()].filter((id) => dues.get(id)! < 25).sort());
  });
  fc.assert(property, runs);
});

it('an id map finds what it was given, whether it holds few of all ids or many', () => {
  const ids = fc.uniqueArray(fc.oneof({ arbitrary: fc.nat(100), weight: 30 }, fc.nat(2000)), {
    maxLength: 150,
    size: 'max',
  });
  const property = fc.property(ids, (added) => {
    const map = new IdMap();
    added.forEach((id, index) => map.add(id, index, Math.max(...added.slice(0, index + 1)) + 1));
    const asked = [...added, ...Array(120).keys(), 1e6];
    expect(asked.map((id) => map.get(id))).toEqual(asked.map((id) => (added.includes(id) ? added.indexOf(id) : NONE)));
  });
  fc.assert(property, runs);
});
