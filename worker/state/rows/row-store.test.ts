import fc from 'fast-check';
import { expect, it } from 'vitest';
import { Batch } from '../../../shared/batch/batch.js';
import { notationOf, valueColumn, valuesOf } from '../../../shared/batch/column.js';
import { columnOf } from '../../../test/support/batches.js';
import { NONE } from '../lists.js';
import { RowStore } from './row-store.js';

function addAll(store: RowStore, batch: Batch): Int32Array {
  store.read(batch);
  return Int32Array.from({ length: batch.length }, (_, row) => store.add(row));
}

it('gives any record back as it was, also through another store', () => {
  const value = fc.anything({ withBigInt: true, withDate: true, withMap: true, stringUnit: 'binary', maxDepth: 2 });
  const record = fc.oneof(value, fc.record({ a: value, b: fc.double() }, { noNullPrototype: true }));
  fc.assert(
    fc.property(fc.array(record, { minLength: 1 }), (records) => {
      const [first, second] = [new RowStore('all'), new RowStore('all')];
      const packed = first.pack(addAll(first, Batch.ofRecords(records)));
      expect(second.pack(second.load(packed)).records()).toEqual(records);
    }),
    { seed: 1, numRuns: 200 },
  );
});

it('keeps long text, half a surrogate pair and a field called __proto__', () => {
  const records = [{ text: 'é'.repeat(5000) }, { text: '\ud800' }, JSON.parse('{"__proto__":{"__proto__":1}}')];
  const store = new RowStore('all');
  expect(JSON.stringify(store.pack(addAll(store, Batch.ofRecords(records))).records())).toBe(JSON.stringify(records));
});

it('refuses an instance of a class, which would lose its methods', () => {
  const store = new RowStore('all');
  expect(() => addAll(store, Batch.ofRecords([{ at: new URL('http://a') }]))).toThrow(/is an instance of URL/);
});

it('gives fields and paths as lean columns, with nulls for an absent row', () => {
  const store = new RowStore(['n', 'user.id']);
  const ids = addAll(
    store,
    Batch.ofRecords([
      { n: 1.5, user: { id: 'a', age: 3 } },
      { n: null, user: { id: 'b' } },
    ]),
  );
  const columns = store.pack(Int32Array.of(ids[1]!, NONE, ids[0]!)).columns(['n', 'user.id'], 'comma');
  expect([...columns.values()].map((column) => [column.kind, notationOf(column), valuesOf(column)])).toEqual([
    ['number', undefined, [null, null, 1.5]],
    ['text', 'comma', ['b', null, 'a']],
  ]);
});

it('finds rows equal whatever batch held them, even with a shape for none of them', () => {
  const store = new RowStore('all');
  const columns = Object.entries({ a: columnOf([1, 2]), b: columnOf(['x', 'x']), c: valueColumn([null, null]) });
  const [one, two] = addAll(store, Batch.ofColumns(2, columns));
  const [reordered] = addAll(store, Batch.ofRecords([{ b: 'x', a: 1 }]));
  addAll(store, Batch.ofRecords(Array.from({ length: 2000 }, (_, n) => ({ [n]: n }))));
  const [shapeless] = addAll(store, Batch.ofRecords([{ z: null, a: 1, b: 'x' }]));
  for (const other of [reordered!, shapeless!]) {
    expect([store.areEqual(one!, other), store.areEqual(two!, other)]).toEqual([true, false]);
    expect(store.hashOf(other)).toBe(store.hashOf(one!));
  }
});

it('leaves out, as it loads, the fields that an edited job no longer reads', () => {
  const [old, now] = [new RowStore('all'), new RowStore(['user.id'])];
  const batch = Batch.ofRecords([{ n: 1, user: { id: 7 } }]);
  const [loaded] = now.load(old.pack(addAll(old, batch)));
  expect(now.areEqual(loaded!, addAll(now, batch)[0]!)).toBe(true);
});

it('gives back the memory of released rows, however they are spread', () => {
  const store = new RowStore('all');
  const ids = addAll(store, Batch.ofRecords(Array.from({ length: 50_000 }, (_, n) => ({ n, text: 'x'.repeat(30) }))));
  const full = store.bytes;
  ids.forEach((id, n) => n % 10 !== 0 && store.release(id));
  store.sweep();
  expect(store.bytes).toBeLessThan(full / 5);
  const kept = store.pack(ids.filter((_, n) => n % 10 === 0)).columns(['n'], null);
  expect(valuesOf(kept.get('n')!)).toEqual(Array.from({ length: 5000 }, (_, n) => 10 * n));
});
