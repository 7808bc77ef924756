import { randomUUID } from 'node:crypto';
import { describe, expect, it } from 'vitest';
import { systemClock } from '../../../shared/clock.js';
import { changes } from '../../support/changes.js';
import { eventually } from '../../support/processes.js';
import {
  adviceIn,
  commit,
  failureOf,
  postgres,
  prepare,
  rows,
  select,
  startedSink,
  usePostgres,
  write,
} from './helpers.js';

usePostgres();

describe.each(['exactly-once', 'at-least-once'])('%s', (delivery) => {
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
      expect(error.message).toMatch(/in a map or filter step.*"run --data".*"submit --from"/);
      expect(await select(`SELECT * FROM ${name}`)).toEqual([]);
    }
  });

  it('names a row that breaks a deferred constraint, and lets it be broken on the way', async () => {
    const table = `deferred_${delivery[0]}`;
    await postgres.query(
      `CREATE TABLE ${table} (k text PRIMARY KEY, parent text REFERENCES ${table} INITIALLY DEFERRED)`,
    );
    const sink = await startedSink(table, { delivery, updatesBy: ['k'] });
    await commit(sink, rows({ k: 'child', parent: 'old' }, { k: 'old' }));
    await commit(sink, changes(['-', { k: 'old' }], ['+', { k: 'child', parent: 'new' }], ['+', { k: 'new' }]));
    await expect(prepare(sink, rows({ k: 'good', parent: 'new' }, { k: 'bad', parent: 'old' }))).rejects.toThrow(
      /refuses the row { k: "bad", parent: "old" }.*in a map or filter step/,
    );
    expect(await select(`SELECT k FROM ${table} ORDER BY k`)).toEqual([['child'], ['new']]);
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

it('tries a transaction out on top of those that still wait', async () => {
  await postgres.query(
    `CREATE TABLE mails (k text PRIMARY KEY, mail text UNIQUE); INSERT INTO mails VALUES ('a', 'x')`,
  );
  const sink = await startedSink('mails');
  const waiting = [await prepare(sink, rows({ k: 'a', mail: 'y' })), await prepare(sink, rows({ k: 'b', mail: 'x' }))];
  await expect(prepare(sink, rows({ k: 'c', mail: 'y' }))).rejects.toThrow('refuses the row { k: "c"');
  for (const transaction of waiting) await sink.commit(transaction);
  expect(await select('SELECT * FROM mails ORDER BY k')).toEqual([
    ['a', 'y'],
    ['b', 'x'],
  ]);
});

describe('a row that is refused only after its checkpoint', () => {
  async function refusedAtCommit(table, context = {}) {
    const sink = await startedSink(table, {}, context);
    const transaction = await prepare(sink, rows({ k: 'a', n: 1 }, { k: 'b', n: -1 }, { k: 'c', n: 3 }));
    await postgres.query(`ALTER TABLE ${table} ADD CONSTRAINT positive CHECK (n > 0)`);
    return { sink, transaction };
  }

  it.each([
    ['loosened', () => 'ALTER TABLE loosened DROP CONSTRAINT positive', ['a', 'b', 'c']],
    ['dropped', (warning) => `${adviceIn(warning)}; ${adviceIn(warning)}`, ['a', 'c']],
  ])('is waited for, also if advice is followed twice: %s', async (table, mend, keys) => {
    const { sink, transaction } = await refusedAtCommit(table);
    const committing = sink.commit(transaction);
    await eventually(() => expect(sink.warnings[0]).toContain('refuses the row { k: "b", n: -1 }'));
    await postgres.query(mend(sink.warnings[1]));
    await committing;
    expect(sink.warnings).toHaveLength(2);
    expect((await select(`SELECT k FROM ${table} ORDER BY k`)).flat()).toEqual(keys);
  });

  it('fails the job in the end, with its rows kept', async () => {
    let skippedMs = 0;
    const clock = { ...systemClock, monotonicMs: () => systemClock.monotonicMs() + skippedMs };
    const { sink, transaction } = await refusedAtCommit('ignored', { clock, warn: () => (skippedMs += 300_000) });
    const error = await failureOf(sink.commit(transaction));
    expect(error).toMatchObject({ fatal: true, message: expect.stringContaining('refuses the row { k: "b"') });
    await postgres.query(adviceIn(error.message));
    await sink.commit(transaction);
    expect(await select('SELECT k FROM ignored ORDER BY k')).toEqual([['a'], ['c']]);
  });
});
