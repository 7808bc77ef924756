import { expect, it } from 'vitest';
import { changes } from '../../support/changes.js';
import {
  adviceIn,
  commit,
  createDatabase,
  failureOf,
  postgres,
  select,
  startedSink,
  typesOf,
  usePostgres,
  write,
} from './helpers.js';

usePostgres();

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
  const record = JSON.parse('{ "k": "nul\\u0000 half\\ud800 😀", "__proto__": true, "nested": { "list": [1, null] } }');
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
