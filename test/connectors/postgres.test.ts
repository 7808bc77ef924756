import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { Batch } from '../../shared/batch/batch.js';
import { startCollecting } from '../support/collecting-job.js';
import { folderWith } from '../support/files.js';
import { freePort } from '../support/processes.js';
import { PASSWORD, type Postgres, startPostgres } from './postgres-server.js';
import { createSink } from './sinks.js';

let postgres: Postgres;
beforeAll(async () => void (postgres = await startPostgres()));
afterAll(() => postgres?.stop());

const rows = (...records) => Batch.ofRecords(records);
const select = async (sql) => (await postgres.query(sql)).map(Object.values);
const sinkTo = (table, options = {}, context = {}) =>
  createSink({ type: 'postgres', url: postgres.url, table, key: 'k', ...options }, { jobId: table, ...context });

async function write(table, records, options = {}) {
  const sink = await sinkTo(table, options);
  await sink.start();
  await sink.write(Batch.ofRecords(records));
  const transaction = await sink.prepare();
  if (transaction) await sink.commit(transaction);
}

/** Events are `[key, ts]`, in order of arrival. */
function runWindows(events, window, sink, steps = {}) {
  const lines = events.map(([key, ts]) => JSON.stringify({ key, ts })).join('\n');
  const path = join(folderWith({ 'in.jsonl': lines }), 'in.jsonl');
  return startCollecting({
    parallelism: 2,
    sources: { in: { type: 'file', path, time: { field: 'ts' }, watermark: { type: 'monotonic' } } },
    steps: {
      windows: {
        type: 'window',
        input: 'in',
        key: 'key',
        window,
        allowedLateness: '1h',
        aggregates: { n: 'count()', mean: 'avg(ts)' },
      },
      ...steps,
    },
    sinks: { out: { type: 'postgres', input: 'windows', url: postgres.url, ...sink } },
  }).finish();
}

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
    expect(await select(`SELECT key, "windowStart"::int, size FROM "${table}" ORDER BY 1, 2`)).toEqual(
      ['a', 'b', 'c', null].flatMap((key) => [
        [key, 500, 4],
        [key, 9000, 1],
      ]),
    );
  });

  it('deletes a session that is already in the table', async () => {
    const table = `merged ${delivery}`;
    const sink = await sinkTo(table, { delivery, key: ['k', 'windowStart'] });
    await sink.start();
    const at = (windowStart) => [
      { k: 'a', windowStart },
      { k: null, windowStart },
    ];
    for (const batch of [rows(...at(5), ...at(9)), rows(...at(1)).with({ replaces: [[5], [9]] })]) {
      await sink.write(batch);
      const transaction = await sink.prepare();
      if (transaction) await sink.commit(transaction);
    }
    expect(await select(`SELECT * FROM "${table}" ORDER BY 1, 2`)).toEqual([
      ['a', 1],
      ['a', 9],
      [null, 1],
      [null, 5],
    ]);
  });

  it('names the column that does not fit', async () => {
    const table = `strict_${delivery[0]}`;
    await postgres.query(`CREATE TABLE ${table} (k text UNIQUE, n integer NOT NULL, code varchar(2))`);
    const cases = [
      [{ k: 'a', n: 1.5 }, /does not fit column "n" \(integer\).*"1\.5"/],
      [{ k: 'a', n: 1, code: 'long' }, /does not fit column "code" \(character varying\(2\)\)/],
      [{ k: 'a', n: 1, extra: 1 }, /has no column for the field "extra".*Its columns are k, n, code/],
      [{ k: 'a', n: null }, /Column "n" .* needs a value/],
      [{ k: null, n: 1 }, /Column "k" .* NULLS NOT DISTINCT/],
    ];
    for (const [record, message] of cases) {
      await expect(write(table, [record], { delivery })).rejects.toMatchObject({
        fatal: true,
        message: expect.stringMatching(message),
      });
    }
    await expect(write(table, [], { delivery, key: 'n' })).rejects.toThrow(`CREATE UNIQUE INDEX ON "${table}" ("n")`);
    expect(await select(`SELECT * FROM ${table}`)).toEqual([]);
  });
});

