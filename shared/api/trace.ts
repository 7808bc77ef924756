/** A job's latest records, and what became of each. */
import * as z from 'zod';

const time = z.number().describe('Epoch milliseconds');
const window = z.object({ start: time, end: time });

const place = {
  seq: z.int().describe('Rises through rows and firings together'),
  node: z.string(),
  subtask: z.int(),
  key: z.string().nullable().describe('As text; the values of several fields are joined by commas'),
};

const filterSchema = z.object({ key: z.string().optional(), sample: z.number().optional() });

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
  outcome: z.enum([
    'waiting',
    'fired',
    'fired-again',
    'late',
    'rejected',
    'filtered',
    'processed',
    'written',
    'kept',
    'duplicate',
    'taken-back',
    'matched',
    'unmatched',
  ]),
  reason: z.string().optional().describe('Why it was rejected, or what a join made of it'),
});

const firingSchema = z.object({
  ...place,
  window,
  cause: z.enum(['watermark', 'late-record', 'end-of-input']),
  result: z.string().describe('As text, cut short if it is long'),
});

export const traceSchema = z.object({
  on: z.boolean(),
  filter: filterSchema,
  rows: z.array(rowSchema).describe('Oldest first. A row that is waiting becomes fired when its first window does'),
  firings: z.array(firingSchema).describe('Oldest first'),
  skipped: z.int().describe('Records that came faster than a trace takes them. The job itself skips none'),
});

/** What a slot sends: the coordinator gives each entry its `seq`. */
export const traceUpdateSchema = z.object({
  entries: z.array(
    z.union([
      z.object({ id: z.int().describe('Unique within its slot and attempt'), row: rowSchema.omit({ seq: true }) }),
      z.object({
        settles: z.array(z.int()).describe('The rows that waited for it'),
        firing: firingSchema.omit({ seq: true }),
      }),
    ]),
  ),
  skipped: z.int(),
});

export type TraceFilter = z.infer<typeof filterSchema>;
export type TraceRow = z.infer<typeof rowSchema>;
export type TraceFiring = z.infer<typeof firingSchema>;
export type Trace = z.infer<typeof traceSchema>;
