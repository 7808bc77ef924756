/** Every TypeScript and YAML sample in the manual: each compiles, each job is accepted, and each test passes. */
import { execFile } from 'node:child_process';
import { mkdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { promisify } from 'node:util';
import { build } from 'esbuild';
import { globSync } from 'tinyglobby';
import { afterAll, expect, test } from 'vitest';
import { parseJobText } from '../../shared/job/job-text.js';
import { planJob } from '../../shared/job/plan-job.js';
import { strandline, temporaryFolder } from '../support/processes.js';

const node = (...args) =>
  promisify(execFile)(process.execPath, args).catch((error) => expect.fail(error.stdout + error.stderr));

function samplesIn(language) {
  return globSync(['README.md', 'docs/**/*.md', 'examples/**/README.md']).flatMap((page) => {
    const blocks = readFileSync(page, 'utf8').matchAll(new RegExp(`^\`\`\`(?:${language})\n([^]*?)^\`\`\``, 'gm'));
    return Array.from(blocks, ([, text], index) => ({ name: `${page.replace(/\W/g, '-')}-${index + 1}`, text }));
  });
}

const folder = temporaryFolder();
afterAll(() => rmSync(folder, { recursive: true, force: true }));
writeFileSync(join(folder, 'package.json'), '{ "type": "module" }');
mkdirSync(join(folder, 'node_modules'));
symlinkSync(resolve('.'), join(folder, 'node_modules/strandline'));

// A sample that starts with a file's name is that file, so that another can import it.
const programs = samplesIn('ts|typescript').map(({ name, text }) => {
  const path = join(folder, /^\/\/ (\S+\.ts)\n/.exec(text)?.[1] ?? `${name}.ts`);
  writeFileSync(path, text);
  return { name, text, path };
});

test('the samples, the examples and the tests of types compile under strict', async () => {
  expect(programs.length).toBeGreaterThan(3);
  const config = {
    compilerOptions: {
      strict: true,
      noEmit: true,
      skipLibCheck: true,
      target: 'es2023',
      lib: JSON.parse(readFileSync('tsconfig.base.json', 'utf8')).compilerOptions.lib,
      module: 'nodenext',
      types: ['node'],
      typeRoots: [resolve('node_modules/@types')],
      paths: { strandline: [resolve('sdk/index.ts')], 'strandline/*': [resolve('sdk/*.ts')] },
    },
    include: ['*.ts', resolve('examples/typescript'), resolve('test/typescript/*.test-d.ts')],
  };
  writeFileSync(join(folder, 'tsconfig.check.json'), JSON.stringify(config));
  expect((await node('node_modules/typescript/bin/tsc', '-p', join(folder, 'tsconfig.check.json'))).stdout).toBe('');
}, 180_000);

test.each(programs.filter(({ text }) => text.includes('export default job(')))(
  '$name is a valid job',
  async ({ path }) => {
    const { status, stderr } = await strandline(['validate', path]);
    expect(status, stderr).toBe(0);
  },
);

test.each(programs.filter(({ text }) => text.includes("from 'node:test'")))('$name passes', async ({ path }) => {
  await build({ entryPoints: [path], outfile: `${path}.js`, bundle: true, packages: 'external', format: 'esm' });
  expect((await node('--test-reporter=tap', `${path}.js`)).stdout).toMatch(/# pass [1-9]/);
});

/** The job that a sample is, or shows a part of. Undefined for the files of other programs. */
function wholeJob(sample) {
  let job = sample;
  if ('format' in sample || 'time' in sample || 'watermark' in sample)
    job = { sources: { in: { type: 'file', path: '.', time: { field: 'ts' }, ...sample } } };
  else if (Object.values(sample).every((step) => step?.input)) job = { steps: sample };
  else if (!sample.sources && !sample.steps && !sample.sinks) return undefined;
  if (job.sources && job.sinks) return job;

  const { sources = {}, steps = {}, sinks } = job;
  const inputs = Object.values({ ...steps, ...sinks }).flatMap(({ input }) => input);
  for (const [id] of inputs.map((input) => input.split('.'))) {
    if (!steps[id]) sources[id] ??= { type: 'http', time: { field: 'ts' }, watermark: { type: 'monotonic' } };
  }
  return { ...job, sources, sinks: sinks ?? { out: { type: 'discard', input: Object.keys(sources) } } };
}

const documents = samplesIn('yaml|yml').map(({ name, text }) => ({ name, job: wholeJob(parseJobText(text)) }));

test.each(documents.filter(({ job }) => job))('$name is a valid job', ({ job }) => {
  expect(() => planJob(job)).not.toThrow();
});
