/** Runs a job document on the real runtime, in this thread and on a simulated clock, with records from lists. */
import { Batch } from '../../shared/batch/batch.js';
import { type Column, NULL_TEXT, numberColumn, valueColumn } from '../../shared/batch/column.js';
import { planJob } from '../../shared/job/plan-job.js';
import { ManualClock } from '../../shared/manual-clock.js';
import type { Connectors } from '../../worker/contracts/connectors.js';
import type { PartitionReader, Polled } from '../../worker/contracts/source.js';
import { LocalJob } from '../../worker/host/local-job.js';
import { cut } from '../model/cases.js';
import type { Event, Row } from '../model/stream.js';

export type Written = Event & { subtask: number };

/** How the records reach the job. None of it but `ends` may change a result. */
export interface Feed {
  batchSizes?: number[];
  /** Which partition gets its next batch, for as long as the list lasts; then each gets the rest of its own. */
  turns?: number[];
  /** How many batches arrive before the job is given time to work. */
  burst?: number;
  /** Whether records come as typed columns, as from CSV, and frames cross between subtasks as bytes. */
  asBytes?: boolean;
  ends?: boolean;
}

/** `inputs` has each source's records, by partition. Returns what each sink got. */
export async function runJob(document: unknown, inputs: Record<string, Row[][]>, feed: Feed = {}) {
  const { batchSizes = [Infinity], turns = [], burst = 1, asBytes = false, ends = true } = feed;
  const plan = planJob(document);
  const toPartition = (records: Row[]) =>
    new ListPartition([
      ...cut(records, batchSizes).map((piece) => ({ batch: batchOf(piece, asBytes), rejected: [] })),
      ...(ends ? (['ended'] as const) : []),
    ]);
  const sources = Object.fromEntries(Object.entries(inputs).map(([id, lists]) => [id, lists.map(toPartition)]));
  const written: Record<string, Written[]> = {};

  const connectors: Connectors = {
    createSource: async ({ id }) => ({
      listPartitions: async () => [...sources[id]!.keys()],
      open: (partition, _, wake) => Object.assign(sources[id]![partition as number]!, { wake }),
    }),
    async createSink({ id }, { index: subtask }) {
      const rows = (written[id] ??= []);
      return {
        write: (batch) =>
          void batch
            .records()
            .forEach((record, row) => rows.push({ record: record as Row, time: batch.times?.[row] ?? NaN, subtask })),
        prepare: async () => undefined,
      };
    },
  };
  const clock = new ManualClock(Date.UTC(2030, 0, 1));
  const job = new LocalJob(plan, { connectors, clock, encodeFrames: asBytes });

  const partitions = Object.values(sources).flat();
  const rest = partitions.flatMap((partition, index) => partition.unreleased.map(() => index));
  let released = 0;
  for (const turn of [...turns, ...rest]) {
    if (partitions[turn % partitions.length]!.release() && ++released % burst === 0) await clock.advance(0);
  }
  await clock.advance(0);

  const unfinished = job.report().filter(({ state }) => state !== 'ended');
  const cancelled = job.cancel();
  await clock.advance(0);
  await cancelled;
  if (job.error) throw job.error;
  if (ends && unfinished.length > 0) throw new Error(`The job is stuck: ${JSON.stringify(unfinished)}`);
  return written;
}

class ListPartition implements PartitionReader {
  wake = () => {};
  readonly unreleased: Polled[];
  readonly #released: Polled[] = [];

  constructor(items: Polled[]) {
    this.unreleased = items;
  }

  /** Returns whether there was anything left to release. */
  release() {
    if (this.unreleased.length === 0) return false;
    this.#released.push(this.unreleased.shift()!);
    this.wake();
    return true;
  }

  poll() {
    return this.#released.shift() ?? 'empty';
  }

  position() {}

  close() {}
}

function batchOf(records: Row[], asColumns: boolean): Batch {
  if (!asColumns) return Batch.ofRecords(records);
  const columns = Object.keys(records[0]!).map(
    (name) => [name, columnOf(records.map((record) => record[name]))] as const,
  );
  return Batch.ofColumns(records.length, columns);
}

/** The narrowest kind that fits, so one key may come as bytes in one batch and as a value in the next. */
function columnOf(values: unknown[]): Column {
  const areAll = (type: string) => values.every((value) => value === null || typeof value === type);
  if (areAll('number')) return numberColumn(Float64Array.from(values, (value) => (value as number | null) ?? NaN));
  if (!areAll('string')) return valueColumn(values);
  const starts = new Int32Array(values.length).fill(NULL_TEXT);
  const ends = starts.slice();
  let length = 0;
  values.forEach((value, row) => {
    if (value === null) return;
    starts[row] = length;
    ends[row] = length += Buffer.byteLength(value as string);
  });
  return { kind: 'text', bytes: Buffer.from(values.join('')), starts, ends };
}
