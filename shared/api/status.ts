/** A job's status, as the HTTP API shows it. Times are epoch milliseconds. */
import * as z from 'zod';

const count = z.number().int();
const time = z.number().describe('Epoch milliseconds');
const watermark = z
  .number()
  .nullable()
  .describe('Epoch milliseconds; null before the first, and 9007199254740991 once the input has ended');
const inputState = z.enum(['active', 'idle', 'ended']);
const partitionId = z.union([z.string(), z.number()]);

const counts = {
  in: count.describe('Records received; for a source, all that it read'),
  out: count,
  late: count,
  rejected: count,
};

const samples = {
  lateSamples: z.array(z.object({ raw: z.string(), time, watermark })),
  rejectedSamples: z.array(
    z.object({
      raw: z.string(),
      reason: z.string(),
      partition: partitionId.nullable(),
      position: z.number().nullable(),
    }),
  ),
};

const disorder = z
  .array(z.number())
  .optional()
  .describe('Where watermarks are made: a histogram of how far records were behind the highest time');

const stateSize = {
  keys: count.optional().describe('How many have state'),
  rows: count.optional().describe('Records that are kept, and accumulators or states that stand for records'),
  bytes: z.number().describe('The memory that it takes'),
};

const joinCounts = z.object({
  arrived: count.describe('Those that are neither matched nor unmatched may still find a match'),
  matched: count.describe('Records that found at least one match'),
  unmatched: count.describe('Records that found none, and now never will'),
});

const joinSideSchema = joinCounts.extend({
  late: count,
  nullKeys: count.describe('Records whose key is null, which matches nothing'),
  exampleKey: z.string().nullable(),
  misses: z
    .object({ sampled: count, gapsMs: z.array(z.number()).describe('Right time − left time, of the nearest by key') })
    .describe('A sample of the unmatched records of a "between" join'),
});

const partitionSchema = z.object({
  id: partitionId,
  watermark,
  state: inputState,
  in: count,
  rejected: count,
  rejectedInARow: count.describe('Of its latest records, with none kept since'),
  highestTime: time.nullable(),
  lastRecordAt: time.nullable(),
  hasBacklog: z.boolean(),
  paused: z.enum(['drift', 'state']).nullable(),
});

const subtaskSchema = z.object({
  index: count,
  worker: z.string().nullable().describe('Null while it has no worker'),
  ...counts,
  watermark,
  state: inputState,
  inputs: z.array(
    z.object({
      from: z.string().describe('<node>/<subtask>'),
      side: count.optional().describe("Which of the step's inputs it feeds, if it has several. A join's left is 0"),
      watermark,
      state: inputState,
    }),
  ),
  backpressured: z.boolean(),
  backpressuredMs: z.number().describe('In this attempt'),
  partitions: z.array(partitionSchema).optional().describe('Of a source: those furthest behind'),
  partitionCounts: z.object({ active: count, idle: count, ended: count }).optional(),
  highestTime: time.nullable().optional().describe('Of a watermark step'),
  keyedState: z
    .object({
      ...stateSize,
      openWindows: count,
      nextFiring: z.number().nullable().describe('The least watermark that fires something'),
      windows: z.array(z.object({ start: time, end: time, keys: count })).describe('The earliest that hold state'),
      join: z.tuple([joinSideSchema, joinSideSchema]).optional().describe('Of a join: left, then right'),
    })
    .optional(),
});

/** What a worker says of a subtask, from which its status is made. */
export const subtaskReportSchema = subtaskSchema.omit({ worker: true }).extend({
  node: z.string(),
  ...samples,
  disorder,
  warnings: z.array(z.string()).optional(),
  fields: z.object({ seen: z.array(z.string()), unseen: z.array(z.string()), others: z.array(z.string()) }).optional(),
});

const nodeSchema = z.object({
  type: z.string().describe('"source", "sink", or the type of a step'),
  connector: z.string().optional().describe('The type of a source or sink'),
  updating: z.boolean().optional().describe('Of a sink: whether its rows can be taken back, and so have "$op"'),
  served: z.boolean().optional().describe('Of a sink: whether its rows can be read from this API'),
  parallelism: count,
  inputs: z.array(
    z.object({
      from: z.string(),
      port: z.enum(['out', 'late', 'rejected']),
      routing: z.enum(['forward', 'rebalance', 'broadcast', 'keyed']),
    }),
  ),
  ...counts,
  watermark: watermark.describe('The minimum over its subtasks'),
  ...samples,
  disorder,
  latenessAdvice: z.string().optional().describe('Where watermarks are made: the delay that would keep late records'),
  keyedState: z.object(stateSize).optional().describe('Of a keyed step: the sum over its subtasks'),
  joinAdvice: z.array(z.string()).optional().describe('Of a join: why records found no match, and what would help'),
  join: z.object({ left: joinCounts, right: joinCounts }).optional().describe('Of a join: the sums over its subtasks'),
  subtasks: z.array(subtaskSchema),
});

const causeSchema = z.object({ code: z.string(), message: z.string() });

const checkpointSchema = z.object({ id: count, completedAt: time, durationMs: z.number(), bytes: z.number() });

const jobStateSchema = z.enum(['pending', 'running', 'restarting', 'finished', 'stopped', 'cancelled', 'failed']);

export const jobStatusSchema = z.object({
  id: z.string(),
  name: z.string(),
  state: jobStateSchema,
  error: causeSchema.optional().describe('Why it failed'),
  storageError: causeSchema.optional().describe('Why nothing can be stored for it at present. It keeps trying'),
  waitingFor: z
    .enum(['workers', 'back-off', 'deployment'])
    .optional()
    .describe('Why a pending or restarting job is not running yet'),
  warnings: z.array(z.string()).describe('Sentences on what does not stop the job, and may make its answers wrong'),
  attempt: count.describe('Rises with each restart'),
  guarantee: z.enum(['exactly-once', 'at-least-once', 'none']).describe('The weakest of its sources and sinks'),
  submittedAt: time,
  startedAt: time.nullable(),
  endedAt: time.nullable(),
  restoredFrom: z.string().nullable().describe('The savepoint that it started from'),
  lastCheckpoint: checkpointSchema.nullable(),
  checkpoints: z.object({
    intervalMs: z.number().nullable().describe('Null when they are off'),
    completed: count,
    failed: count.describe('Begun, and cut short by a restart'),
  }),
  restarts: z
    .array(z.object({ at: time, attempt: count.describe('The attempt that ended'), cause: causeSchema }))
    .describe('The latest, oldest first'),
  savepoints: z.array(z.object({ id: z.string(), createdAt: time, drained: z.boolean() })),
  nodes: z.record(z.string(), nodeSchema).describe('By id'),
});

export const jobListSchema = z.object({ jobs: z.array(jobStatusSchema) });

export type JobState = z.infer<typeof jobStateSchema>;
export type JobStatus = z.infer<typeof jobStatusSchema>;
export type NodeStatus = z.infer<typeof nodeSchema>;
export type SubtaskStatus = z.infer<typeof subtaskSchema>;
export type CheckpointStatus = z.infer<typeof checkpointSchema>;
export type Cause = z.infer<typeof causeSchema>;
