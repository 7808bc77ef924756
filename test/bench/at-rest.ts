/** What Strandline costs when there is little or nothing to do. */
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { Client } from '../../sdk/client.js';
import { eventually, freePort, PROGRAM } from '../support/processes.js';
import { type Benchmark, spread, turnByTurn } from './benchmark.js';
import { input } from './inputs.js';
import { countAndSum, CSV, fileSource, TUMBLING } from './jobs.js';
import { Program, strandlineRun } from './program.js';

/** V8 collects garbage a few times once a process has gone quiet. */
const SETTLE_MS = 30_000;
const IDLE_MS = 30_000;

export const firstResult: Benchmark = async ({ runs }) => {
  const job = countAndSum(fileSource(input({ records: 1000, keys: 10 })), TUMBLING, { type: 'print' });
  const secondsWith = (workers: number) => () =>
    strandlineRun(job, workers).during(async ({ stdout, startedAt }) => {
      await once(stdout, 'data');
      return (performance.now() - startedAt) / 1000;
    });
  const { one, two } = await turnByTurn(runs * 3, { one: secondsWith(1), two: secondsWith(2) });
  return { secondsWithOneWorker: spread(one), secondsWithTwoWorkers: spread(two) };
};

/** A coordinator and two workers: first with no job, then with one that has no input. */
export const idle: Benchmark = async ({ scale }) => {
  const port = String(await freePort());
  const client = new Client({ url: `http://127.0.0.1:${port}` });
  const args = [PROGRAM, 'cluster', '--workers', '2', '--port', port, '--data', 'data'];
  return new Program(process.execPath, () => args).during(async ({ usage }) => {
    async function measure() {
      await sleep(SETTLE_MS * scale);
      const [cpuBefore, before] = [usage.cpuSeconds, performance.now()];
      await sleep(IDLE_MS * scale);
      const shareOfCore = (usage.cpuSeconds - cpuBefore) / ((performance.now() - before) / 1000);
      return { percentOfCore: 100 * shareOfCore, memoryMb: usage.memoryMb };
    }
    await eventually(async () => {
      if ((await client.workers()).length < 2) throw new Error('The workers did not join');
    });
    const withNoJob = await measure();
    await client.submit(
      countAndSum({ type: 'http', format: CSV, time: { field: 'ts' }, watermark: { type: 'monotonic' } }),
    );
    return { withNoJob, withAnIdleJob: await measure() };
  });
};
