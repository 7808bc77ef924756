import { randomUUID } from 'node:crypto';
import { expect, it } from 'vitest';
import { PASSWORD } from '../postgres-server.js';
import {
  adviceIn,
  commit,
  createDatabase,
  failureOf,
  postgres,
  prepare,
  rows,
  select,
  sinkTo,
  startedSink,
  usePostgres,
  write,
} from './helpers.js';

usePostgres();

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
