/** The parts of a document that refer into a bundle. Only `strandline build` writes them. */
import { createHash } from 'node:crypto';
import * as z from 'zod';
import { BUNDLE_LENGTH_MAX } from '../limits.js';

/** The types of step, watermark and sink that need a bundle, and so are never suggested. */
export const CODE_TYPES: ReadonlySet<string> = new Set(['function', 'process', 'connect', 'custom']);

/** Likewise the options of a step. */
export const CODE_OPTIONS: ReadonlySet<string> = new Set(['selectors', 'keyFunction', 'function']);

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
