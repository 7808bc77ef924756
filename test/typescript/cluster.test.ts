/** TypeScript jobs through the built program: bundling, a real cluster, and what their code can do to it. */
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { Cluster, parseLines } from '../support/cluster.js';
import { eventually, strandline } from '../support/processes.js';

let cluster: Cluster;
beforeAll(async () => {
  cluster = await Cluster.start({ workers: 2, workerArgs: ['--job-memory', '128'] });
});
afterAll(() => cluster?.close());

function write(name, text) {
  const path = join(cluster.folder, name);
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, text);
  return name;
}

/** `steps` are on line 4, and follow an `http` source of text lines. */
function jobFile(name, steps, parallelism = 1) {
  return write(
    name,
    `import { job, sinks, sources, watermarks, windows } from 'strandline';
     export default job('test', { parallelism: ${parallelism}, checkpoint: { interval: '100ms' } }, (flow) => {
       flow.read(sources.http({ format: { type: 'text' } })).named('in')
         ${steps}
         .write(sinks.results()).named('out');
     });`,
  );
}

async function submit(file) {
  const { status, stdout, stderr } = await cluster.cli('submit', file);
  expect(status, stderr).toBe(0);
  return stdout.trim();
}

const post = (id, lines) => cluster.text('POST', `/v1/jobs/${id}/sources/in/records`, lines);
const close = (id) => cluster.text('POST', `/v1/jobs/${id}/sources/in/close`);
const values = async (id) => (await cluster.rows(id, 'out')).map(({ value }) => value);

test('run bundles a job with its own imports and packages, and keeps standard output for results', async () => {
  write(
    'app/node_modules/shout/index.js',
    `const path = require('path'); module.exports = (text) => path.basename(text).toUpperCase();`,
  );
  write(
    'app/lib/check.ts',
    `export function check(line: string): string {\n  if (line === 'bad') throw new Error('a bad line');\n  return line;\n}`,
  );
  write('in.txt', 'x/one\nbad\ntwo\n');
  write(
    'app/job.ts',
    `import shout from 'shout';
     import { appendFile } from 'node:fs/promises';
     import { job, sinks, sources } from 'strandline';
     import { check } from './lib/check.js';
     console.log(await Promise.resolve('loaded'));
     export default job('shout', (flow) => {
       const lines = flow.read(sources.file({ path: 'in.txt', format: { type: 'text' } })).map(check).map(shout);
       lines.write(sinks.print());
       lines.write(sinks.custom((rows) => appendFile('custom.txt', rows.map((row) => row + ';').join(''))));
     });`,
  );
  const { status, stdout, stderr } = await strandline(['run', 'app/job.ts'], { cwd: cluster.folder });
  expect([status, parseLines(stdout)], stderr).toEqual([0, ['ONE', 'TWO']]);
  expect(stderr).toContain('a bad line (at lib/check.ts:2:');
  expect(readFileSync(join(cluster.folder, 'custom.txt'), 'utf8')).toBe('ONE;TWO;');
});

test.each([
  ['const x: = 1;', 'wrong.ts:1:10: Unexpected'],
  ["import 'absent';", 'Could not resolve "absent". Install it'],
  ['export const x = 1;', 'exports no job'],
  ["\nthrow new Error('at the top');", 'wrong.ts:2:7: at the top'],
  ['process.exit(0);', 'called process.exit'],
])('validate refuses %s', async (text, message) => {
  const { status, stderr } = await cluster.cli('validate', write('wrong.ts', text));
  expect([status, stderr]).toEqual([2, expect.stringContaining(message)]);
});

