/** The cookbook shows its files as they are, and each recipe prints what the page says. */
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { globSync } from 'tinyglobby';
import { expect, test } from 'vitest';
import { parseJobText } from '../../shared/job/job-text.js';
import { planJob } from '../../shared/job/plan-job.js';
import { connectors } from '../../worker/connectors/connectors.js';
import type { Connectors } from '../../worker/contracts/connectors.js';
import { LocalJob } from '../../worker/host/local-job.js';

const FOLDER = 'examples/cookbook';
const LINES_MAX = 19;

const page = readFileSync('docs/cookbook.md', 'utf8');
const textOf = (file: string) => readFileSync(join(FOLDER, file), 'utf8');
const runs = new Map(
  Array.from(page.matchAll(/^\$ npx strandline run (\S+)\n([^]*?)^```/gm), ([, file, printed]) => [file, printed]),
);

test('the page shows every file of the cookbook as it is', () => {
  const shown = page.matchAll(/^\[`(\S+)`\]\(\.\.\/examples\/cookbook\/\1\):\n\n```\w+\n([^]*?)^```/gm);
  expect(Object.fromEntries(Array.from(shown, ([, file, text]) => [file, text]))).toEqual(
    Object.fromEntries(globSync('**', { cwd: FOLDER }).map((file) => [file, textOf(file)])),
  );
});

test.each(globSync('*.yaml', { cwd: FOLDER }))('%s is short, and prints what the page says', async (file) => {
  const text = textOf(file);
  expect(text.trimEnd().split('\n').length).toBeLessThanOrEqual(LINES_MAX);
  const plan = planJob(parseJobText(text));
  expect(plan.warnings).toEqual([]);

  let printed = '';
  const print = async (lines: Uint8Array) => void (printed += Buffer.from(lines).toString());
  const inFolder: Connectors = {
    createSource: (node, context) =>
      connectors.createSource(node, { ...context, files: { root: FOLDER, confined: true } }),
    createSink: (node, context) => connectors.createSink(node, { ...context, print }),
  };
  await new LocalJob(plan, { connectors: inFolder }).finish();
  expect(printed).toBe(runs.get(file));
});
