/** A coordinator and three workers on hosts of their own, whose links are cut while a job runs. It needs root. */
import { randomUUID } from 'node:crypto';
import { readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, expect, test } from 'vitest';
import { parseLines } from '../support/cluster.js';
import { run } from '../support/command.js';
import { countedLines, countingJob, expectedCounts, sortedCounts } from '../support/jobs.js';
import { eventually, StrandlineProcess, temporaryFolder } from '../support/processes.js';

/** Each is a network namespace, on a bridge in one more. Nothing leads out of them. */
const HOSTS = { coordinator: '10.74.20.1', a: '10.74.20.2', b: '10.74.20.3', c: '10.74.20.4' };
const namespaceOf = (host) => `strandline-${process.pid}-${host}`;
const ip = (host, command) => run(['ip', '-n', namespaceOf(host), ...command.split(' ')]);
const on = (host) => ['ip', 'netns', 'exec', namespaceOf(host)];

const cwd = temporaryFolder();
const url = `http://${HOSTS.coordinator}:7420`;
const env = { STRANDLINE_TOKEN: randomUUID(), STRANDLINE_HOST: '0.0.0.0', STRANDLINE_URL: url };
const started = [];

afterAll(async () => {
  await Promise.all(started.map((each) => each.kill()));
  await Promise.allSettled(
    ['bridge', ...Object.keys(HOSTS)].map((host) => run(['ip', 'netns', 'delete', namespaceOf(host)])),
  );
  rmSync(cwd, { recursive: true });
});

async function createHosts() {
  await run(['ip', 'netns', 'add', namespaceOf('bridge')]);
  await ip('bridge', 'link add hub up type bridge');
  for (const [host, address] of Object.entries(HOSTS)) {
    await run(['ip', 'netns', 'add', namespaceOf(host)]);
    await ip('bridge', `link add name to-${host} up master hub type veth peer name eth0 netns ${namespaceOf(host)}`);
    await ip(host, `address add ${address}/24 dev eth0`);
    await ip(host, 'link set eth0 up');
    await ip(host, 'link set lo up');
  }
}

/** Drops every packet between one host and some others, silently, while `action` runs. */
async function whileCut(host, others, action) {
  const addresses = `{ ${others.map((other) => HOSTS[other]).join(', ')} }`;
  const chain = (hook, end) => `chain ${hook}s { type filter hook ${hook} priority 0; ip ${end} ${addresses} drop; };`;
  await run([...on(host), 'nft', `table ip cut { ${chain('input', 'saddr')} ${chain('output', 'daddr')} }`]);
  await action();
  await run([...on(host), 'nft', 'delete table ip cut']);
}

function start(host, ...args) {
  started.push(new StrandlineProcess(args, { cwd, env, node: [...on(host), process.execPath] }));
  return started.at(-1);
}

async function api(path, body?) {
  const post = body === undefined ? [] : ['--data-binary', body, '-H', 'content-type: text/plain'];
  const token = `authorization: Bearer ${env.STRANDLINE_TOKEN}`;
  return JSON.parse(
    await run([
      ...on('coordinator'),
      'curl',
      '-sS',
      '--noproxy',
      '*',
      '--fail-with-body',
      '-H',
      token,
      ...post,
      `${url}/v1/${path}`,
    ]),
  );
}

test('cut links between workers and to the coordinator lose nothing', async () => {
  await createHosts();
  start('coordinator', 'coordinator', '--data', 'data');
  for (const host of ['a', 'b', 'c']) start(host, 'worker', '--coordinator', url);
  const workersAt = async () => (await api('workers')).workers.map(({ address }) => new URL(address).hostname).sort();
  const allJoined = () => eventually(async () => expect(await workersAt()).toEqual([HOSTS.a, HOSTS.b, HOSTS.c]));
  await allJoined();

  const job = countingJob(
    { type: 'http' },
    { type: 'file', path: 'out' },
    { parallelism: 3, checkpoint: { interval: '200ms' } },
  );
  writeFileSync(join(cwd, 'job.json'), JSON.stringify(job));
  const id = (await start('a', 'submit', 'job.json').ended).stdout.trim();
  let posted = 0;
  const post = () => api(`jobs/${id}/sources/lines/records`, countedLines(posted, (posted += 1050), 31));
  const status = () => api(`jobs/${id}`);
  const caughtUp = () =>
    eventually(
      async () => expect(await status()).toMatchObject({ state: 'running', nodes: { counts: { in: posted } } }),
      60_000,
    );

  /** Posts before and during the cut, which lasts until the job has noticed it. */
  async function survive(host, others) {
    await post();
    await caughtUp();
    const { attempt } = await status();
    await whileCut(host, others, async () => {
      await post();
      await eventually(async () => {
        const now = await status();
        expect(now.attempt > attempt || now.state === 'restarting').toBe(true);
      });
      if (others.includes('coordinator')) await caughtUp();
    });
    await allJoined();
    await caughtUp();
  }

  await survive('a', ['b', 'c']);
  await survive('b', ['coordinator']);
  await survive('coordinator', ['a', 'b', 'c']);

  await api(`jobs/${id}/sources/lines/close`, '');
  await eventually(async () => expect((await status()).state).toBe('finished'));
  const files = readdirSync(join(cwd, 'out')).filter((name) => !name.startsWith('.'));
  const rows = files.flatMap((name) => parseLines(readFileSync(join(cwd, 'out', name), 'utf8')));
  expect(sortedCounts(rows)).toEqual(expectedCounts(countedLines(0, posted, 31)));
});
