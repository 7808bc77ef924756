import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import { build } from 'esbuild';
import { expect, test } from 'vitest';

const COUNTS_FOR_EVER = `
  import { workerData as retracts } from 'node:worker_threads';
  import { Batch } from './shared/batch/batch.js';
  import { OneCell } from './test/support/aggregates.js';
  const cell = new OneCell('countDistinct(x)', retracts);
  for (let next = 0; ; ) cell.add(Batch.ofRecords(Array.from({ length: 4096 }, () => ({ x: next++ }))));`;

test.each([false, true])('fails its job before its table outgrows the heap (retracts: %s)', async (retracts) => {
  const { outputFiles } = await build({
    stdin: { contents: COUNTS_FOR_EVER, resolveDir: process.cwd() },
    bundle: true,
    platform: 'node',
    write: false,
  });
  const resourceLimits = { maxOldGenerationSizeMb: 56 };
  const [error] = await once(
    new Worker(outputFiles[0].text, { eval: true, workerData: retracts, resourceLimits }),
    'error',
  );
  expect(error).toMatchObject({
    code: 'AGGREGATE_TOO_LARGE',
    fatal: true,
    message: expect.stringContaining('approxDistinct(x)'),
  });
});
