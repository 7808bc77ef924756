/** The `http` source and the `results` sink, calling the coordinator's logs directly. */
import { expect, test } from 'vitest';
import { JobLogs } from '../../coordinator/service/job-logs.js';
import { Batch } from '../../shared/batch/batch.js';
import { planJob } from '../../shared/job/plan-job.js';
import { MemoryStorage } from '../../shared/storage/memory-storage.js';
import { createHttpSource } from '../../worker/connectors/http.js';
import { createResultsSink } from '../../worker/connectors/results.js';
import { parseLines } from '../support/cluster.js';

async function connect(format: string, retain = 10) {
  const plan = planJob({
    sources: { lines: { type: 'http', format: { type: format } } },
    sinks: { out: { type: 'results', input: 'lines', retain } },
  });
  const logs = new JobLogs(new MemoryStorage(), 'job', plan, null, false);
  const context = { jobId: 'job', index: 0, hasCheckpoints: true, callCoordinator: (call) => logs.serve(call) };
  return {
    logs,
    source: await createHttpSource(plan.nodes[0], context),
    sink: createResultsSink(plan.nodes[1], context),
  };
}

test.each([
  ['csv', ['m,n\r\nx,1\r\nx,2\r\nx,3', 'x,4\nx,5\n', '', 'm,n\nx,6\nx,7']],
  ['json', ['{"n":"1"}\n{"n":"2"}', '[{"n":"3"},\n{"n":"4"}, {"n":"5"}]', '{"n":"6"}\n{"n":"7"}\n']],
])('a source of %s that is restored after every record reads each once', async (format, posts) => {
  const { logs, source } = await connect(format);
  const log = await logs.source('lines');
  for (const post of posts) await log.post(0, Buffer.from(post), null);
  await log.close([0]);

  const read = [];
  for (let position, polled; polled !== 'ended';) {
    let wake;
    const reader = source.open(0, position, () => wake());
    while ((polled = reader.poll(1)) === 'pending') await new Promise((resolve) => (wake = resolve));
    if (polled !== 'ended') read.push(...polled.batch.records(), ...polled.rejected);
    position = structuredClone(reader.position());
  }
  expect(read.map(({ n }) => n)).toEqual([...'1234567']);
});

test('a transaction holds little more than `retain` rows, and those that it let go still take a seq', async () => {
  const { logs, sink } = await connect('json', 4);
  for (let n = 1; n <= 10; n++) sink.write(Batch.ofRecords([{ n, padding: '.'.repeat(600_000) }]));
  const transaction = await sink.prepare(1);
  expect(transaction.chunks.map(({ timestamps }) => timestamps.length)).toEqual([2, 2]);
  await sink.commit(transaction);
  await sink.commit(transaction);

  let text = '';
  for await (const page of await logs.results('out', { after: 0, follow: false })) text += page;
  expect(parseLines(text).map(({ seq, value, missed }) => [seq, value.n, missed])).toEqual([
    [7, 7, 6],
    [8, 8, undefined],
    [9, 9, undefined],
    [10, 10, undefined],
  ]);
});
