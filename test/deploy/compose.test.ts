/**
 * Builds the image and brings up the compose file, on an engine that reaches no registry. So the Dockerfile's build
 * stage is played outside it, and Grafana is left out. `NODE_IMAGE` and `PROMETHEUS_IMAGE` name images that it has.
 */
import { cpSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { DockerComposeEnvironment, Wait } from 'testcontainers';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { parse } from 'yaml';
import { Client } from '../../sdk/client.js';
import { parseLines } from '../support/cluster.js';
import { run } from '../support/command.js';
import { countedLines, countingJob, expectedCounts, sortedCounts } from '../support/jobs.js';
import { eventually, temporaryFolder } from '../support/processes.js';
import { shellBlock } from './tools.js';

const PROJECT = 'strandline-test';
const SERVICES = ['tokens', 'coordinator', 'worker', 'demo', 'prometheus'];
const cwd = temporaryFolder();
const env = { ...process.env, COMPOSE_PROJECT_NAME: PROJECT };
const compose = (...args) => run(['docker-compose', ...args], { cwd, env });
const containersOf = async (service) => (await compose('ps', '-q', service)).trim().split('\n');
const inspect = async (container) => JSON.parse(await run(['docker', 'inspect', container]))[0];
const readToken = (kind) => compose('exec', '-T', 'coordinator', 'cat', `/tokens/${kind}/token`);
let client;

/** Leaves in `cwd` what the build stage leaves in /src, and a Dockerfile whose build stage only copies that. */
function prepareContext() {
  const { packages } = JSON.parse(readFileSync('package-lock.json', 'utf8'));
  const installed = JSON.parse(readFileSync('node_modules/.package-lock.json', 'utf8')).packages;
  const shipped = Object.keys(installed).filter((path) => packages[path] && !packages[path].dev);
  for (const path of ['package.json', 'docker-compose.yml', 'deploy', 'dist', 'examples', ...shipped]) {
    cpSync(path, join(cwd, path), { recursive: true, dereference: true });
  }
  const dockerfile = readFileSync('deploy/Dockerfile', 'utf8');
  writeFileSync(join(cwd, 'deploy/Dockerfile'), dockerfile.replace(/(AS build\n)[^]*?(?=^FROM)/m, '$1COPY . /src\n'));
}

async function query(expression) {
  const answer = await (
    await fetch(`http://127.0.0.1:9090/api/v1/query?query=${encodeURIComponent(expression)}`)
  ).json();
  expect(answer.status, expression).toBe('success');
  return answer.data.result;
}

const workersJoined = (count) => eventually(async () => expect(await client.workers()).toHaveLength(count), 60_000);

beforeAll(async () => {
  prepareContext();
  await new DockerComposeEnvironment(cwd, 'docker-compose.yml')
    .withProjectName(PROJECT)
    .withClientOptions({ executable: { standalone: true, executablePath: 'docker-compose' } })
    .withBuild()
    // Compose itself waits for each service's health before it starts the next.
    .withDefaultWaitStrategy(Wait.forAll([]))
    .up(SERVICES);
  client = new Client({ token: await readToken('api') });
});

afterAll(async () => {
  await compose('down', '--volumes', '--rmi', 'local');
  rmSync(cwd, { recursive: true });
});

test('starts two healthy workers and the demo, not as root, behind a token of its own', async () => {
  await workersJoined(2);
  await eventually(async () => expect(await client.jobs()).toMatchObject([{ name: 'demo', state: 'running' }]));
  for (const container of [...(await containersOf('coordinator')), ...(await containersOf('worker'))]) {
    expect(await inspect(container)).toMatchObject({
      Config: { User: '1000:1000' },
      State: { Health: { Status: 'healthy' } },
    });
  }
  await expect(new Client().jobs()).rejects.toMatchObject({ status: 401 });
  await expect(new Client({ token: await readToken('metrics') }).jobs()).rejects.toMatchObject({ status: 401 });
  expect(await compose('logs')).not.toContain(await readToken('api'));
});

test.each(['README.md', 'docs/deployment.md'])('the curl lines of %s work as pasted', async (page) => {
  // This engine has Compose as a program, not as a plugin.
  const script = `docker() { shift; docker-compose "$@"; }\n${shellBlock(page, '/sinks/out/records')}`;
  const rows = parseLines(await run(['sh', '-ec', script], { cwd, env }));
  expect(sortedCounts(rows.map((row) => row.value))).toEqual(['a 0 2', 'b 0 1', 'b 10000 1']);
});

test("a job loses nothing when a worker's container is killed", async () => {
  const { id } = await client.submit(countingJob({ type: 'http' }, { type: 'results' }, { parallelism: 2 }));
  await client.post(id, 'lines', countedLines(0, 1050));
  await eventually(async () => expect((await client.results(id, 'out').next()).done).toBe(false));
  await client.post(id, 'lines', countedLines(1050, 2050));
  await run(['docker', 'kill', (await containersOf('worker'))[0]]);
  await client.post(id, 'lines', countedLines(2050, 3000));
  await client.closeSource(id, 'lines');

  const rows = [];
  for await (const { value } of client.results(id, 'out', { follow: true })) rows.push(value);
  expect(sortedCounts(rows)).toEqual(expectedCounts(countedLines(0, 3000)));
  expect(await client.status(id)).toMatchObject({ state: 'finished', attempt: 2 });
});

test('Prometheus finds the workers that --scale adds', async () => {
  await compose('up', '--detach', '--scale', 'worker=4', 'worker');
  await workersJoined(4);
  await eventually(async () => expect(await query('up{job="strandline-worker"} == 1')).toHaveLength(4), 60_000);
});

test('every query of the dashboard has data, and every series of the alert rules', async () => {
  const { panels, templating } = JSON.parse(readFileSync('deploy/grafana/dashboards/strandline.json', 'utf8'));
  const ofPanels = panels.flatMap((panel) => panel.targets ?? []).map(({ expr }) => expr);
  const ofVariables = templating.list.map((variable) =>
    variable.query.replace(/^label_values\((.*), (\w+)\)$/, '$1{$2!=""}'),
  );
  const { rules } = parse(readFileSync('deploy/prometheus/alerts.yml', 'utf8')).groups[0];
  const ofRules = rules.flatMap(({ expr }) => expr.match(/strandline_\w+/g));
  expect(ofPanels.length).toBeGreaterThan(15);

  for (const expression of [...ofPanels, ...ofVariables, ...ofRules]) {
    const filledIn = expression.replaceAll('$job', 'demo').replaceAll('$__rate_interval', '20s');
    await eventually(async () => expect(await query(filledIn), filledIn).not.toEqual([]));
  }
  const loaded = (await (await fetch('http://127.0.0.1:9090/api/v1/rules')).json()).data.groups[0].rules;
  expect(loaded.map(({ name, health }) => [name, health])).toEqual(rules.map(({ alert }) => [alert, 'ok']));
});

test('containers end cleanly, and jobs and the token survive down and up', async () => {
  const containers = [...(await containersOf('coordinator')), ...(await containersOf('worker'))];
  const before = (await client.jobs()).map(({ id, state }) => ({ id, state }));
  await compose('stop');
  for (const container of containers) expect((await inspect(container)).State.ExitCode).toBe(0);

  await compose('down');
  await compose('up', '--detach', ...SERVICES);
  expect(await run(['docker', 'wait', ...(await containersOf('demo'))])).toBe('0\n');
  await eventually(async () => expect(await client.jobs()).toMatchObject(before));
});
