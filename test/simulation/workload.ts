/**
 * A random job with its input, and what the model says it must commit. Only jobs whose results depend on the data
 * alone are drawn: those with one partition, and those under `strict` whose aggregates ignore the order of arrival.
 */
import type { WindowSpec } from '../../shared/job/specs.js';
import { aggregateStep, dedupeStep } from '../jobs/documents.js';
import type { ModelAggregate } from '../model/aggregates.js';
import { ALL_AGGREGATES, ORDER_FREE_AGGREGATES } from '../model/cases.js';
import { runDedupe } from '../model/dedupe.js';
import { groupBy } from '../model/group-by.js';
import { ended, recordsOf, type Row, tableOf } from '../model/stream.js';
import { merged, stamped, withWatermarks } from '../model/watermarks.js';
import { runWindows, type WindowStep } from '../model/windows.js';
import { BUCKETS } from './code.js';
import type { Random } from './random.js';

export interface Workload {
  document: Record<string, unknown>;
  /** By partition. */
  records: Row[][];
  /** By `results` sink. */
  expected: Record<string, Row[]>;
  /** By `results` sink of an updating stream: what its changes must add up to. */
  tables: Record<string, Row[]>;
}

const TOTALS: WindowStep = {
  key: [],
  window: { type: 'tumbling', sizeMs: 50, offsetMs: 0 },
  allowedLatenessMs: 0,
  aggregates: [{ name: 'windows', type: 'count' }],
};

const PER_KEY: ModelAggregate[] = [
  { name: 'n', type: 'count' },
  { name: 'value', type: 'sum', of: 'value' },
];
const PER_SIGN: ModelAggregate[] = [
  { name: 'keys', type: 'count' },
  ...(['sum', 'min', 'max'] as const).map((type) => ({ name: type, type, of: 'value' })),
];

export function drawWorkload(random: Random): Workload {
  const strict = random.chance(0.6);
  const records = drawRecords(random, strict ? random.between(1, 4) : 1);
  const delayMs = random.between(0, 8);
  const window = drawWindow(random);
  const aggregates = (strict ? ORDER_FREE_AGGREGATES : ALL_AGGREGATES).slice(0, random.pick([1, 2, 5, Infinity]));
  const step: WindowStep = {
    key: ['key'],
    window,
    allowedLatenessMs: strict ? 0 : random.pick([0, 6]),
    aggregates,
    lagMs: strict && window.type === 'session' ? 1 : 0,
  };

  const partitions = records.map((rows) => withWatermarks({ type: 'bounded', delayMs, strict }, stamped(rows)));
  const counts = runWindows(step, merged(partitions.map(({ out }) => ended(out))));
  const late = [...partitions.flatMap((partition) => partition.late), ...counts.late];
  const expected: Workload['expected'] = { out: recordsOf(counts.out), late: recordsOf(late) };

  const watermark = { type: 'bounded', delay: `${delayMs}ms`, strict };
  const inStep = !strict && random.chance(0.3);
  const time = { field: 'ts', format: 'millis' };
  const steps: Record<string, unknown> = { counts: windowOptions(step, inStep ? 'stamped' : 'events') };
  const sinks: Record<string, unknown> = {
    out: { type: 'results', input: 'counts', ...(random.chance(0.3) && { parallelism: 1 }) },
    late: { type: 'results', input: strict ? ['events.late', 'counts.late'] : 'counts.late' },
    outside: { type: 'print', input: 'counts' },
  };
  if (inStep) steps.stamped = { type: 'watermark', input: 'events', watermark, parallelism: 1 };
  if (strict && random.chance(0.4)) {
    steps.totals = windowOptions(TOTALS, 'counts');
    sinks.summed = { type: 'results', input: 'totals' };
    expected.summed = recordsOf(runWindows(TOTALS, counts.out).out);
  }
  // The steps below read the same records as the window, with the same watermarks.
  const input = inStep ? 'stamped' : 'events';
  const events = merged(partitions.map(({ out }) => ended(out)));
  const hasCode = random.chance(0.3);
  if (hasCode) {
    steps.buckets = { type: 'process', input, key: 'key' };
    sinks.processed = { type: 'results', input: 'buckets' };
    expected.processed = recordsOf(runWindows(BUCKETS, events).out);
  }
  const tables: Workload['tables'] = {};
  if (random.chance(0.35)) {
    const latest = { key: ['key'], keep: 'latest' } as const;
    // Between partitions, which of two records with one time is the later depends on their arrival.
    const dedupes = records.length === 1 && random.chance(0.5);
    const perKey = dedupes ? recordsOf(tableOf(runDedupe(latest, events).out)) : groupBy(['key'], PER_KEY, events);
    steps.perKey = dedupes ? dedupeStep(latest, input) : aggregateStep(['key'], PER_KEY, input);
    steps.signed = { type: 'map', input: 'perKey', set: { sign: 'value < 0 ? -1 : 1' } };
    steps.perSign = aggregateStep(['sign'], PER_SIGN, 'signed');
    sinks.keys = { type: 'results', input: 'perKey', ...(random.chance(0.3) && { parallelism: 2 }) };
    sinks.signs = { type: 'results', input: 'perSign' };
    tables.keys = perKey;
    const signed = perKey.map((row) => ({ time: 0, record: { ...row, sign: row.value < 0 ? -1 : 1 } }));
    tables.signs = groupBy(['sign'], PER_SIGN, signed);
  }
  const document = {
    name: 'simulated',
    ...(hasCode && { code: { bundle: 'SIMULATED_CODE stands in for this' } }),
    checkpoint: { interval: `${random.pick([30, 100, 300])}ms` },
    sources: { events: { type: 'http', partitions: records.length, time, ...(!inStep && { watermark }) } },
    steps,
    sinks,
  };
  return { document, records, expected, tables };
}

