import * as z from 'zod';
import { conflictsBetweenDocuments } from '../formats/formats.js';
import { sourceFormat } from '../formats/option.js';
import { PARTITIONS_MAX } from '../limits.js';
import { changedOptions } from '../state-conflict.js';
import { formatConflicts, sourceConnector } from './connector.js';

export const httpSource = sourceConnector({
  description: 'Lines posted to /v1/jobs/{job}/sources/{id}/records, and stored before they are acknowledged.',
  options: {
    partitions: z
      .int()
      .min(1)
      .max(PARTITIONS_MAX)
      .default(1)
      .describe('How many there are; each has its own watermark.'),
    format: sourceFormat(['stream']).optional(),
  },
  spec: ({ partitions }) => ({ partitions }),
  replays: true,
  ends: () => false,
  single: false,
  postedLog: ({ partitions }) => ({ partitions }),
  schema: (declared) => declared,
  time: null,
  state: {
    conflicts: (before, after) => [
      ...changedOptions({ partitions: before.connector.partitions }, { partitions: after.connector.partitions }),
      ...formatConflicts(conflictsBetweenDocuments(before.format, after.format)),
    ],
    pinned: () => ({}),
  },
});
