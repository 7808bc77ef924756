/** Whether memory stays bounded, and what a key costs. */
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { startLineServer } from '../support/line-server.js';
import { type Benchmark, median } from './benchmark.js';
import { type Input, input, START_MS } from './inputs.js';
import { countAndSum, CSV, fileSource, finish, totals, TUMBLING } from './jobs.js';
import { strandlineRun } from './program.js';
import { summary } from './throughput.js';
import { USUAL_INPUT } from './workloads.js';

const STALL_MS = 15_000;
const SOAK_MS = 600_000;
const SOAK_RECORDS_PER_MS = 100;
const SOAK_TICK_MS = 10;
const SAMPLES = 10;

/** Every record goes to standard output, which nobody reads. */
export const stalledSink: Benchmark = async ({ scale }) => {
  const stall = (events: Input) => {
    const job = { ...countAndSum(fileSource(events)), steps: {}, sinks: { out: { type: 'print', input: 'events' } } };
    return strandlineRun(job).during(async ({ stdout, usage }) => {
      await once(stdout, 'readable');
      const memoryMb = [];
      while (memoryMb.length < SAMPLES) {
        await sleep((STALL_MS * scale) / SAMPLES);
        memoryMb.push(usage.memoryMb);
      }
      return { recordsWaiting: events.records, readMb: usage.readMb, peakMemoryMb: usage.peakMemoryMb, memoryMb };
    });
  };
  const [usual, tenfold] = [await stall(input(USUAL_INPUT, scale / 5)), await stall(input(USUAL_INPUT, scale * 2))];
  return { memoryRatio: tenfold.peakMemoryMb / usual.peakMemoryMb, usual, tenfold };
};

/**
 * Two files of the same length, of which one runs through event time a thousand times as fast. Nearly each of its
 * records opens a window that must wait for the slow file.
 */
export const backfill: Benchmark = async ({ scale }) => {
  const run = async (records: number) => {
    const events = input({ records, keys: 10_000, densities: [100_000, 100] }, scale);
    const job = countAndSum(fileSource(events), TUMBLING, { type: 'discard' });
    return summary([await strandlineRun(job).during(({ ended }) => ended)], events);
  };
  const [usual, fourfold] = [await run(10e6), await run(40e6)];
  return { memoryRatio: fourfold.peakMemoryMb / usual.peakMemoryMb, usual, fourfold };
};

/** 5,000 files, which all cover the same 100 seconds. */
export const manyFiles: Benchmark = async ({ scale }) => {
  const events = input({ records: 10e6, keys: 10_000, densities: Array(5000).fill(20) }, scale);
  const program = strandlineRun(countAndSum(fileSource(events)));
  let peakOpenFiles = 0;
  const timer = setInterval(() => (peakOpenFiles = Math.max(peakOpenFiles, program.usage.openFiles)), 50);
  const run = await finish(program, events.records).finally(() => clearInterval(timer));
  return { peakOpenFiles, ...summary([run], events) };
};

/** 100,000 records a second, whose keys are each used four times and never again, in all three kinds of window. */
export const soak: Benchmark = async ({ scale }) => {
  const server = await startLineServer();
  const time = { time: { field: 'ts' }, watermark: { type: 'monotonic' } };
  const steps = {
    tumbling: totals({ type: 'tumbling', size: '1s' }),
    sliding: totals({ type: 'sliding', size: '2s', slide: '1s' }),
    sessions: totals({ type: 'session', gap: '1s' }),
  };
  const job = {
    ...countAndSum({ type: 'socket', host: '127.0.0.1', port: server.port, format: CSV, ...time }),
    steps,
    sinks: { out: { type: 'discard', input: Object.keys(steps) } },
  };
  const soaked = strandlineRun(job).during(async ({ usage, ended }) => {
    const socket = await server.connection;
    const startedAt = performance.now();
    const samples: number[][] = Array.from({ length: SAMPLES }, () => []);
    let records = 0;
    for (let ms = 0; ms < SOAK_MS * scale; ms += SOAK_TICK_MS) {
      await sleep(Math.max(0, startedAt + ms - performance.now()));
      let lines = '';
      for (const end = records + SOAK_RECORDS_PER_MS * SOAK_TICK_MS; records < end; records++) {
        lines += `k${records >>> 2},${START_MS + ms},1\n`;
      }
      if (!socket.write(lines)) await once(socket, 'drain');
      samples[Math.floor((SAMPLES * ms) / (SOAK_MS * scale))]!.push(usage.memoryMb);
    }
    socket.end();
    const { seconds } = await ended;
    const memoryMb = samples.map(median);
    // The first tenth is left out, as heaps are still finding their size.
    return { memoryRatio: memoryMb.at(-1)! / memoryMb[1]!, keys: records / 4, seconds, memoryMb };
  });
  return soaked.finally(() => server.close());
};
