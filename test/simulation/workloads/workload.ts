/** A random job with its input, and what the model says it must commit. The parts that all kinds of job share. */
import type { WindowSpec } from '../../../shared/job/specs.js';
import { type Element, ended, type Row } from '../../model/stream.js';
import { type Generator, merged, stamped, withWatermarks } from '../../model/watermarks.js';
import type { WindowStep } from '../../model/windows.js';
import type { Random } from '../random.js';

export interface Workload {
  document: Record<string, unknown>;
  /** By `http` source and partition. */
  posts: Record<string, Row[][]>;
  /** By `file` source and file. */
  files?: Record<string, Row[][]>;
  /** `late` is what the sink of that name has committed, for a job in which a race may decide that. */
  outcome(late: Row[]): Outcome;
}

export interface Outcome {
  /** By `results` sink. */
  rows: Record<string, Row[]>;
  /** By `results` sink of an updating stream: what its changes must add up to. */
  tables?: Record<string, Row[]>;
}

/** Put after a step, it shows that each result has the right time and is not late. */
export const TOTALS: WindowStep = {
  key: [],
  window: { type: 'tumbling', sizeMs: 7, offsetMs: 0 },
  allowedLatenessMs: 0,
  aggregates: [{ name: 'results', type: 'count' }],
};

/** Makes state too large to travel inside the checkpoint's record, so it goes to files of its own. */
export const PADDING = '.'.repeat(3000);

export function drawKeys(random: Random, suffix = ''): string[] {
  return Array.from({ length: random.between(1, 10) }, (_, n) => `k${n}${suffix}`);
}

/** Out of order, some by much. Each partition has the keys that are given for it. */
export function drawRecords(random: Random, keysByPartition: unknown[][], [min, max]: [number, number]): Row[][] {
  let id = 0;
  return keysByPartition.map((keys) => {
    let time = 0;
    return Array.from({ length: random.between(min, max) }, () => ({
      id: id++,
      key: random.pick(keys),
      ts: (time += random.between(0, 4)) - (random.chance(0.35) ? random.between(0, 25) : 0),
      value: random.between(-20, 20) / 4,
    }));
  });
}

/** No key is in two partitions, so the order in which its records arrive is that of the data. */
export function drawPartitioned(random: Random, keys: unknown[], length: [number, number]): Row[][] {
  const count = random.between(1, Math.min(3, keys.length));
  const shares = Array.from({ length: count }, (_, partition) => keys.filter((_, n) => n % count === partition));
  const padded = random.pick([0, 0, 0.3]);
  return drawRecords(random, shares, length).map((rows) =>
    rows.map((row) => (random.chance(padded) ? { ...row, padding: PADDING } : row)),
  );
}

export function drawWindow(random: Random): WindowSpec {
  const sizeMs = random.between(3, 20);
  return random.pick<WindowSpec>([
    { type: 'tumbling', sizeMs, offsetMs: 0 },
    { type: 'sliding', sizeMs, slideMs: random.between(3, sizeMs), offsetMs: 0 },
    { type: 'session', gapMs: random.between(2, 10) },
  ]);
}

/** What leaves a source, in one of the orders in which it may. */
export function read(generator: Generator, partitions: Row[][]): { out: Element[]; late: Element[] } {
  const marked = partitions.map((rows) => withWatermarks(generator, stamped(rows)));
  return { out: merged(marked.map(({ out }) => ended(out))), late: marked.flatMap(({ late }) => late) };
}

/** By each sink's id, its input. */
export function resultsSinks(inputs: Record<string, string | string[]>) {
  return Object.fromEntries(Object.entries(inputs).map(([id, input]) => [id, { type: 'results', input }]));
}
