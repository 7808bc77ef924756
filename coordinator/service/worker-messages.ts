/** Checks what a worker sends, as far as the coordinator relies on it. Fields that it only passes on are let through. */
import * as z from 'zod';
import { subtaskReportSchema } from '../../shared/api/status.js';
import { traceUpdateSchema } from '../../shared/api/trace.js';
import type { Call } from '../../shared/protocol/calls.js';
import type { ToCoordinator } from '../../shared/protocol/control.js';

const natural = z.int().min(0);
const bytes = z.instanceof(Uint8Array);

const section = z.object({ group: natural, at: natural, bytes: natural, checksum: z.int() });

const snapshot = z.object({
  node: z.string(),
  index: natural,
  watermark: z.number().nullable(),
  counts: z.object({ in: natural, out: natural, late: natural, rejected: natural }),
  hasTransactions: z.boolean(),
  endedPartitions: z.array(natural).optional(),
  state: z.union([z.object({ inline: bytes }), z.object({ key: z.string(), bytes: natural })]),
  files: z.array(z.object({ key: z.string(), bytes: natural, sections: z.array(section) })),
});

const logPartition = { source: z.string(), partition: natural };
const tableEpoch = { attempt: natural, epoch: natural };

const calls: Record<Call['type'], z.ZodRawShape> = {
  'read-log': { ...logPartition, from: natural, wait: z.boolean() },
  'find-log-end': logPartition,
  'trim-log': { ...logPartition, before: natural },
  'add-results': {
    sink: z.string(),
    id: z.object({ checkpointId: natural, part: natural }).nullable(),
    chunk: z.object({
      subtask: natural,
      skipped: natural,
      timestamps: z.array(z.number().nullable()).min(1),
      lines: bytes,
    }),
  },
  'change-table': {
    sink: z.string(),
    step: oneOf({ begin: { attempt: natural }, stage: { ...tableEpoch, changes: z.array(bytes) }, commit: tableEpoch }),
  },
};

const fromSlot = { job: z.string(), attempt: natural, slot: natural };

const messages: Record<ToCoordinator['type'], z.ZodRawShape> = {
  hello: { protocol: natural, name: z.string(), address: z.string(), pid: natural, threads: natural },
  heartbeat: { sentAtMs: z.number() },
  leaving: {},
  ready: fromSlot,
  report: { ...fromSlot, subtasks: z.array(subtaskReportSchema) },
  traced: { ...fromSlot, ...traceUpdateSchema.shape },
  ended: fromSlot,
  halted: fromSlot,
  snapshot: { ...fromSlot, checkpointId: natural, subtasks: z.array(snapshot) },
  committed: { ...fromSlot, checkpointId: natural },
  failed: { ...fromSlot, failure: z.object({ code: z.string(), message: z.string(), fatal: z.boolean() }) },
  call: { ...fromSlot, callId: natural, call: oneOf(calls) },
};

const messageSchema = oneOf(messages);

/** What is wrong with the message, if anything. */
export function faultOf(message: unknown): string | undefined {
  const issue = messageSchema.safeParse(message).error?.issues[0];
  return issue && `${issue.path.join('.') || 'the message'}: ${issue.message}`;
}

function oneOf(shapes: Record<string, z.ZodRawShape>): z.ZodType {
  const [first, ...rest] = Object.entries(shapes).map(([type, shape]) => z.object({ type: z.literal(type), ...shape }));
  return z.discriminatedUnion('type', [first!, ...rest]);
}
