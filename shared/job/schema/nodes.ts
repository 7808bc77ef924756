/** The job document: its own options, and those of each type of node. */
import * as z from 'zod';
import type { SinkConnector, SourceConnector } from '../connectors/connector.js';
import { SINK_CONNECTORS, SOURCE_CONNECTORS } from '../connectors/specs.js';
import { KEY_GROUPS_MAX, PARALLELISM_MAX } from '../limits.js';
import { STEP_KINDS, type StepType } from '../steps/kinds.js';
import type { StepKind } from '../steps/step-kind.js';
import { code } from './code.js';
import { durationOrOff, names } from './options.js';
import { sourceTime, watermark, withArrival } from './time.js';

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
  time: sourceTime.optional(),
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

const stepOptions = z.strictObject({ parallelism: ownParallelism, onError });

const [firstStep, ...otherSteps] = Object.entries<StepKind>(STEP_KINDS).map(
  ([type, { sides, options, description }]) => {
    const inputs = Object.fromEntries(sides.map((side) => [side, input]));
    return z.strictObject({ type: z.literal(type), ...inputs, ...options, ...stepOptions.shape }).describe(description);
  },
);

function withConnectors(common: z.ZodObject, connectors: Record<string, SourceConnector | SinkConnector>): z.ZodType {
  const [first, ...rest] = Object.entries(connectors).map(([type, { options, description }]) =>
    z.strictObject({ type: z.literal(type), ...options, ...common.shape }).describe(description),
  );
  return z.discriminatedUnion('type', [first!, ...rest]);
}

/** A connector's or a step's own options are typed where it is defined. */
type WithOptions<Common extends z.ZodType, Type> = z.output<Common> & { type: Type } & Record<string, unknown>;

type WrittenSource = WithOptions<typeof sourceOptions, keyof typeof SOURCE_CONNECTORS>;

export type SourceOptions = WrittenSource & ReturnType<typeof withArrival>;
export type SinkOptions = WithOptions<typeof sinkOptions, keyof typeof SINK_CONNECTORS>;
export type StepOptions = WithOptions<typeof stepOptions, StepType>;

/** By section of the document, the schema of one node. */
export const NODE_SCHEMAS = {
  sources: (withConnectors(sourceOptions, SOURCE_CONNECTORS) as z.ZodType<WrittenSource>).transform(
    withArrival,
  ) as z.ZodType as z.ZodType<SourceOptions>,
  steps: z.discriminatedUnion('type', [firstStep!, ...otherSteps]) as z.ZodType as z.ZodType<StepOptions>,
  sinks: withConnectors(sinkOptions, SINK_CONNECTORS) as z.ZodType<SinkOptions>,
};

/** Ids end up in storage keys, file names and URLs, and `.` marks a side output. */
export const ID_PATTERN = /^[A-Za-z0-9_][A-Za-z0-9_-]{0,63}$/;
