import { randomUUID } from 'node:crypto';
import { describe, expect, it } from 'vitest';
import { checkSink } from '../../conformance/sink.js';
import { changes } from '../../support/changes.js';
import { commit, postgres, rows, runWindows, select, sinkTo, startedSink, usePostgres } from './helpers.js';

usePostgres();

describe.each(['exactly-once', 'at-least-once'])('%s', (delivery) => {
  it("makes a table for a window's results, in which a late firing replaces its row", async () => {
    const table = `counts ${delivery}`;
    const events = [
      ['a', 1],
      [null, 2],
      ['a', 5000],
      ['a', 2],
      [null, 4],
    ];
    await runWindows(events, { type: 'tumbling', size: '1s' }, { table, delivery });
    expect(await postgres.query(`SELECT * FROM "${table}" ORDER BY key, "windowStart"`)).toEqual([
      { key: 'a', windowStart: '0', windowEnd: '1000', n: '2', mean: 1.5 },
      { key: 'a', windowStart: '5000', windowEnd: '6000', n: '1', mean: 5000 },
      { key: null, windowStart: '0', windowEnd: '1000', n: '2', mean: 3 },
    ]);
  });

  it('deletes the sessions that a merged one replaces, past a filter, a map and the network', async () => {
    const table = `sessions ${delivery}`;
    const ofEachKey = (...times) => times.flatMap((ts) => ['a', 'b', 'c', 'hidden', null].map((key) => [key, ts]));
    const steps = {
      shown: { type: 'filter', input: 'windows', where: 'key !== "hidden"' },
      named: { type: 'map', input: 'shown', set: { size: 'n' }, drop: ['n', 'mean'] },
    };
    const sink = { table, delivery, input: 'named', parallelism: 1 };
    await runWindows(ofEachKey(1000, 2500, 9000, 1800, 500), { type: 'session', gap: '1s' }, sink, steps);
    expect(await select(`SELECT key, "windowStart"::int, size::int FROM "${table}" ORDER BY 1, 2`)).toEqual(
      ['a', 'b', 'c', null].flatMap((key) => [
        [key, 500, 4],
        [key, 9000, 1],
      ]),
    );
  });

  it('deletes a session that is already in the table', async () => {
    const table = `merged ${delivery}`;
    const sink = await startedSink(table, { delivery, key: ['k', 'windowStart'] });
    const at = (k, windowStart) => ({ k, windowStart });
    await commit(sink, rows(at('a', 5), at(null, 5), at('a', 9), at(null, 9)));
    const gone = (k, windowStart) => ['-', { ...at(k, windowStart), onlyItsKey: 'is right' }];
    await commit(sink, changes(gone('a', 5), ['+', at('a', 1)], gone(null, 9), ['+', at(null, 1)]));
    expect(await select(`SELECT * FROM "${table}" ORDER BY 1, 2`)).toEqual([
      ['a', 1],
      ['a', 9],
      [null, 1],
      [null, 5],
    ]);
  });

  it.each([false, true])('loses and doubles nothing in a crash at any point, when updates is %s', async (updates) => {
    const newTable = async () => {
      const table = randomUUID();
      const options = { delivery, updatesBy: updates ? ['k'] : undefined };
      const exists = async () => (await select(`SELECT to_regclass('"${table}"')`))[0][0] !== null;
      return {
        createSink: (context) => sinkTo(table, options, context),
        read: async () => ((await exists()) ? postgres.query(`SELECT * FROM "${table}"`) : []),
      };
    };
    await checkSink(newTable, { delivery, updates });
  });

  it('deletes no row that is inserted again, even where a part is full between the two', async () => {
    const table = `watched_${delivery[0]}`;
    await postgres.query(`CREATE TABLE ${table} (k text PRIMARY KEY, v text); CREATE TABLE ${table}_gone (k text);
      CREATE FUNCTION ${table}() RETURNS trigger LANGUAGE plpgsql
        AS 'BEGIN INSERT INTO ${table}_gone VALUES (OLD.k); RETURN NULL; END';
      CREATE TRIGGER watch AFTER DELETE ON ${table} FOR EACH ROW EXECUTE FUNCTION ${table}()`);
    const sink = await startedSink(table, { delivery, updatesBy: ['k'] });
    const [a, b, large] = [
      { k: 'a', v: 'old' },
      { k: 'b', v: 'old' },
      { k: 'large', v: 'x'.repeat(2e6) },
    ];
    await commit(sink, rows(a, b));
    await commit(sink, changes(['-', a], ['-', b], ['+', large]), changes(['+', { k: 'a', v: 'new' }]));
    expect(await select(`SELECT k, left(v, 3) FROM ${table} ORDER BY k`)).toEqual([
      ['a', 'new'],
      ['large', 'xxx'],
    ]);
    expect(await select(`SELECT k FROM ${table}_gone`)).toEqual([['b']]);
  });

  it.each(['', '(id serial, n integer, note text)'])('keeps one row for a stream with no key %s', async (columns) => {
    const table = `single_${delivery[0]}${columns.length}`;
    if (columns) await postgres.query(`CREATE TABLE ${table} ${columns}`);
    const sink = await startedSink(table, { delivery, updatesBy: [] });
    await commit(sink, changes(['+', { n: 1, note: 'first' }]));
    const [first] = await postgres.query(`SELECT * FROM ${table}`);
    await commit(sink, changes(['-', { n: 1, note: 'first' }], ['+', { n: 2 }]));
    expect(await postgres.query(`SELECT * FROM ${table}`)).toEqual([{ ...first, n: 2, note: null }]);
    await commit(sink, changes(['-', { n: 2 }]));
    expect(await select(`SELECT * FROM ${table}`)).toEqual([]);

    await postgres.query(`INSERT INTO ${table} (n) VALUES (1), (2)`);
    await expect(startedSink(table, { delivery, updatesBy: [] })).rejects.toThrow('has several rows');
  });

  it.each(['', '(user_id text PRIMARY KEY, "user" jsonb)'])('takes a path as the key %s', async (columns) => {
    const table = `nested_${delivery[0]}${columns.length}`;
    if (columns) await postgres.query(`CREATE TABLE ${table} ${columns}`);
    const sink = await startedSink(table, { delivery, updatesBy: ['user.id'] });
    await commit(sink, rows({ user: { id: 'a' } }, { user: { id: 'b' } }));
    await commit(sink, changes(['-', { user: { id: 'a' } }]));
    expect(await select(`SELECT * FROM ${table}`)).toEqual([['b', { id: 'b' }]]);
  });
});
