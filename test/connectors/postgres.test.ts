import { randomUUID } from 'node:crypto';
import { join } from 'node:path';
import pg from 'pg';
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { Batch } from '../../shared/batch/batch.js';
import { systemClock } from '../../shared/clock.js';
import { checkSink } from '../conformance/sink.js';
import { changes } from '../support/changes.js';
import { startCollecting } from '../support/collecting-job.js';
import { folderWith } from '../support/files.js';
import { eventually, freePort } from '../support/processes.js';
import { makeCertificate } from './certificate.js';
import { PASSWORD, type Postgres, startPostgres } from './postgres-server.js';
import { startProxy } from './proxy.js';
import { createSink } from './sinks.js';

let postgres: Postgres;
beforeAll(async () => void (postgres = await startPostgres()));
afterAll(() => postgres?.stop());

const rows = (...records) => Batch.ofRecords(records);
const select = async (sql) => (await postgres.query(sql)).map(Object.values);
const sinkTo = (table, options = {}, context = {}) =>
  createSink({ type: 'postgres', url: postgres.url, table, key: 'k', ...options }, { jobId: table, ...context });

/** The statement that a message ends with. */
const adviceIn = (message) => /(?:ALTER TABLE|CREATE TABLE|INSERT INTO|UPDATE) ".*/.exec(message)[0];
const failureOf = (promise) =>
  promise.then(
    () => expect.unreachable('It should have failed'),
    (error) => error,
  );

async function startedSink(...settings) {
  const sink = await sinkTo(...settings);
  await sink.start();
  return sink;
}

async function prepare(sink, ...batches) {
  for (const batch of batches) await sink.write(batch);
  return sink.prepare();
}

async function commit(sink, ...batches) {
  const transaction = await prepare(sink, ...batches);
  if (transaction) await sink.commit(transaction);
}

/** Returns the sink's warnings. */
async function write(table, records, options = {}, context = {}) {
  const sink = await startedSink(table, options, context);
  await commit(sink, Batch.ofRecords(records));
  await sink.close();
  return sink.warnings;
}

async function typesOf(table) {
  const columns = `SELECT attname, format_type(atttypid, atttypmod) FROM pg_attribute WHERE attrelid = '"${table}"'::regclass`;
  return Object.fromEntries(await select(`${columns} AND attnum > 0`));
}

