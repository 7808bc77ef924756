import * as z from 'zod';
import { NUMBER, TEXT } from '../../types/field-type.js';
import { closedSchema } from '../../types/schema.js';
import { PARTITIONS_MAX } from '../limits.js';
import { duration, rate } from '../schema/options.js';
import { changedOptions } from '../state-conflict.js';
import { sourceConnector } from './connector.js';

export interface GeneratorSpec {
  count?: number | undefined;
  rate?: number | undefined;
  keys: number;
  disorderMs: number;
  seed: number;
  partitions: number;
}

export const generatorSource = sourceConnector({
  description: 'Made-up records { id, key, value, ts }, with ts as their event time.',
  options: {
    count: z.int().min(0).optional().describe('How many records to make in all. Left out, it never ends.'),
    rate: rate.optional(),
    keys: z.int().min(1).max(1e9).default(100).describe('How many different keys there are.'),
    disorder: duration.prefault(0).describe('How far out of order a record may be.'),
    seed: z.int().default(1).describe('The same seed gives the same records.'),
    partitions: z
      .int()
      .min(1)
      .max(PARTITIONS_MAX)
      .optional()
      .describe('By default, the parallelism at first submission.'),
  },
  spec: ({ count, rate, keys, disorder, seed, partitions }, { parallelism }): GeneratorSpec => ({
    count,
    rate,
    keys,
    disorderMs: disorder,
    seed,
    partitions: partitions ?? parallelism,
  }),
  replays: true,
  ends: ({ count }) => count !== undefined,
  single: false,
  postedLog: () => undefined,
  schema: () =>
    closedSchema(['id', 'key', 'value', 'ts'].map((name) => ({ name, type: name === 'key' ? TEXT : NUMBER }))),
  time: { field: 'ts', format: 'millis', zone: 'UTC' },
  state: {
    conflicts: (before, after) =>
      changedOptions({ partitions: before.connector.partitions }, { partitions: after.connector.partitions }),
    pinned: ({ partitions }) => ({ partitions }),
  },
});
