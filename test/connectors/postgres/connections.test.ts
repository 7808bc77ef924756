import { join } from 'node:path';
import pg from 'pg';
import { expect, it, onTestFinished } from 'vitest';
import { systemClock } from '../../../shared/clock.js';
import { folderWith } from '../../support/files.js';
import { eventually, freePort } from '../../support/processes.js';
import { makeCertificate } from '../certificate.js';
import { PASSWORD } from '../postgres-server.js';
import { startProxy } from '../proxy.js';
import { postgres, prepare, rows, select, startedSink, usePostgres, write } from './helpers.js';

usePostgres();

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