describe('tables', () => {
  it('fills one that was made by hand', async () => {
    await postgres.query(`CREATE SCHEMA "My schema"; CREATE TABLE "My schema".made (
      id serial PRIMARY KEY, k integer, window_start timestamptz, tags text[], note text,
      twice integer GENERATED ALWAYS AS (k * 2) STORED, UNIQUE (window_start, k) INCLUDE (note))`);
    const options = { key: ['k', 'windowStart'] };
    await write('My schema.made', [{ k: 1, windowStart: 1500, note: 'old' }], options);
    await write(
      'My schema.made',
      [
        { k: 1, windowStart: 1500, tags: ['x'] },
        { k: '1', windowStart: 1500, tags: ['x'] },
      ],
      options,
    );
    expect(await select('SELECT * FROM "My schema".made')).toEqual([[1, 1, new Date(1500), ['x'], null, 2]]);
  });

  it('takes any text as text, in names and in values', async () => {
    const odd = `x"); DROP TABLE t; --'$1\\`;
    const record = JSON.parse(
      '{ "k": "nul\\u0000 half\\ud800 😀", "__proto__": true, "nested": { "list": [1, null] } }',
    );
    await write(odd, [{ ...record, [odd]: odd, huge: 2n ** 64n, far: -Infinity, when: new Date(5) }]);
    expect(await select(`SELECT * FROM "${odd.replaceAll('"', '""')}"`)).toEqual([
      ['nul\uFFFD half\uFFFD 😀', true, { list: [1, null] }, odd, '18446744073709551616', -Infinity, new Date(5)],
    ]);
  });

  it('keeps the last of many rows for each key, across the parts of a large transaction', async () => {
    await write(
      'large',
      Array.from({ length: 90_000 }, (_, n) => ({ k: n % 30_000, n, padding: 'x'.repeat(50) })),
    );
    expect(await select('SELECT count(*)::int, min(n) FROM large')).toEqual([[30_000, 60_000]]);
  });

  it('lets many subtasks make the same table at once', async () => {
    await postgres.query('CREATE SCHEMA fresh');
    await Promise.all(Array.from({ length: 8 }, (_, k) => write('fresh.shared', [{ k }])));
    expect(await select('SELECT count(*)::int FROM fresh.shared')).toEqual([[8]]);
  });
});

describe('transactions', () => {
  it('shows rows at their commit, and a repeated commit does not undo a later one', async () => {
    const crashed = await sinkTo('replayed');
    await crashed.start();
    await crashed.write(rows({ k: 'a', n: 1 }));
    const saved = await crashed.prepare();
    await crashed.write(rows({ k: 'never', n: 0 }));
    await crashed.prepare();
    expect(await select('SELECT * FROM replayed')).toEqual([]);

    const restored = await sinkTo('replayed', {}, { attempt: 2 });
    await restored.commit(saved);
    await restored.start();
    expect(await select('SELECT * FROM replayed')).toEqual([['a', 1]]);
    await restored.write(rows({ k: 'a', n: 2 }));
    await restored.commit(await restored.prepare());
    await crashed.commit(saved);
    expect(await select('SELECT * FROM replayed')).toEqual([['a', 2]]);
    expect(await select(`SELECT * FROM strandline_staged_1 WHERE job = 'replayed'`)).toEqual([]);
  });

  it('rides out a server that crashes', async () => {
    const sink = await sinkTo('steady');
    await sink.start();
    await sink.write(rows({ k: 'a' }));
    const prepared = await sink.prepare();
    await sink.write(rows({ k: 'b' }));
    const [, , next] = await Promise.all([postgres.restart(), sink.commit(prepared), sink.prepare()]);
    await sink.commit(next);
    expect(await select('SELECT * FROM steady ORDER BY k')).toEqual([['a'], ['b']]);
  });

  it('says what is wrong with the url, without its password', async () => {
    const failureOf = (url) => write('any', [], { url }).catch(({ message, fatal }) => ({ message, fatal }));
    const place = /127.*/.exec(postgres.url)[0];
    expect(await failureOf(postgres.url.replace(PASSWORD, 'wrong'))).toEqual({
      message: `Cannot open table "any" in PostgreSQL at ${place}: password authentication failed for user "postgres". Check "url".`,
      fatal: true,
    });
    expect((await failureOf(`${postgres.url}_none`)).message).toContain('database "postgres_none" does not exist');
    const unreachable = await failureOf(postgres.url.replace(/:\d+/, `:${await freePort()}`));
    expect(unreachable).toEqual({ message: expect.stringMatching(/ECONNREFUSED.*Check "url"/), fatal: false });
    expect(unreachable.message).not.toContain(PASSWORD);
  });
});
