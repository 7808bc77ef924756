/** The job document: its own options, and those of each type of node. */
import * as z from 'zod';
import { aggregates } from '../aggregates/option.js';
import type { SinkConnector, SourceConnector } from '../connectors/connector.js';
import { SINK_CONNECTORS, SOURCE_CONNECTORS } from '../connectors/specs.js';
import { KEY_GROUPS_MAX, PARALLELISM_MAX } from '../limits.js';
import { code, functionOptions, windowFunction } from './code.js';
import { duration, durationOrOff, expression, fieldName, names } from './options.js';
import { time, watermark } from './time.js';
import { window } from './window.js';

export const parallelism = z.int().min(1).max(PARALLELISM_MAX);

export const jobOptions = z.strictObject({
  $schema: z.string().optional().describe("The address of this schema, for an editor's sake."),
  name: z
    .string()
    .min(1)
    .max(200)
    .regex(/^\P{Cc}*$/u, 'Must be one line of printable text.')
    .default('job')
    .describe('What the job is called in lists, logs and metrics.'),
  parallelism: parallelism.default(1).describe('How many subtasks each node has, unless it says otherwise.'),
  maxParallelism: z
    .int()
    .min(1)
    .max(KEY_GROUPS_MAX)
    .default(128)
    .describe("The number of key groups. It is fixed for the life of the job's state."),
  checkpoint: z
    .union(
      [
        z.literal(['off', false]),
        z.strictObject({ interval: durationOrOff.prefault('1s').describe('How often one is taken.') }),
      ],
      {
        error: 'Must be "off", or options such as { interval: 1s }.',
      },
    )
    .prefault({})
    .transform((checkpoint) => (typeof checkpoint === 'object' ? checkpoint.interval : null))
    .describe('How often state is saved, or "off".'),
  code: code.optional(),
});

const ownParallelism = parallelism
  .optional()
  .describe("How many subtasks this node has; by default, the job's parallelism.");
const onError = z
  .enum(['reject', 'fail'])
  .default('reject')
  .describe('What a bad record does, here and downstream: it is set aside, or it fails the job.');
const input = names.describe('An id, a side output such as counts.late, or a list of them, which is their union.');

const sourceOptions = z.strictObject({
  parallelism: ownParallelism,
  time: time.optional(),
  watermark: watermark.optional(),
  onError,
});

const sinkOptions = z.strictObject({
  input,
  parallelism: ownParallelism,
  delivery: z
    .enum(['exactly-once', 'at-least-once'])
    .optional()
    .describe('Exactly-once rows show when their checkpoint completes, and at-least-once rows at once.'),
});

const stepOptions = z.strictObject({ input, parallelism: ownParallelism, onError });

const steps = [
  stepOptions
    .extend({ type: z.literal('filter'), where: expression.describe('Holds for the records to keep.') })
    .describe('Keeps some of the records.'),
  stepOptions
    .extend({
      type: z.literal('map'),
      set: z.record(fieldName, expression).default({}).describe('By field, an expression over the incoming record.'),
      keep: names.optional().describe('The only fields to keep, besides those that are set.'),
      drop: names.optional().describe('The fields to remove.'),
    })
    .describe('Sets and removes fields.'),
  stepOptions
    .extend({
      type: z.literal('watermark'),
      watermark,
      time: z
        .union([time, z.literal('function')], { error: 'Must be options such as { field: ts }.' })
        .optional()
        .describe('Where the event time is, if the records have none yet.'),
    })
    .describe('Generates watermarks in mid-stream, with one generator for each subtask.'),
  stepOptions
    .extend({
      type: z.literal('window'),
      key: names.default([]).describe('A field or a list of fields. Left out, all records are one group.'),
      window,
      allowedLateness: duration
        .prefault(0)
        .describe('How long after firing a window still takes records, and fires again.'),
      aggregates,
      function: windowFunction,
    })
    .describe('Aggregates records by key and event-time window.'),
  stepOptions
    .extend({ type: z.literal('function'), ...functionOptions })
    .describe("Calls a TypeScript job's function."),
  stepOptions
    .extend({ type: z.literal('process') })
    .describe("Runs a TypeScript job's code with state and timers by key."),
] as const;

function withConnectors(common: z.ZodObject, connectors: Record<string, SourceConnector | SinkConnector>): z.ZodType {
  const [first, ...rest] = Object.entries(connectors).map(([type, { options, description }]) =>
    z.strictObject({ type: z.literal(type), ...options, ...common.shape }).describe(description),
  );
  return z.discriminatedUnion('type', [first!, ...rest]);
}

/** A connector's own options are typed where it is defined. */
type WithOptions<Common extends z.ZodType, Type> = z.output<Common> & { type: Type } & Record<string, unknown>;

export type SourceOptions = WithOptions<typeof sourceOptions, keyof typeof SOURCE_CONNECTORS>;
export type SinkOptions = WithOptions<typeof sinkOptions, keyof typeof SINK_CONNECTORS>;
export type StepOptions = z.output<(typeof steps)[number]>;

/** By section of the document, the schema of one node. */
export const NODE_SCHEMAS = {
  sources: withConnectors(sourceOptions, SOURCE_CONNECTORS) as z.ZodType<SourceOptions>,
  steps: z.discriminatedUnion('type', steps) as z.ZodType<StepOptions>,
  sinks: withConnectors(sinkOptions, SINK_CONNECTORS) as z.ZodType<SinkOptions>,
};

/** Ids end up in storage keys, file names and URLs, and `.` marks a side output. */
export const ID_PATTERN = /^[A-Za-z0-9_][A-Za-z0-9_-]{0,63}$/;