/** Returns its url. */
async function createDatabase(name, options = '') {
  await postgres.query(`CREATE DATABASE ${name} ${options}`);
  return postgres.url.replace(/postgres$/, name);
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

  it('names a row that breaks an index or a constraint, before its checkpoint', async () => {
    const [made, table] = [`long_${delivery[0]}`, `ruled_${delivery[0]}`];
    await postgres.query(`CREATE TABLE ${table}_parents (id integer PRIMARY KEY); CREATE TABLE ${table} (
      k text PRIMARY KEY, n integer CHECK (n > 0), mail text UNIQUE, parent integer REFERENCES ${table}_parents)`);
    const long = Array.from({ length: 90 }, () => randomUUID()).join('');
    const good = Array.from({ length: 50 }, (_, n) => ({ k: `k${n}`, mail: `m${n}` }));
    const cases = [
      [made, { k: long }, `refuses the row { k: "${long.slice(0, 60)}…" }: index row size`],
      [table, { k: 'bad', n: -1 }, 'refuses the row { k: "bad", n: -1 }: new row for relation'],
      [table, { k: 'bad', mail: 'm3' }, 'refuses the row { k: "bad", mail: "m3" }: duplicate key'],
      [table, { k: 'bad', parent: 7 }, 'Key (parent)=(7) is not present'],
    ];
    for (const [name, bad, reason] of cases) {
      const error = await failureOf(
        prepare(await startedSink(name, { delivery }), rows(...good.toSpliced(31, 0, bad))),
      );
      expect(error).toMatchObject({ fatal: true, message: expect.stringContaining(reason) });
      expect(error.message).toContain('in a map or filter step');
      expect(await select(`SELECT * FROM ${name}`)).toEqual([]);
    }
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
    const [[id]] = await select('SELECT id FROM "My schema".made');
    await write(
      'My schema.made',
      [
        { k: 1, windowStart: 1500, tags: ['x'] },
        { k: '1', windowStart: 1500, tags: ['x'] },
      ],
      options,
    );
    expect(await select('SELECT * FROM "My schema".made')).toEqual([[id, 1, new Date(1500), ['x'], null, 2]]);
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

  it('stores NUL and half a surrogate pair in the names within an object too, and keeps backslashes', async () => {
    await write('inner', [{ k: 1, nested: { 'a\0': { '\udc00': '\\u0000 \\\0' } } }]);
    expect(await select('SELECT nested FROM "inner"')).toEqual([[{ 'a\uFFFD': { '\uFFFD': '\\u0000 \\\uFFFD' } }]]);
  });

  it('takes types from the schema, and then from the first rows', async () => {
    const [big, iso] = ['9007199254740993', '2024-01-31T08:00:00Z'];
    const fields = [
      ['k', undefined, ['a', 'b'], 'text'],
      ['count', 'integer', [null, null], 'bigint'],
      ['sum', 'number', [null, null], 'double precision'],
      ['longSum', 'number', [1, big], 'numeric'],
      ['price', 'decimal', ['1.10', null], 'numeric'],
      ['flag', 'boolean', [], 'boolean'],
      ['all', 'list', [null, null], 'jsonb'],
      ['noMax', 'number or time', [null, null], 'double precision'],
      ['max', 'number or time', [9, null], 'double precision'],
      ['longMax', 'number or time', [big, null], 'numeric'],
      ['latest', 'number or time', [null, iso], 'text'],
      ['id', undefined, [1, big], 'numeric'],
      ['code', undefined, [big, big], 'text'],
    ];
    const schema = { fields: fields.map(([name, kind]) => ({ name, type: kind && { kind } })), isOpen: false };
    const records = [0, 1].map((row) => Object.fromEntries(fields.map(([name, , values]) => [name, values[row]])));
    expect(await write('typed', records, { schema })).toEqual([]);
    expect(await typesOf('typed')).toEqual(Object.fromEntries(fields.map(([name, , , type]) => [name, type])));
    expect(await select(`SELECT "longSum", id FROM typed WHERE k = 'b'`)).toEqual([[big, big]]);
  });

  it('refuses to round a long whole number, and says how to keep it', async () => {
    await write('sums', [{ k: 'a', sum: 2 ** 53 - 1 }]);
    const { message } = await failureOf(write('sums', [{ k: 'b', sum: '9007199254740993' }]));
    expect(message).toContain('Column "sum" (double precision) of table "sums" would round 9007199254740993');
    await postgres.query(adviceIn(message));
    await write('sums', [{ k: 'b', sum: '9007199254740993' }]);
    expect(await select('SELECT sum FROM sums ORDER BY k')).toEqual([['9007199254740991'], ['9007199254740993']]);
  });

  it('warns when numbers come to a column that nothing but nulls had made text', async () => {
    expect(await write('guessed', [{ k: 1, n: null }])).toEqual([]);
    const warnings = await write('guessed', [
      { k: 2, n: 9 },
      { k: 3, n: 10 },
    ]);
    expect(warnings).toEqual([expect.stringContaining('Column "n" of table "guessed" is text and is given numbers')]);
    await postgres.query(adviceIn(warnings[0]));
    expect(await select('SELECT max(n) FROM guessed')).toEqual([['10']]);
  });

  it.each([[['k']], [[]]])('makes one that can be published, with the key %j', async (key) => {
    const url = await createDatabase(`published_${key.length}`);
    await postgres.query('CREATE PUBLICATION everything FOR ALL TABLES', url);
    const sink = await startedSink('live', { url, updatesBy: key });
    await commit(sink, changes(['+', { k: 'a', n: 1 }]));
    await commit(sink, changes(['-', { k: 'a', n: 1 }], ['+', { k: 'b', n: 1 }]));
    await commit(sink, changes(['-', { k: 'b', n: 1 }], ['+', { k: 'b', n: 2 }]));
    expect(await postgres.query('SELECT * FROM live', url)).toEqual([{ k: 'b', n: 2 }]);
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

  it('commits what the first release staged', async () => {
    const [url, id] = [await createDatabase('released'), randomUUID()];
    await postgres.query(
      `CREATE TABLE old (k text, n double precision, UNIQUE NULLS NOT DISTINCT (k)); INSERT INTO old VALUES ('gone', 0);
       CREATE TABLE strandline_staged_1 (transaction uuid, part integer, job text NOT NULL, sink text NOT NULL,
         attempt integer NOT NULL, columns text[] NOT NULL, upserts text NOT NULL, deletes text, PRIMARY KEY (transaction, part));
       INSERT INTO strandline_staged_1 VALUES ('${id}', 0, 'old', 'out', 1, '{k,n}', '[{"k":"a","n":1}]', '[{"k":"gone","n":1}]')`,
      url,
    );
    const sink = await sinkTo('old', { url }, { attempt: 2 });
    for (let times = 0; times < 2; times++) await sink.commit({ id, table: 'old', key: ['k'] });
    expect(await postgres.query('SELECT * FROM old', url)).toEqual([{ k: 'a', n: 1 }]);
  });

  it('tries a transaction out on top of those that still wait', async () => {
    await postgres.query(
      `CREATE TABLE mails (k text PRIMARY KEY, mail text UNIQUE); INSERT INTO mails VALUES ('a', 'x')`,
    );
    const sink = await startedSink('mails');
    const waiting = [
      await prepare(sink, rows({ k: 'a', mail: 'y' })),
      await prepare(sink, rows({ k: 'b', mail: 'x' })),
    ];
    await expect(prepare(sink, rows({ k: 'c', mail: 'y' }))).rejects.toThrow('refuses the row { k: "c"');
    for (const transaction of waiting) await sink.commit(transaction);
    expect(await select('SELECT * FROM mails ORDER BY k')).toEqual([
      ['a', 'y'],
      ['b', 'x'],
    ]);
  });

  it('gives a way past a row that is refused only after its checkpoint', async () => {
    const sink = await startedSink('tightened');
    const transaction = await prepare(sink, rows({ k: 'a', n: 1 }, { k: 'b', n: -1 }, { k: 'c', n: 3 }));
    await postgres.query('ALTER TABLE tightened ADD CHECK (n > 0)');
    const { message } = await failureOf(sink.commit(transaction));
    expect(message).toContain('refuses the row { k: "b", n: -1 }');
    await postgres.query(adviceIn(message));
    await sink.commit(transaction);
    expect(await select('SELECT k FROM tightened ORDER BY k')).toEqual([['a'], ['c']]);
  });

  it.each(['exactly-once', 'at-least-once'])(
    '%s outlasts a crash of a server with synchronous_commit off',
    async (delivery) => {
      const url = await createDatabase(`hasty_${delivery[0]}`);
      await postgres.query(`ALTER DATABASE hasty_${delivery[0]} SET synchronous_commit = off`);
      await postgres.query(`ALTER SYSTEM SET wal_writer_delay = '10s'`);
      await postgres.query('SELECT pg_reload_conf()');
      const sink = await startedSink('kept', { url, delivery });
      await commit(sink, rows({ k: 'a' }));
      await postgres.query('CHECKPOINT');
      const transaction = await prepare(sink, rows({ k: 'b' }));
      await postgres.restart();
      if (transaction) await sink.commit(transaction).then(postgres.restart);
      expect(await postgres.query('SELECT k FROM kept ORDER BY k', url)).toEqual([{ k: 'a' }, { k: 'b' }]);
    },
  );

  it('tells rows that were committed from those that a replica never had', async () => {
    const url = await createDatabase('leader');
    const copy = async (name) => {
      await postgres.query(`SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE datname = 'leader'`);
      return createDatabase(name, 'TEMPLATE leader');
    };
    const sink = await startedSink('copied', { url });
    const first = await prepare(sink, rows({ k: 'a' }));
    const farBehind = await copy('far_behind');
    await sink.commit(first);
    const behind = await copy('behind');
    const second = await prepare(sink, rows({ k: 'b' }));

    const restored = await sinkTo('copied', { url: behind }, { attempt: 2 });
    await restored.commit(first);
    const error = await failureOf(restored.commit(second));
    expect(error).toMatchObject({ code: 'POSTGRES_ROWS_LOST', fatal: true });
    expect(error.message).toContain('lost rows for table "copied" that were waiting for their commit');
    await postgres.query(adviceIn(error.message), behind);
    await restored.commit(second);
    expect(await postgres.query('SELECT k FROM copied', behind)).toEqual([{ k: 'a' }]);

    await expect((await sinkTo('copied', { url: farBehind })).commit(second)).rejects.toThrow('that it had committed');
  });

  it("does not take another database's table for the one that it committed to", async () => {
    const transaction = await prepare(await startedSink('moved'), rows({ k: 'a' }));
    const url = await createDatabase('other');
    await postgres.query('CREATE TABLE moved (k text PRIMARY KEY)', url);
    const restored = await sinkTo('moved', { url }, { attempt: 2 });
    const { code, message } = await failureOf(restored.commit(transaction));
    expect(code).toBe('POSTGRES_ROWS_LOST');
    await postgres.query(adviceIn(message), url);
    await restored.commit(transaction);
  });

  it('asks for a restart if staged rows vanish before their checkpoint', async () => {
    const sink = await startedSink('early');
    await sink.write(rows({ k: 'x', padding: 'x'.repeat(2e6) }));
    await postgres.query(`DELETE FROM strandline_staged_1 WHERE job = 'early'`);
    await expect(sink.prepare()).rejects.toMatchObject({ code: 'POSTGRES_ROWS_LOST', fatal: false });
  });

  it('warns, and goes on, for a user who has only the rights that the first release needed', async () => {
    const url = await createDatabase('narrow');
    await write('granted', [{ k: 'a' }], { url });
    await postgres.query(
      `CREATE USER modest PASSWORD '${PASSWORD}'; GRANT ALL ON granted, strandline_staged_1 TO modest`,
      url,
    );
    const writeAsModest = (k) => write('granted', [{ k }], { url: url.replace('//postgres', '//modest') });
    expect(await writeAsModest('b')).toEqual([expect.stringContaining('strandline_committed_1')]);
    await postgres.query('GRANT SELECT, INSERT, UPDATE ON strandline_committed_1 TO modest', url);
    expect(await writeAsModest('c')).toEqual([]);
    await postgres.query('DROP TABLE strandline_committed_1', url);
    expect(await writeAsModest('d')).toHaveLength(1);
    expect(await postgres.query('SELECT k FROM granted', url)).toHaveLength(4);
  });
});

describe('connections', () => {
  /** Twenty times as fast. */
  const clock = {
    ...systemClock,
    monotonicMs: () => 20 * systemClock.monotonicMs(),
    after: (delayMs, callback) => systemClock.after(delayMs / 20, callback),
  };

  it('gives up on one that has gone silent, and takes another', async () => {
    const proxy = await startProxy(Number(new URL(postgres.url).port));
    onTestFinished(proxy.close);
    const sink = await startedSink('quiet', { url: postgres.url.replace(/:\d+/, `:${proxy.port}`) }, { clock });
    const transaction = await prepare(sink, rows({ k: 'a' }));
    proxy.silence();
    await sink.commit(transaction);
    expect(await select('SELECT k FROM quiet')).toEqual([['a']]);
  });

  it('waits longer each time for a statement that is only slow', async () => {
    await postgres.query(`CREATE TABLE slow (k text PRIMARY KEY, waited text DEFAULT pg_sleep(1.5)::text)`);
    await write('slow', [{ k: 'a' }], { delivery: 'at-least-once' }, { clock });
    expect(await select('SELECT k FROM slow')).toEqual([['a']]);
  });

  it('tries again after a statement_timeout', async () => {
    const warnings = [];
    const log = { warn: (_, message) => warnings.push(message) };
    const sink = await startedSink('locked', { url: `${postgres.url}?statement_timeout=300` }, { log });
    const transaction = await prepare(sink, rows({ k: 'a' }));
    const holder = new pg.Client(postgres.url);
    await holder.connect();
    await holder.query('BEGIN; LOCK locked');
    const committing = sink.commit(transaction);
    await eventually(() => expect(warnings.join()).toContain('statement timeout')).finally(() => holder.end());
    await committing;
    expect(await select('SELECT k FROM locked')).toEqual([['a']]);
  });

  it("checks the server's certificate, against a file within --files", async () => {
    const { cert, key } = makeCertificate();
    for (const [name, pem] of Object.entries({ 'server.crt': cert, 'server.key': key }))
      await postgres.query(`COPY (SELECT string_to_table('${pem}', E'\\n')) TO PROGRAM 'umask 077; cat > ${name}'`);
    await postgres.query('ALTER SYSTEM SET ssl = on');
    await postgres.restart();
    const outer = folderWith({ 'root/my ca.pem': cert, 'outside.pem': cert });
    const files = { root: join(outer, 'root'), confined: true };
    const writeWith = (options) => write('secure', [{ k: options }], { url: `${postgres.url}?${options}` }, { files });

    await writeWith('sslmode=require&sslrootcert=my%20ca.pem');
    await writeWith('sslmode=no-verify');
    await writeWith('sslmode=require&uselibpqcompat=true');
    expect(await select('SELECT count(*)::int FROM secure')).toEqual([[3]]);
    await expect(writeWith('sslmode=require')).rejects.toThrow(/self.signed certificate.*"sslrootcert"/);
    await expect(writeWith('sslrootcert=none.pem')).rejects.toThrow(
      'names the file none.pem, which this worker does not',
    );
    for (const option of ['sslrootcert=../outside.pem', `sslcert=${outer}/outside.pem`, 'ssl%6Bey=../outside.pem'])
      await expect(writeWith(option)).rejects.toMatchObject({ code: 'PATH_OUTSIDE_FILES' });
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
