/** `csv-tumbling` against a bare loop and against variants of itself. All times are of a whole `strandline run`. */
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { fileURLToPath } from 'node:url';
import { type Benchmark, median, spread, turnByTurn } from './benchmark.js';
import { type Input, input } from './inputs.js';
import { runTumbling, TUMBLING } from './jobs.js';
import { type Measured, Program } from './program.js';
import { MANY_KEYS_INPUT, MANY_KEYS_WINDOW, USUAL_INPUT } from './workloads.js';

const LOOP = fileURLToPath(new URL('loop.js', import.meta.url));

export function summary(runs: Measured[], { records }: Input) {
  return {
    recordsPerSecond: spread(runs.map(({ seconds }) => records / seconds)),
    seconds: median(runs.map(({ seconds }) => seconds)),
    cpuSeconds: median(runs.map(({ cpuSeconds }) => cpuSeconds)),
    peakMemoryMb: median(runs.map(({ peakMemoryMb }) => peakMemoryMb)),
  };
}

/** One process for each file. */
async function runLoops({ folder, records }: Input): Promise<Measured> {
  const loops = await Promise.all(
    readdirSync(folder).map((file) =>
      new Program(process.execPath, () => [LOOP, join(folder, file)]).during(async ({ stdout, ended }) => ({
        counted: Number(await text(stdout)),
        ...(await ended),
      })),
    ),
  );
  const total = (name: keyof (typeof loops)[0]) => loops.reduce((sum, each) => sum + each[name], 0);
  if (total('counted') !== records) throw new Error(`The loops counted ${total('counted')} records, not ${records}`);
  const seconds = Math.max(...loops.map((each) => each.seconds));
  return { seconds, cpuSeconds: total('cpuSeconds'), peakMemoryMb: total('peakMemoryMb') };
}

export const loop: Benchmark = async ({ scale, runs }) => {
  const events = input(USUAL_INPUT, scale);
  const turns = await turnByTurn<string, Measured>(runs, {
    strandline: () => runTumbling(events),
    loops: () => runLoops(events),
  });
  const [strandline, loops] = [summary(turns.strandline!, events), summary(turns.loops!, events)];
  return { ratio: loops.seconds / strandline.seconds, records: events.records, strandline, loops };
};

/** The same job on two inputs. */
async function twoInputs(runs: number, first: Input, second: Input) {
  const turns = await turnByTurn(runs, { first: () => runTumbling(first), second: () => runTumbling(second) });
  return [summary(turns.first, first), summary(turns.second, second)] as const;
}

export const tenTimes: Benchmark = async ({ scale, runs }) => {
  const [usual, tenfold] = await twoInputs(runs, input(USUAL_INPUT, scale / 5), input(USUAL_INPUT, scale * 2));
  return {
    timeRatio: tenfold.seconds / usual.seconds,
    memoryRatio: tenfold.peakMemoryMb / usual.peakMemoryMb,
    usual,
    tenfold,
  };
};

export const hotKey: Benchmark = async ({ scale, runs }) => {
  const skewed = input({ ...USUAL_INPUT, hotShare: 0.5 }, scale);
  const [even, hot] = await twoInputs(runs, input(USUAL_INPUT, scale), skewed);
  return { throughputLost: 1 - even.seconds / hot.seconds, even, hot };
};

export const checkpointCost: Benchmark = async ({ scale, runs }) => {
  async function costWith(events: Input, window: typeof TUMBLING) {
    const turns = await turnByTurn(runs, {
      on: () => runTumbling(events, window),
      off: () => runTumbling(events, window, { checkpoint: 'off' }),
    });
    const [everySecond, off] = [summary(turns.on, events), summary(turns.off, events)];
    return { throughputLost: 1 - off.seconds / everySecond.seconds, everySecond, off };
  }
  return {
    tenThousandKeys: await costWith(input(USUAL_INPUT, scale), TUMBLING),
    millionKeys: await costWith(input(MANY_KEYS_INPUT, scale), MANY_KEYS_WINDOW),
  };
};
