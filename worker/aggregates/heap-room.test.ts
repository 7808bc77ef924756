import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import { build } from 'esbuild';
import { expect, test } from 'vitest';

const ADDS_FOR_EVER = `
  import { workerData } from 'node:worker_threads';
  import { Batch } from './shared/batch/batch.js';
  import { OneCell } from './test/support/aggregates.js';
  const cell = new OneCell(workerData.call, workerData.retracts);
  for (let next = 0; ; ) cell.add(Batch.ofRecords(Array.from({ length: 4096 }, () => ({ x: next++ }))));`;

test.each([
  ['countDistinct(x)', false, 'approxDistinct(x)'],
  ['countDistinct(x)', true, 'approxDistinct(x)'],
  ['collect(text(x))', false, 'a smaller window'],
])('%s fails its job before it outgrows the heap (retracts: %s)', async (call, retracts, wayOut) => {
  const { outputFiles } = await build({
    stdin: { contents: ADDS_FOR_EVER, resolveDir: process.cwd() },
    bundle: true,
    platform: 'node',
    write: false,
    // It would warn of the import.meta that loads regular expressions, and this script has none.
    logLevel: 'error',
  });
  const resourceLimits = { maxOldGenerationSizeMb: 56 };
  const [error] = await once(
    new Worker(outputFiles[0].text, { eval: true, workerData: { call, retracts }, resourceLimits }),
    'error',
  );
  expect(error).toMatchObject({
    code: 'AGGREGATE_TOO_LARGE',
    fatal: true,
    message: expect.stringContaining(wayOut),
  });
});
