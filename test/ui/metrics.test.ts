import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { expect, it, onTestFinished } from 'vitest';
import { parse } from 'yaml';
import { clusterMetrics } from '../../coordinator/metrics/cluster-metrics.js';
import { Cluster } from '../support/cluster.js';
import { countedLines, countingJob } from '../support/jobs.js';
import { eventually } from '../support/processes.js';

function expectClean(metrics: string) {
  const { error, status, stdout, stderr } = spawnSync('promtool', ['check', 'metrics'], {
    input: metrics,
    encoding: 'utf8',
  });
  expect({ error, status, said: stdout + stderr }).toEqual({ error: undefined, status: 0, said: '' });
}

it("promtool finds nothing wrong with the coordinator's metrics, or a worker's", async () => {
  const cluster = await Cluster.start();
  onTestFinished(() => cluster.close());
  const id = await cluster.submit(countingJob({ type: 'http' }, undefined, { parallelism: 2, name: 'a "name" \\' }));
  await cluster.text('POST', `/v1/jobs/${id}/sources/lines/records`, countedLines(0, 500));
  await cluster.submit(parse(readFileSync('deploy/compose/demo.yaml', 'utf8')));

  expectClean(
    await eventually(async () => {
      const metrics = await cluster.text('GET', '/metrics');
      for (const { name } of clusterMetrics) expect(metrics).toContain(`# TYPE ${name} `);
      return metrics;
    }),
  );
  const { workers } = await cluster.json('GET', '/v1/workers');
  const ofWorker = await (await fetch(new URL('/metrics', workers[0].address.replace(/^ws/, 'http')))).text();
  expect(ofWorker).toMatch(/^strandline_exchange_sent_bytes_total [1-9]/m);
  expect(ofWorker).not.toContain('strandline_records');
  expectClean(ofWorker);
});
