/** `npm run bench`. docs/performance.md describes each benchmark. */
import { availableParallelism, cpus, totalmem } from 'node:os';
import { resolve } from 'node:path';
import { Command, InvalidArgumentError } from 'commander';
import { stringify } from 'yaml';
import { flinkVersion } from '../flink/java.js';
import { firstResult, idle } from './at-rest.js';
import type { Benchmark, Figures } from './benchmark.js';
import { bytesPerKey, csvScan } from './in-process.js';
import { latency } from './latency.js';
import { backfill, manyFiles, soak, stalledSink } from './memory.js';
import { recovery } from './recovery.js';
import { checkpointCost, hotKey, loop, tenTimes } from './throughput.js';
import { furtherWorkloads, workloads } from './workloads.js';

const others: Record<string, Benchmark> = {
  loop,
  latency,
  'first-result': firstResult,
  idle,
  'ten-times': tenTimes,
  'hot-key': hotKey,
  'bytes-per-key': bytesPerKey,
  'checkpoint-cost': checkpointCost,
  recovery,
  'stalled-sink': stalledSink,
  backfill,
  'many-files': manyFiles,
  'csv-scan': csvScan,
  soak,
};
const all = { ...workloads, ...furtherWorkloads, ...others };

function positive(text: string): number {
  if (!(Number(text) > 0)) throw new InvalidArgumentError('It must be a number above 0.');
  return Number(text);
}

const command = new Command('npm run bench --')
  .argument('[names...]', `by default the first six of: ${Object.keys(all).join(', ')}`)
  .option('--scale <factor>', 'multiply the size of inputs, and the length of runs that go by the clock', positive, 1)
  .option('--runs <count>', 'how often to repeat each measurement', positive, 3)
  .option('--no-flink', 'measure Strandline alone, which needs no Java')
  .option('--baseline <folder>', 'also run the workloads on the build in that checkout')
  .option('--json', 'print one JSON document at the end')
  .parse();
const { scale, runs, flink: withFlink, json, baseline: checkout } = command.opts();
const baseline = checkout && resolve(checkout, 'dist/strandline.js');
const names = command.args.length > 0 ? command.args : Object.keys(workloads);
for (const name of names) {
  if (!Object.hasOwn(all, name))
    command.error(`No benchmark is called ${name}. There are ${Object.keys(all).join(', ')}.`);
}
if (process.platform !== 'linux') command.error('The benchmarks need Linux: they read time and memory from /proc.');

/** Four digits are more than any of these measurements can claim. */
function rounded(_: unknown, value: unknown): unknown {
  return typeof value === 'number' && !Number.isInteger(value) ? Number(value.toPrecision(4)) : value;
}

/** With `--json`, people can follow along on standard error. */
function show(figures: object) {
  process[json ? 'stderr' : 'stdout'].write(stringify(figures, rounded));
}

const setup = {
  machine: `${availableParallelism()} cores of ${cpus()[0]?.model}, ${Math.round(totalmem() / 2 ** 30)} GiB`,
  node: process.versions.node,
  flink: withFlink ? flinkVersion() : undefined,
  scale,
  runs,
};
show({ setup });

const report = { setup, workloads: {} as Figures, benchmarks: {} as Figures };
for (const name of names) {
  try {
    const figures = await all[name]!({ scale, runs, withFlink, baseline });
    report[name in others ? 'benchmarks' : 'workloads'][name] = figures;
    show({ [name]: figures });
  } catch (error) {
    console.error(`${name} failed:`, error);
    process.exitCode = 1;
  }
}
if (json) console.log(JSON.stringify(report, rounded, 2));
