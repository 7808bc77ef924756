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

/** Each run is held against its neighbour in time, as a shared machine's speed drifts by more than these costs. */
function throughputLost(burdened: Measured[], plain: Measured[]) {
  return spread(burdened.map(({ seconds }, turn) => 1 - plain[turn]!.seconds / seconds));
}

export const tenTimes: Benchmark = async ({ scale, runs }) => {
  const [few, many] = [input(USUAL_INPUT, scale / 5), input(USUAL_INPUT, scale * 2)];
  const turns = await turnByTurn(runs, { few: () => runTumbling(few), many: () => runTumbling(many) });
  const [usual, tenfold] = [summary(turns.few, few), summary(turns.many, many)];
  return {
    timeRatio: tenfold.seconds / usual.seconds,
    memoryRatio: tenfold.peakMemoryMb / usual.peakMemoryMb,
    usual,
    tenfold,
  };
};

export const hotKey: Benchmark = async ({ scale, runs }) => {
  const [usual, skewed] = [input(USUAL_INPUT, scale), input({ ...USUAL_INPUT, hotShare: 0.5 }, scale)];
  const { even, hot } = await turnByTurn(runs, { even: () => runTumbling(usual), hot: () => runTumbling(skewed) });
  return { throughputLost: throughputLost(hot, even), even: summary(even, usual), hot: summary(hot, skewed) };
};

export const checkpointCost: Benchmark = async ({ scale, runs }) => {
  async function costWith(events: Input, window: typeof TUMBLING) {
    const { on, off } = await turnByTurn(runs, {
      on: () => runTumbling(events, window),
      off: () => runTumbling(events, window, { checkpoint: 'off' }),
    });
    return { throughputLost: throughputLost(on, off), everySecond: summary(on, events), off: summary(off, events) };
  }
  return {
    tenThousandKeys: await costWith(input(USUAL_INPUT, scale), TUMBLING),
    millionKeys: await costWith(input(MANY_KEYS_INPUT, scale), MANY_KEYS_WINDOW),
  };
};
