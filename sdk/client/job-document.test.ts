import { expect, it } from 'vitest';
import { Client } from '../client.js';
import { job, sinks, sources } from '../index.js';

const made = job('made', (flow) => void flow.read(sources.generator({ count: 1 })).write(sinks.print()));

it.each([
  ['submit', made],
  ['dryRun', { default: made }],
])('%s says how to send a job that was made with job(), and asks no coordinator', async (method, given) => {
  await expect(new Client({ url: 'http://127.0.0.1:0' })[method](given)).rejects.toMatchObject({
    code: 'INVALID_JOB',
    message: expect.stringContaining('strandline build'),
  });
});