function drawRecords(random: Random, partitions: number): Row[][] {
  // Long keys make state too large to travel inside the checkpoint's record, so it goes to files of its own.
  const padding = '.'.repeat(random.chance(0.25) ? 3000 : 0);
  const keys = Array.from({ length: random.between(1, 10) }, (_, n) => `k${n}${padding}`);
  let id = 0;
  return Array.from({ length: partitions }, () => {
    let time = 0;
    return Array.from({ length: random.between(20, 50) }, () => ({
      id: id++,
      key: random.pick(keys),
      ts: (time += random.between(0, 4)) - (random.chance(0.35) ? random.between(0, 25) : 0),
      value: random.between(-20, 20) / 4,
    }));
  });
}

function drawWindow(random: Random): WindowSpec {
  const sizeMs = random.between(3, 20);
  return random.pick<WindowSpec>([
    { type: 'tumbling', sizeMs, offsetMs: 0 },
    { type: 'sliding', sizeMs, slideMs: random.between(3, sizeMs), offsetMs: 0 },
    { type: 'session', gapMs: random.between(2, 10) },
  ]);
}

/** The step as a job document spells it. */
export function windowOptions({ key, window, allowedLatenessMs, aggregates }: WindowStep, input: string) {
  const durations = Object.entries(window).flatMap(([name, value]) =>
    name.endsWith('Ms') ? [[name.slice(0, -2), `${value}ms`]] : [],
  );
  return {
    type: 'window',
    input,
    ...(key.length > 0 && { key }),
    window: { type: window.type, ...Object.fromEntries(durations) },
    allowedLateness: `${allowedLatenessMs}ms`,
    aggregates: Object.fromEntries(aggregates.map((spec) => [spec.name, aggregateText(spec)])),
  };
}

function aggregateText(spec: ModelAggregate) {
  const parameters = [...('of' in spec ? [spec.of] : []), ...('fraction' in spec ? [spec.fraction] : [])];
  return `${spec.type}(${parameters.join(', ')})`;
}
