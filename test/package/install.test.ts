/** Installs the committed project as users would. It needs the npm registry. */
import { copyFileSync, cpSync, mkdirSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { parseLines } from '../support/cluster.js';
import { run as runCommand } from '../support/command.js';
import { temporaryFolder } from '../support/processes.js';

const root = temporaryFolder();
const clone = join(root, 'clone');
afterAll(() => rmSync(root, { recursive: true, force: true }));

/** What npm sets for the script that runs these tests would point the inner npm at this project. */
const env = Object.fromEntries(
  Object.entries(process.env).filter(([name]) => !/^npm_(package|config_local)/.test(name)),
);
const run = (cwd, ...command) => runCommand(command, { cwd, env });

function expectEveryRecordCounted(stdout) {
  expect(parseLines(stdout).reduce((sum, row) => sum + row.n, 0)).toBe(30_000);
}

async function installedFrom(name, source) {
  const folder = join(root, name);
  mkdirSync(folder);
  writeFileSync(join(folder, 'package.json'), '{ "type": "module" }');
  await run(folder, 'npm', 'install', '--no-audit', '--no-fund', '--prefer-offline', source);
  copyFileSync('examples/start.yaml', join(folder, 'job.yaml'));
  expectEveryRecordCounted(await run(folder, 'npx', '--no', 'strandline', 'run', 'job.yaml'));
  return folder;
}

let started;
beforeAll(async () => {
  await run('.', 'git', 'clone', '--quiet', '.', clone);
  started = await run(clone, 'npm', 'start', '--silent');
});

test('npm start installs, builds and runs the example in a fresh clone', () => expectEveryRecordCounted(started));

test('the tarball installs and runs, and a client and TypeScript jobs compile against it', async () => {
  await run(clone, 'npm', 'pack', '--pack-destination', root);
  const folder = await installedFrom(
    'packed',
    join(
      root,
      readdirSync(root).find((name) => name.endsWith('.tgz')),
    ),
  );

  const program = `import { Client, type JobStatus } from 'strandline/client';
    export const nameOf = async (id: string): Promise<JobStatus['name']> => (await new Client().status(id)).name;`;
  writeFileSync(join(folder, 'program.ts'), program);
  const tsc = join(clone, 'node_modules/.bin/tsc');
  const types = ['--typeRoots', join(clone, 'node_modules/@types'), '--types', 'node'];
  await run(folder, tsc, '--strict', '--module', 'nodenext', ...types, 'program.ts');
  await run(folder, 'node', 'program.js');

  cpSync('examples/typescript', folder, { recursive: true });
  const jobs = readdirSync('examples/typescript').filter((name) => name.endsWith('.ts'));
  writeFileSync(
    join(folder, 'unit.ts'),
    `import { testJob } from 'strandline/testing';
     import counts from './punctuated-generator.js';
     const run = await testJob(counts);
     await run.pushAll(['a,1', 'a,3000,!']);
     console.log(JSON.stringify(run.output()));`,
  );
  // With no help: a newcomer's folder has no types for Node.
  await run(folder, tsc, '--strict', '--module', 'nodenext', ...jobs, 'unit.ts');
  expect(JSON.parse(await run(folder, 'node', 'unit.js'))).toEqual([{ key: 'a', n: 1 }]);
  const visits = parseLines(await run(folder, 'npx', '--no', 'strandline', 'run', 'sessions.ts'));
  expect(visits.map(({ minutes }) => minutes).sort((a, b) => a - b)).toEqual([0, 7, 20]);
});

test('a git URL installs and runs', async () => {
  await installedFrom('from-git', `git+${pathToFileURL(clone)}`);
});
