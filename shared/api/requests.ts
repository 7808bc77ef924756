/** The HTTP API's queries, bodies and answers, other than statuses. */
import * as z from 'zod';
import { jobStatusSchema } from './status.js';

/** `?follow` alone means `?follow=true`. */
const flag = z
  .enum(['true', 'false', '1', '0', ''], { error: 'must be true or false' })
  .transform((text) => text !== 'false' && text !== '0')
  .optional();

const wholeNumber = z
  .string()
  .regex(/^\d{1,15}$/, { error: 'must be a whole number, 0 or more' })
  .transform(Number);

export const submitQuerySchema = z.strictObject({
  dryRun: flag.describe('Only check and plan the job'),
  from: z.string().optional().describe('A savepoint to start from'),
  trace: flag.describe('Trace it from its first record'),
});

export const dryRunSchema = jobStatusSchema.pick({ name: true, guarantee: true, warnings: true, nodes: true });

export const stopRequestSchema = z.strictObject({
  drain: z.boolean().default(false).describe('Also fire every open window. The savepoint then cannot be restored'),
});

export const rescaleRequestSchema = z.strictObject({ parallelism: z.number().int().min(1) });

export const savepointAnswerSchema = z.object({ savepoint: z.string() });

export const partitionQuerySchema = z.strictObject({ partition: wholeNumber.optional() });

export const postAnswerSchema = z.object({
  partition: z.number().int(),
  bytes: z.number().int(),
  duplicate: z.boolean().describe('Its Idempotency-Key was known, so nothing was stored'),
});

export const closeAnswerSchema = z.object({ closed: z.array(z.number().int()).describe('Partitions') });

export const resultsQuerySchema = z.strictObject({
  after: wholeNumber.optional().describe('The last seq that the reader has'),
  last: wholeNumber.optional().describe('Of the rows that are there now, only so many of the latest'),
  follow: flag.describe('Stream on until the job ends'),
});

export const tableQuerySchema = z.strictObject({
  limit: wholeNumber.optional().describe('Only the first so many rows'),
  partial: flag.describe('Of an append-only stream: the rows that are kept, even if there were more'),
});

export const traceQuerySchema = z.strictObject({
  after: wholeNumber.optional().describe('The last seq that the reader has. Without it, the latest 100'),
  key: z.string().max(1000).optional().describe('Trace only the records of this key'),
  sample: z
    .string()
    .transform(Number)
    .refine((share) => share > 0 && share <= 1, { error: 'must be above 0 and at most 1, such as 0.01' })
    .optional()
    .describe('Trace only this share of the records, such as 0.01'),
});

export const resultRowSchema = z.object({
  seq: z.number().int().describe('Counts from 1, with no gap'),
  timestamp: z.number().nullable().describe('Event time'),
  subtask: z.number().int(),
  value: z.unknown(),
  missed: z.number().int().optional().describe('How many rows just before this one are no longer kept'),
});

export type DryRun = z.infer<typeof dryRunSchema>;
export type PostAnswer = z.infer<typeof postAnswerSchema>;
export type ResultRow = z.infer<typeof resultRowSchema>;
