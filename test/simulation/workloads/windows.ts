/**
 * Jobs with a window, and some with `process`, `dedupe` and `aggregate`. Only jobs whose results depend on the data
 * alone are drawn: those with one partition, and those under `strict` whose aggregates ignore the order of arrival.
 */
import { aggregateStep, dedupeStep, windowStep } from '../../jobs/documents.js';
import type { ModelAggregate } from '../../model/aggregates.js';
import { ALL_AGGREGATES, ORDER_FREE_AGGREGATES } from '../../model/cases.js';
import { runDedupe } from '../../model/dedupe.js';
import { groupBy } from '../../model/group-by.js';
import { recordsOf, type Row, tableOf } from '../../model/stream.js';
import { runWindows, type WindowStep } from '../../model/windows.js';
import { BUCKETS } from '../code.js';
import type { Random } from '../random.js';
import { drawKeys, drawRecords, drawWindow, PADDING, read, TOTALS, type Workload } from './workload.js';

const PER_KEY: ModelAggregate[] = [
  { name: 'n', type: 'count' },
  { name: 'value', type: 'sum', of: 'value' },
];
const PER_SIGN: ModelAggregate[] = [
  { name: 'keys', type: 'count' },
  ...(['sum', 'min', 'max'] as const).map((type) => ({ name: type, type, of: 'value' })),
];

export function drawWindows(random: Random): Workload {
  const strict = random.chance(0.6);
  const keys = drawKeys(random, random.chance(0.25) ? PADDING : '');
  const records = drawRecords(random, Array(strict ? random.between(1, 4) : 1).fill(keys), [20, 50]);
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

  const { out: events, late } = read({ type: 'bounded', delayMs, strict }, records);
  const counts = runWindows(step, events);
  const rows: Record<string, Row[]> = { out: recordsOf(counts.out), late: recordsOf([...late, ...counts.late]) };

  const watermark = { type: 'bounded', delay: `${delayMs}ms`, strict };
  const inStep = !strict && random.chance(0.3);
  const time = { field: 'ts', format: 'millis' };
  const steps: Record<string, unknown> = { counts: windowStep(step, inStep ? 'stamped' : 'events') };
  const sinks: Record<string, unknown> = {
    out: { type: 'results', input: 'counts', ...(random.chance(0.3) && { parallelism: 1 }) },
    late: { type: 'results', input: strict ? ['events.late', 'counts.late'] : 'counts.late' },
    outside: { type: 'print', input: 'counts' },
  };
  if (inStep) steps.stamped = { type: 'watermark', input: 'events', watermark, parallelism: 1 };
  if (strict && random.chance(0.4)) {
    steps.totals = windowStep(TOTALS, 'counts');
    sinks.summed = { type: 'results', input: 'totals' };
    rows.summed = recordsOf(runWindows(TOTALS, counts.out).out);
  }
  // The steps below read the same records as the window, with the same watermarks.
  const input = inStep ? 'stamped' : 'events';
  const hasCode = random.chance(0.3);
  if (hasCode) {
    steps.buckets = { type: 'process', input, key: 'key' };
    sinks.processed = { type: 'results', input: 'buckets' };
    rows.processed = recordsOf(runWindows(BUCKETS, events).out);
  }
  const tables: Record<string, Row[]> = {};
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
    ...(hasCode && { code: { bundle: 'SIMULATED_CODE stands in for this' } }),
    sources: { events: { type: 'http', partitions: records.length, time, ...(!inStep && { watermark }) } },
    steps,
    sinks,
  };
  return { document, posts: { events: records }, outcome: () => ({ rows, tables }) };
}
