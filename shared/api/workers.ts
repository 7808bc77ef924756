import * as z from 'zod';

const workerSchema = z.object({
  id: z.string().describe('New each time that it joins'),
  state: z.enum(['active', 'leaving']),
  name: z.string(),
  address: z.string().describe('Where other workers reach it'),
  pid: z.number().int(),
  threads: z.number().int(),
  joinedAt: z.number().describe('Epoch milliseconds'),
  slots: z.number().int().describe('How many slots it runs. Slot i of a job holds subtask i of each node'),
  jobs: z.array(z.string()),
});

export const workerListSchema = z.object({ workers: z.array(workerSchema) });

export type WorkerStatus = z.infer<typeof workerSchema>;