describe("a job's accident ends that job alone", () => {
  let bystander;
  let workers;
  const workerIds = async () => (await cluster.json('GET', '/v1/workers')).workers.map(({ id }) => id);
  beforeAll(async () => {
    bystander = await submit(jobFile('bystander.js', '.map((line) => line.length)', 2));
    workers = await workerIds();
  });

  test.each([
    [".keyBy(String).process({ onEvent() { throw new Error('oops'); } })", 'process failed: oops (at accident.ts:4:'],
    [".map((line) => { setTimeout(() => { throw new Error('stray'); }); return line; })", 'stray (at accident.ts:4:'],
    ['.map(() => process.exit(3))', 'process.exit(3)'],
    ['.map(() => { for (const all = []; ; ) all.push(new Array(1000).fill(0.5)); })', 'out of memory'],
  ])('%s', async (steps, message) => {
    const id = await submit(jobFile('accident.ts', steps));
    await post(id, 'a\n');
    expect((await cluster.reach(id, 'failed')).error.message).toContain(message);
  });

  test('an error too long for a link is shortened, and keeps its place', async () => {
    const steps = ".keyBy(String).process({ onEvent() { throw new Error('x'.repeat(1e6)); } })";
    const id = await submit(jobFile('accident.ts', steps));
    await post(id, 'a\n');
    const { error } = await cluster.reach(id, 'failed');
    expect(error.message).toMatch(/^process failed: x{1,5000}…x{1,5000} \(at accident\.ts:4:/);
  });

  test('an endless loop can be cancelled', async () => {
    const id = await submit(
      jobFile('loop.ts', ".map(() => { require('fs').writeFileSync('looping', ''); for (;;) Array(999).fill(0.5); })"),
    );
    await post(id, 'a\n');
    await eventually(() => readFileSync(join(cluster.folder, 'looping')));
    await cluster.text('POST', `/v1/jobs/${id}/cancel`);
    await cluster.reach(id, 'cancelled');
  });

  test('and the others carry on', async () => {
    await post(bystander, 'four\n');
    await close(bystander);
    expect((await cluster.reach(bystander, 'finished')).attempt).toBe(1);
    expect([await values(bystander), await workerIds()]).toEqual([[4], workers]);
  });
});

test('a custom sink that fails is given its records again', async () => {
  const file = write(
    'retry.ts',
    `import { existsSync, writeFileSync } from 'node:fs';
     import { job, sinks, sources } from 'strandline';
     export default job('retry', (flow) => {
       const ids = [];
       flow.read(sources.generator({ count: 3 })).write(sinks.custom({
         async write(records) {
           if (!existsSync('failed')) {
             writeFileSync('failed', '');
             throw new Error('down');
           }
           ids.push(...records.map(({ id }) => id));
         },
         close: () => writeFileSync('ids', ids.join()),
       }));
     });`,
  );
  expect(await cluster.reach(await submit(file), 'finished')).toMatchObject({ attempt: 2, guarantee: 'at-least-once' });
  await eventually(() => expect(readFileSync(join(cluster.folder, 'ids'), 'utf8')).toBe('0,1,2'));
});

test('a built job keeps its state through a lost worker, a lost coordinator and a rescale', async () => {
  const steps = `.keyBy((line) => line).process({
    state: () => ({ seen: new Map([['n', 0n]]) }),
    onEvent(line, { state, emit }) { emit(line + state.seen.set('n', state.seen.get('n') + 1n).get('n')); } })`;
  const id = await cluster.submit(JSON.parse((await cluster.cli('build', jobFile('counts.ts', steps, 2))).stdout));
  const keys = [...'abcdefgh'];
  const faults = [
    () => cluster.workers[0].kill(),
    async () => {
      await cluster.coordinator.kill();
      cluster.startCoordinator();
    },
    () => cluster.text('POST', `/v1/jobs/${id}/rescale`, { parallelism: 3 }),
    () => close(id),
  ];
  for (const [round, fault] of faults.entries()) {
    await cluster.reach(id, 'running');
    await post(id, keys.join('\n'));
    await eventually(async () => expect((await values(id)).length).toBeGreaterThan(round * keys.length));
    await fault();
  }
  await cluster.reach(id, 'finished');
  expect((await values(id)).sort()).toEqual(keys.flatMap((key) => [1, 2, 3, 4].map((n) => key + n)));
});
