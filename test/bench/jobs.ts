/** The job that most benchmarks vary: count and sum by key and window, from files to files. */
import { join } from 'node:path';
import { DISORDER_MS, type Input } from './inputs.js';
import { type Measured, type Program, strandlineRun } from './program.js';
import { type Digest, digestOf } from './results.js';

export const CSV = { type: 'csv', columns: ['key', 'ts', 'value'] };
export const TUMBLING = { type: 'tumbling', size: '10s' };

export function fileSource({ folder, format }: Input) {
  return {
    type: 'file',
    path: folder,
    format: format === 'csv' ? CSV : { type: 'json' },
    time: { field: 'ts' },
    watermark: { type: 'bounded', delay: `${DISORDER_MS}ms` },
  };
}

export function totals(window: object) {
  return { type: 'window', input: 'events', key: 'key', window, aggregates: { count: 'count()', sum: 'sum(value)' } };
}

export function countAndSum(source: object, window: object = TUMBLING, sink?: object) {
  return {
    name: 'bench',
    parallelism: 2,
    checkpoint: { interval: '1s' },
    sources: { events: source },
    steps: { totals: totals(window) },
    sinks: { out: { input: 'totals', ...(sink ?? { type: 'file', path: 'results', format: { type: 'csv' } }) } },
  };
}

export type Finished = Measured & { digest: Digest };

/** Waits for a program that writes to `results`, and checks that its rows count `counted` records in all. */
export function finish(program: Program, counted: number): Promise<Finished> {
  return program.during(async ({ ended, folder, stdout }) => {
    stdout.resume();
    const measured = await ended;
    const digest = digestOf(join(folder, 'results'));
    if (digest.counted !== counted) throw new Error(`The results count ${digest.counted} records, not ${counted}`);
    return { ...measured, digest };
  });
}

/** `countAndSum` over tumbling windows, with any of the job's options replaced. */
export function runTumbling(events: Input, window = TUMBLING, options: object = {}): Promise<Finished> {
  return finish(strandlineRun({ ...countAndSum(fileSource(events), window), ...options }), events.records);
}
