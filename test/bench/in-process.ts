/** Benchmarks of one part of the engine, in this process. */
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { finished } from 'node:stream/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import { parse } from 'csv-parse';
import type { Batch } from '../../shared/batch/batch.js';
import { toNumbers } from '../../shared/batch/numbers.js';
import { planJob } from '../../shared/job/plan-job.js';
import type { StepNode } from '../../shared/job/steps/kinds.js';
import { NO_WATERMARK } from '../../shared/time/watermark.js';
import type { SubtaskContext } from '../../worker/contracts/context.js';
import { createDecoder } from '../../worker/formats/text/decoder.js';
import { KeyedDriver } from '../../worker/operators/keyed/driver.js';
import { createWindowStep } from '../../worker/operators/window/window-step.js';
import { type Benchmark, median, turnByTurn } from './benchmark.js';
import { type Input, input } from './inputs.js';
import { countAndSum, CSV, fileSource } from './jobs.js';

const CHUNK_BYTES = 1 << 18;
const ONE_WINDOW = { type: 'tumbling', size: '36500d' };

function chunksOf({ folder }: Input): Buffer[] {
  const bytes = Buffer.concat(readdirSync(folder).map((file) => readFileSync(join(folder, file))));
  const count = Math.ceil(bytes.length / CHUNK_BYTES);
  return Array.from({ length: count }, (_, index) => bytes.subarray(index * CHUNK_BYTES, (index + 1) * CHUNK_BYTES));
}

/** With event times, as a source would pass them on. */
function* scanned(chunks: Buffer[]): Iterable<Batch> {
  const decoder = createDecoder({ format: { ...CSV, type: 'csv' }, fields: 'all' }, 0);
  for (const chunk of chunks) {
    decoder.push(chunk);
    for (let decoded; (decoded = decoder.next());) {
      yield decoded.batch.with({ times: toNumbers(decoded.batch.column('ts'), 'ts').column.values });
    }
  }
}

/** Both find three fields in each line, and read two of them as numbers. */
export const csvScan: Benchmark = async ({ scale, runs }) => {
  const events = input({ records: 4e6, keys: 10_000 }, scale);
  const chunks = chunksOf(events);
  const timed = (addUp: () => Promise<number>) => async () => {
    const startedAt = performance.now();
    return { sum: await addUp(), recordsPerSecond: events.records / ((performance.now() - startedAt) / 1000) };
  };
  const turns = await turnByTurn(runs, {
    scanner: timed(async () => {
      let sum = 0;
      for (const batch of scanned(chunks)) {
        const { values } = toNumbers(batch.column('value'), 'value').column;
        for (let row = 0; row < batch.length; row++) sum += (batch.times![row]! % 10) + values[row]!;
      }
      return sum;
    }),
    csvParse: timed(async () => {
      let sum = 0;
      const parser = Readable.from(chunks).pipe(parse());
      parser.on('data', ([, ts, value]) => (sum += (Number(ts) % 10) + Number(value)));
      await finished(parser);
      return sum;
    }),
  });
  if (turns.scanner[0]!.sum !== turns.csvParse[0]!.sum) throw new Error('The two parsers read different values');
  const [scanner, csvParse] = Object.values(turns).map((each) => median(each.map((run) => run.recordsPerSecond)));
  return { ratio: scanner! / csvParse!, recordsPerSecond: { scanner, csvParse } };
};

/** All that a window step's heap and buffers grow by, with count and sum for a million keys in one window. */
export const bytesPerKey: Benchmark = async ({ scale }) => {
  const events = input({ records: 8e6, keys: Math.ceil(1e6 * scale) }, scale);
  const chunks = chunksOf(events);
  const plan = planJob({ ...countAndSum(fileSource(events), ONE_WINDOW), parallelism: 1 });
  const node = plan.nodes.find(({ type }) => type === 'window') as StepNode<'window'>;

  const before = await bytesInUse();
  const context = { plan, isTraced: () => false } as SubtaskContext;
  const operator = new KeyedDriver(node, createWindowStep(node, context), context, {
    states: new Map(),
    watermark: NO_WATERMARK,
  });
  for (const batch of scanned(chunks)) Array.from(operator.process(batch, 0));
  const grown = (await bytesInUse()) - before;

  // Reading the input's length here keeps it alive, so that it is in both measurements.
  const inputMb = chunks.reduce((sum, chunk) => sum + chunk.length, 0) / 1e6;
  const { keys } = operator.inspect().windows[0]!;
  const savedBytes = [...operator.snapshot().values()].reduce((sum, state) => sum + state.length, 0);
  return { inMemoryBytes: grown / keys, inCheckpointBytes: savedBytes / keys, keys, inputMb };
};

async function bytesInUse(): Promise<number> {
  // Buffers are freed in the background, some time after the collection that finds them dead.
  for (let round = 0; round < 3; round++) {
    globalThis.gc!();
    await sleep(100);
  }
  const { heapUsed, external } = process.memoryUsage();
  return heapUsed + external;
}
