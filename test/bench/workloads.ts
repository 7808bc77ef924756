/** Strandline against Flink, on the same files. Workloads.java is Flink's side. */
import { deepStrictEqual } from 'node:assert';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { type Benchmark, median, spread, turnByTurn } from './benchmark.js';
import { type Input, input, type InputOptions } from './inputs.js';
import { countAndSum, fileSource, finish, type Finished, TUMBLING } from './jobs.js';
import { flink, type Program, strandlineRun } from './program.js';

export const USUAL_INPUT = { records: 60e6, keys: 10_000 };
export const MANY_KEYS_INPUT = { records: 12e6, keys: 1e6 };
/** Long enough that nearly all of a million keys are in state at once. */
export const MANY_KEYS_WINDOW = { type: 'tumbling', size: '60s' };

const SLIDING = { type: 'sliding', size: '60s', slide: '1s' };

interface Workload {
  input: InputOptions;
  job(events: Input): object | string;
  /** In how many windows each record counts, if not in one. */
  overlap?: number;
}

const over = (window: object) => (events: Input) => countAndSum(fileSource(events), window);

function functionsJob({ folder }: Input): string {
  return readFileSync('test/bench/functions-job.ts', 'utf8').replace("'events'", () => JSON.stringify(folder));
}

export const workloads = compared({
  'csv-tumbling': { input: USUAL_INPUT, job: over(TUMBLING) },
  'csv-sliding': { input: { records: 6e6, keys: 10_000 }, job: over(SLIDING), overlap: 60 },
  'csv-sessions': { input: { records: 8e6, keys: 100_000 }, job: over({ type: 'session', gap: '3s' }) },
  'json-tumbling': { input: { records: 16e6, keys: 10_000, format: 'json' }, job: over(TUMBLING) },
  'many-keys': { input: MANY_KEYS_INPUT, job: over(MANY_KEYS_WINDOW) },
  'typescript-functions': { input: { records: 20e6, keys: 10_000 }, job: functionsJob },
});

/** Run only when named. */
export const furtherWorkloads = compared({
  'csv-sliding-plain': { input: { records: 2e6, keys: 10_000 }, job: over(SLIDING), overlap: 60 },
});

function compared(table: Record<string, Workload>): Record<string, Benchmark> {
  return Object.fromEntries(Object.entries(table).map(([name, workload]) => [name, compare(name, workload)]));
}

function compare(name: string, workload: Workload): Benchmark {
  const engines: Record<string, (events: Input) => Program> = {
    strandline: (events) => strandlineRun(workload.job(events)),
    flink: (events) =>
      flink('bench.Workloads', (folder) => [name, events.folder, join(folder, 'results'), join(folder, 'checkpoints')]),
  };
  return async ({ scale, runs, withFlink, baseline }) => {
    engines.baseline = (events) => strandlineRun(workload.job(events), 2, baseline);
    const [few, all] = [input({ ...workload.input, records: 2 }), input(workload.input, scale)];
    const run = (engine: string, events: Input) =>
      finish(engines[engine]!(events), events.records * (workload.overlap ?? 1));
    const turn = (engine: string) => async () => ({ startup: await run(engine, few), whole: await run(engine, all) });
    const turns = await turnByTurn<string, Turn>(runs, {
      strandline: turn('strandline'),
      ...(baseline && { baseline: turn('baseline') }),
      ...(withFlink && { flink: turn('flink') }),
    });

    const digests = Object.values(turns).flatMap((each) => each.map(({ whole }) => whole.digest));
    for (const digest of digests) deepStrictEqual(digest, digests[0], `The runs of ${name} gave different results`);

    const ours = figuresOf(turns.strandline!, all.records);
    const theirs = turns.flink && figuresOf(turns.flink, all.records);
    const other = turns.baseline && figuresOf(turns.baseline, all.records);
    // Each run is set against its neighbour in time.
    const rateIn = (engine: string, run: number) =>
      figuresOf([turns[engine]![run]!], all.records).recordsPerSecond.median;
    return {
      strandline: ours.recordsPerSecond.median,
      flink: theirs?.recordsPerSecond.median,
      ratio: theirs && ours.recordsPerSecond.median / theirs.recordsPerSecond.median,
      timesBaseline:
        other && spread(turns.baseline!.map((_, run) => rateIn('strandline', run) / rateIn('baseline', run))),
      records: all.records,
      results: digests[0]!.rows,
      details: { strandline: ours, flink: theirs, baseline: other },
    };
  };
}

interface Turn {
  /** The same command on two records. */
  startup: Finished;
  whole: Finished;
}

function figuresOf(turns: Turn[], records: number) {
  const startupSeconds = median(turns.map(({ startup }) => startup.seconds));
  // An input so small that it is lost in the noise of start-up has no rate.
  const rateOf = ({ whole }: Turn) =>
    whole.seconds > startupSeconds ? records / (whole.seconds - startupSeconds) : NaN;
  return {
    recordsPerSecond: spread(turns.map(rateOf)),
    startupSeconds,
    wholeRunSeconds: median(turns.map(({ whole }) => whole.seconds)),
    cpuSeconds: median(turns.map(({ whole }) => whole.cpuSeconds)),
    peakMemoryMb: median(turns.map(({ whole }) => whole.peakMemoryMb)),
  };
}
