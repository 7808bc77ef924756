/** A job's latest records, and what became of each. */
import { z } from 'zod';

const time = z.number().describe('Epoch milliseconds');
const window = z.object({ start: time, end: time });

const place = {
  seq: z.int().describe('Rises through rows and firings together'),
  node: z.string(),
  subtask: z.int(),
  key: z.string().nullable().describe('As text; the values of several fields are joined by commas'),
};

export const traceFilterSchema = z.strictObject({
  key: z.string().max(1000).optional().describe('Only the records of this key'),
  sample: z.number().gt(0).max(1).optional().describe('Only this share of the records, such as 0.01'),
});

const rowSchema = z.object({
  ...place,
  record: z.string().describe('As text, cut short if it is long'),
  eventTime: time.nullable(),
  stampedBy: z.string().nullable().describe('The subtask whose watermark generator saw it'),
  highestTime: time.nullable().describe('The highest time that this generator has seen, this record included'),
  watermark: time.nullable().describe("That generator's watermark, just after the record"),
  inputWatermark: time
    .nullable()
    .describe("The window subtask's watermark as the record arrived, which decides its fate"),
  windows: z.array(window).describe('Those that took it; for a late record, those that it missed'),
  outcome: z.enum(['waiting', 'fired', 'fired-again', 'late', 'rejected']),
  reason: z.string().optional().describe('Why it was rejected'),
});

const firingSchema = z.object({
  ...place,
  window,
  watermark: time.nullable().describe("The window subtask's"),
  result: z.string().describe('As text, cut short if it is long'),
});

export const traceSchema = z.object({
  on: z.boolean(),
  filter: traceFilterSchema,
  rows: z.array(rowSchema).describe('Oldest first. A row that is waiting becomes fired when its first window does'),
  firings: z.array(firingSchema).describe('Oldest first'),
  skipped: z.int().describe('Records that came faster than a trace takes them. The job itself skips none'),
});

export type TraceFilter = z.infer<typeof traceFilterSchema>;
export type TraceRow = z.infer<typeof rowSchema>;
export type TraceFiring = z.infer<typeof firingSchema>;
export type Trace = z.infer<typeof traceSchema>;
