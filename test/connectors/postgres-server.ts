/** A real PostgreSQL on loopback. `POSTGRES_IMAGE` asks for a container. */
import { execFileSync } from 'node:child_process';
import { chownSync, existsSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import pg from 'pg';
import { freePort, temporaryFolder } from '../support/processes.js';
import { startContainer, startProcess } from './server.js';

export const PASSWORD = 'made-up-password';
const DEBIAN_INSTALLS = '/usr/lib/postgresql';
const NOBODY = 65534;

export type Postgres = Awaited<ReturnType<typeof startPostgres>>;

export async function startPostgres() {
  const folder = temporaryFolder();
  const port = await freePort();
  const url = `postgres://postgres:${PASSWORD}@127.0.0.1:${port}/postgres`;

  /** The rows. A connection for each query is simplest across restarts. */
  const query = async (sql: string, at = url) => {
    const client = new pg.Client(at).on('error', () => {});
    await client.connect();
    return client
      .query(sql)
      .then(({ rows }) => rows)
      .finally(() => client.end());
  };

  const image = process.env.POSTGRES_IMAGE;
  const server = image
    ? await startContainer({
        image,
        ports: [port],
        environment: { POSTGRES_PASSWORD: PASSWORD, PGPORT: String(port) },
        command: ['postgres'],
        check: () => query('SELECT 1'),
      })
    : await startLocally(folder, port);

  return {
    url,
    query,
    restart: server.restart,
    async stop() {
      await server.stop();
      rmSync(folder, { recursive: true, force: true });
    },
  };
}

function startLocally(folder: string, port: number) {
  // Debian keeps the server's programs off the PATH.
  const versions = existsSync(DEBIAN_INSTALLS) ? readdirSync(DEBIAN_INSTALLS) : [];
  const installed = versions
    .map((version) => join(DEBIAN_INSTALLS, version, 'bin'))
    .find((bin) => existsSync(join(bin, 'initdb')));
  const program = (name: string) => join(installed ?? '', name);
  // PostgreSQL refuses to run as root.
  const options = { cwd: folder, ...(process.getuid?.() === 0 && { uid: NOBODY, gid: NOBODY }) };
  if (options.uid) chownSync(folder, NOBODY, NOBODY);

  writeFileSync(join(folder, 'password'), PASSWORD, { mode: 0o644 });
  const login = ['--username=postgres', '--pwfile=password', '--auth=scram-sha-256'];
  execFileSync(program('initdb'), ['-D', 'data', ...login, '--encoding=UTF8', '--locale=C', '--no-sync'], options);
  return startProcess({
    command: [program('postgres'), '-D', 'data', '-p', String(port), '-h', '127.0.0.1', '-k', ''],
    options,
    ready: /ready to accept connections/,
    // Its other processes would outlive a SIGKILL. This ends them all, with no checkpoint.
    crashSignal: 'SIGQUIT',
  });
}
