import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { type Column, valueColumn, valuesOf } from '../../shared/batch/column.js';
import type { RowFailure } from '../../shared/batch/rejection.js';
import { columnOf } from '../../test/support/batches.js';
import { encodeKeys } from './key-bytes.js';
import { KeyRouter } from './key-routing.js';
import { KeyTable } from './key-table.js';

function idsOf(table: KeyTable, ...columns: Column[]) {
  return [...table.idsOf(encodeKeys(columns, valuesOf(columns[0]!).length, []))];
}

describe('the key table', () => {
  it('tells apart keys that only look alike, and gives them back', () => {
    const keys = [
      ...[null, 0, '0', false, '', '__proto__', 'null', true, 1, 1n, new Date(1), 0.1, Infinity],
      ...['a', 'a\0', 'a\0\0\0\0', '\ud800', '\ud801', '\ufffd', 'ÿ', 'Aa', 'BB'],
      ...[[], {}, [''], [[]], ['a', 'b'], ['ab'], ['ab', ''], [['a'], 'b'], ['\ud800', 'x'], { a: 'b' }, { a: null }],
      JSON.parse('{"__proto__": 1}'),
    ];
    const table = new KeyTable();
    const ids = idsOf(table, valueColumn(keys));
    expect(new Set(ids).size).toBe(keys.length);
    expect(valuesOf(table.columnOf(Int32Array.from(ids)))).toEqual(keys);
  });

  it.each([
    [0, -0],
    [null, undefined],
    [null, NaN],
    [
      { a: 1, b: [-0] },
      { b: [0], a: 1, c: undefined },
    ],
  ])('takes %o and %o for one key, in one group', (a, b) => {
    const column = valueColumn([a, b]);
    expect(new Set(idsOf(new KeyTable(), column)).size).toBe(1);
    expect(new Set(new KeyRouter(32768).groupsOf([column], 2)).size).toBe(1);
  });

  it('gives a key the same id and group, whichever columns carry it', () => {
    const fields = fc.oneof(
      ...[fc.string({ unit: 'binary' }), fc.string(), fc.double({ noNaN: true }), fc.jsonValue()].map((field) =>
        fc.array(fc.option(field), { minLength: 4, maxLength: 4 }),
      ),
    );
    const property = fc.property(fc.array(fields, { minLength: 1, maxLength: 3 }), (values) => {
      const table = new KeyTable();
      const ids = idsOf(table, ...values.map(columnOf));
      for (const id of ids) table.retain(id);
      const groups = ids.map((id) => table.groupOf(id, 128));
      for (const columns of [values.map(columnOf), values.map(valueColumn), [table.columnOf(Int32Array.from(ids))]]) {
        expect(idsOf(table, ...columns)).toEqual(ids);
        expect([...new KeyRouter(128).groupsOf(columns, 4)]).toEqual(groups);
      }
    });
    fc.assert(property, { seed: 1, numRuns: 300 });
  });

  it('keeps ids apart and steady as it grows, for keys of every length up to and beyond the short ones', () => {
    const table = new KeyTable();
    const known = new Map();
    const keyOf = (number) => number.toString(36).padStart(number % 11, '\0');
    for (const range of [50, 50, 3000, 3000, 3000, 100_000, 100_000, 100_000, 50]) {
      const keys = fc.sample(fc.nat(range), { numRuns: 20_000, seed: known.size, unbiased: true }).map(keyOf);
      const ids = idsOf(table, columnOf(keys));
      for (const [row, key] of keys.entries()) {
        if (!known.has(key)) table.retain(known.set(key, ids[row]).get(key));
      }
      expect(ids).toEqual(keys.map((key) => known.get(key)));
    }
    expect(valuesOf(table.columnOf(table.retainedIds()))).toEqual([...known.keys()]);
  });

  it('says why a value cannot be a key, and still routes it', () => {
    const cyclic: unknown[] = [];
    cyclic.push(cyclic);
    const column = valueColumn([new Map(), 'fine', cyclic]);
    const failures: RowFailure[] = [];
    const table = new KeyTable();
    expect(table.keyOf(table.idsOf(encodeKeys([column], 3, failures))[1]!)).toBe('fine');
    expect(failures).toEqual([
      { row: 0, reason: 'the key holds a Map; use text, numbers, booleans, arrays or plain objects' },
      { row: 2, reason: 'the key is nested more than 64 deep' },
    ]);
    expect(new KeyRouter(128).groupsOf([column], 3)).toHaveLength(3);
  });

  it.each([
    ['short', 8, 1000, 10_000],
    ['long', 100_000, 2, 150],
  ])('reuses the room of %s keys that have gone, and keeps the others', (_, length, batchSize, idsMax) => {
    const table = new KeyTable();
    const kept = new Map<string, number>();
    // Long keys come after many short ones, so that the slots have room to spare.
    if (length > 8) table.idsOf(encodeKeys([columnOf(new Array(5000).fill('x'))], 5000, []));
    for (let batch = 0; batch < 100; batch++) {
      const keys = Array.from({ length: batchSize }, (_, row) => `${row}/${batch}`.padEnd(length + (row % 5)));
      const id = idsOf(table, columnOf(keys)).at(-1)!;
      if (batch % 10 !== 0) continue;
      table.retain(id);
      kept.set(keys.at(-1)!, id);
    }
    expect(table.idBound).toBeLessThan(idsMax);
    expect(idsOf(table, columnOf([...kept.keys()]))).toEqual([...kept.values()]);
    expect([...kept].every(([key, id]) => table.keyOf(id) === key)).toBe(true);
  });
});
