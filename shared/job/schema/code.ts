/** The parts of a document that refer into a bundle. Only `strandline build` writes them. */
import { createHash } from 'node:crypto';
import * as z from 'zod';
import { BUNDLE_LENGTH_MAX } from '../limits.js';
import { durationOrOff } from './options.js';

/** The types of step, watermark and sink that need a bundle, and so are never suggested. */
export const CODE_TYPES: ReadonlySet<string> = new Set(['function', 'process', 'custom']);

export const code = z
  .strictObject({
    bundle: z.string().max(BUNDLE_LENGTH_MAX).optional().describe("The job's JavaScript."),
    hash: z
      .string()
      .regex(/^[0-9a-f]{64}$/, 'Must be a SHA-256 in hexadecimal.')
      .optional()
      .describe('Stands for the bundle once it is stored.'),
  })
  .transform(({ bundle = '', hash }) => ({
    hash: bundle === '' && hash ? hash : createHash('sha256').update(bundle).digest('hex'),
  }))
  .describe("A TypeScript job's code, from strandline build.");

export const functionOptions = {
  call: z.enum(['map', 'filter', 'flatMap', 'mapAsync', 'keyBy']).describe('How the function is used.'),
  concurrency: z.int().min(1).max(10_000).default(10).describe('For mapAsync: the most calls in flight.'),
  timeout: durationOrOff.prefault('30s').describe('For mapAsync: how long a call may take.'),
  keepRecords: z.boolean().default(false).describe('For keyBy: whether whole records go on beside the columns.'),
};

export const windowFunction = z
  .enum(['built-in', 'process', 'reduce', 'aggregate'])
  .optional()
  .describe('In a TypeScript job, for a window behind keyBy steps: what makes its results.');
