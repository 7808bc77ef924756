import { expect, it } from 'vitest';
import { changes } from '../../support/changes.js';
import {
  adviceIn,
  commit,
  createDatabase,
  failureOf,
  postgres,
  runWindows,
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
    ['length', 'integer', [null, null], 'double precision'],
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

it('makes bigint of counts and bounds alone, as the first release did', async () => {
  const steps = {
    hits: {
      type: 'window',
      input: 'in',
      key: 'key',
      window: { type: 'tumbling', size: '1s' },
      aggregates: {
        n: 'count()',
        keys: 'countDistinct(key)',
        hits: 'sum(ts > 1 ? 1 : 0)',
        longest: 'max(length(key))',
      },
    },
    shaped: {
      type: 'map',
      input: 'hits',
      keep: ['key', 'windowStart', 'n', 'keys', 'hits', 'longest'],
      set: { size: 'n', ms: 'windowEnd - windowStart', one: '1' },
    },
  };
  const events = [
    ['a', 1],
    ['a', 2],
  ];
  await runWindows(events, { type: 'tumbling', size: '1s' }, { table: 'derived', input: 'shaped' }, steps);
  const types = Object.entries(await typesOf('derived'));
  const namesOf = (wanted) =>
    types
      .filter(([, type]) => type === wanted)
      .map(([name]) => name)
      .sort();
  expect(namesOf('bigint')).toEqual(['keys', 'n', 'windowStart']);
  expect(namesOf('double precision')).toEqual(['hits', 'longest', 'ms', 'one', 'size']);
  expect(await select('SELECT hits / n FROM derived')).toEqual([[0.5]]);
});

it('warns that a column rounds a long whole number, and says how to keep it', async () => {
  expect(
    await write('sums', [
      { k: 'a', sum: 1 },
      { k: 'a', sum: 2 ** 53 - 1 },
    ]),
  ).toEqual([]);
  const long = [
    { k: 'b', sum: '9007199254740993' },
    { k: 'c', sum: '9007199254740995' },
  ];
  const warnings = await write('sums', long);
  expect(warnings).toEqual([
    expect.stringMatching(/^Column "sum" \(double precision\) of table "sums" .* rounds them/),
  ]);
  expect(await select(`SELECT sum FROM sums WHERE k = 'b'`)).toEqual([[2 ** 53]]);
  await postgres.query(adviceIn(warnings[0]));
  expect(await write('sums', long)).toEqual([]);
  expect((await select('SELECT sum FROM sums ORDER BY k')).flat()).toEqual([
    '9007199254740991',
    long[0].sum,
    long[1].sum,
  ]);
});

it('refuses to round a key', async () => {
  await write('ids', [{ k: 1 }]);
  const long = [{ k: '9007199254740992' }, { k: '9007199254740993' }];
  const { message } = await failureOf(write('ids', long));
  expect(message).toContain('Key column "k" (double precision) of table "ids" would round 9007199254740993');
  await postgres.query(adviceIn(message));
  await write('ids', long);
  expect((await select('SELECT k FROM ids ORDER BY k')).flat()).toEqual(['1', long[0].k, long[1].k]);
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
