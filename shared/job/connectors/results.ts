import * as z from 'zod';
import { sinkConnector } from './connector.js';

export const resultsSink = sinkConnector({
  description: 'Keeps rows for GET /v1/jobs/{job}/sinks/{id}/records.',
  options: {
    retain: z.int().min(1).max(10_000_000).default(100_000).describe('How many of the latest rows are kept.'),
  },
  spec: ({ retain }) => ({ retain }),
  delivery: 'exactly-once',
  blind: false,
  writesByKey: 'never',
  appendsTo: () => undefined,
  servedLog: ({ retain }) => ({ retain }),
  needsCode: false,
});
