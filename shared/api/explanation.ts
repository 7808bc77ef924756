/** The answer to "why has my window not fired?". */
import * as z from 'zod';

const blockerSchema = z
  .object({
    node: z.string(),
    subtask: z.int(),
    partition: z.union([z.string(), z.int()]).nullable().describe('For a source: its number, file or topic-partition'),
    reason: z.enum(['no-records', 'behind', 'all-rejected', 'backpressure', 'paused']),
    watermark: z.number().nullable(),
    needsTimestamp: z.number().nullable().describe('The least record time there that would stop it blocking'),
    join: z
      .object({ node: z.string(), side: z.string() })
      .optional()
      .describe('If it holds a step with two inputs back: the nearest such step, and its side, left or right'),
  })
  .describe('A partition or subtask that holds back the earliest open window');

export const explanationSchema = z.object({
  summary: z.string().describe('What the job waits for, and what to change'),
  diagnosis: z.enum([
    'fine',
    'no-records',
    'slow-partition',
    'quiet',
    'all-rejected',
    'backpressure',
    'paused',
    'too-few-workers',
    'not-running',
  ]),
  waiting: z
    .object({
      node: z.string(),
      window: z
        .object({ start: z.number(), end: z.number() })
        .nullable()
        .describe('Null for a timer, or a record that a step holds'),
      watermark: z.number().nullable(),
      needsWatermark: z.number(),
    })
    .nullable()
    .describe('The earliest open window, if there is one'),
  blockers: z.array(blockerSchema).describe('Worst first'),
  warnings: z.array(z.string()).describe('As in the status'),
  notes: z.array(z.string()).describe('What else is worth knowing, such as the delay that would keep late records'),
});

export type Blocker = z.infer<typeof blockerSchema>;
export type Explanation = z.infer<typeof explanationSchema>;
export type Diagnosis = Explanation['diagnosis'];
