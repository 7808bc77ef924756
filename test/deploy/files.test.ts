/** The deployment files that no server here can load, checked with their own tools and schemas. */
import { cpSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { parse, parseAllDocuments } from 'yaml';
import { createProgram } from '../../cli/program.js';
import { run } from '../support/command.js';
import { temporaryFolder } from '../support/processes.js';
import { shellBlock, tool } from './tools.js';

const read = (path) => readFileSync(path, 'utf8');

test('the alert rules pass their tests', async () => {
  expect(await run(['promtool', 'test', 'rules', 'deploy/prometheus/alerts.test.yml'])).toContain('SUCCESS');
});

test('the dashboard is what its source builds, and uses the provisioned data source', async () => {
  const dashboard = read('deploy/grafana/dashboards/strandline.json');
  expect(dashboard, 'run npm run dashboard').toBe(await run([process.execPath, 'deploy/grafana/dashboard.js']));
  const [{ uid }] = parse(read('deploy/grafana/provisioning/datasources/prometheus.yml')).datasources;
  const panels = JSON.parse(dashboard).panels.filter((panel) => panel.type !== 'row');
  expect(new Set(panels.map((panel) => panel.datasource.uid))).toEqual(new Set([uid]));
});

test('compose publishes ports on loopback alone', () => {
  const ports = Object.values(parse(read('docker-compose.yml')).services).flatMap((service) => service.ports ?? []);
  expect(ports).toEqual([7420, 9090, 3000].map((port) => `127.0.0.1:${port}:${port}`));
});

describe('the Kubernetes manifests', () => {
  const cwd = temporaryFolder();
  let built;
  afterAll(() => rmSync(cwd, { recursive: true }));

  beforeAll(async () => {
    cpSync('deploy/kubernetes', join(cwd, 'deploy/kubernetes'), { recursive: true });
    await run(['sh', '-ec', shellBlock('docs/deployment.md', 'deploy/kubernetes/metrics-token')], { cwd });
    built = await run([tool('kustomize'), 'build', 'deploy/kubernetes'], { cwd });
  });

  function validate(manifests) {
    writeFileSync(join(cwd, 'built.yaml'), manifests);
    return run([tool('kubernetes-validate'), '--strict', 'built.yaml'], { cwd });
  }

  test("fit Kubernetes's schemas, as a misspelt field would not", async () => {
    const objects = parseAllDocuments(built).length;
    expect((await validate(built)).match(/ passed for /g)).toHaveLength(objects);
    await expect(validate(built.replace('livenessProbe', 'livelinessProbe'))).rejects.toThrow('livelinessProbe');
  });

  test('set only variables that their commands read', () => {
    const objects = parseAllDocuments(built).map((document) => document.toJS());
    const containers = objects.flatMap((object) => object.spec?.template?.spec.containers ?? []);
    expect(containers.map(({ args }) => args)).toEqual([['coordinator'], ['worker']]);
    for (const { args, env } of containers) {
      const { options } = createProgram().commands.find((command) => command.name() === args[0]);
      for (const { name } of env) expect(options.map((option) => option.envVar)).toContain(name);
    }
  });
});
