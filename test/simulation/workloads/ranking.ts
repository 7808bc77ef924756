/** Jobs with `over` and `top`. Every ranking ends in a field that no two of its rows share, so that no race breaks a tie. */
import { aggregateStep, overStep, source, windowStep } from '../../jobs/documents.js';
import type { ModelAggregate } from '../../model/aggregates.js';
import { ALL_AGGREGATES } from '../../model/cases.js';
import { groupBy } from '../../model/group-by.js';
import { type OverStep, runOver } from '../../model/over.js';
import { recordsOf } from '../../model/stream.js';
import { rankings, runWindowTop, type TopStep } from '../../model/top.js';
import { type Generator, stamped } from '../../model/watermarks.js';
import { runWindows, type WindowStep } from '../../model/windows.js';
import type { Random } from '../random.js';
import { drawKeys, drawPartitioned, read, resultsSinks, TOTALS, type Workload } from './workload.js';

const SUMS: ModelAggregate[] = [{ name: 'value', type: 'sum', of: 'value' }];
const RUNNING: ModelAggregate[] = [
  ...ALL_AGGREGATES.filter(({ type }) => type !== 'watermark' && type !== 'firing'),
  { name: 'before', type: 'previous', of: 'value', offset: 1 },
  { name: 'third', type: 'previous', of: 'id', offset: 3 },
];

export function drawOver(random: Random): Workload {
  const { sources, posts, events } = drawInput(random);
  const rangeMs = random.between(0, 12);
  const step: OverStep = {
    key: ['key'],
    ...random.pick([{}, { rows: random.between(1, 6) }, { rangeMs }, { rangeMs: Infinity }]),
    ...(random.chance(0.4) && { forgetAfterMs: rangeMs + random.between(1, 10) }),
    aggregates: RUNNING.filter(() => random.chance(0.3)),
  };
  const document = {
    sources,
    steps: { running: overStep(step, 'events'), totals: windowStep(TOTALS, 'running') },
    sinks: resultsSinks({ out: 'running', summed: 'totals' }),
  };
  const { out } = runOver(step, events);
  const rows = { out: recordsOf(out), summed: recordsOf(runWindows(TOTALS, out).out) };
  return { document, posts, outcome: () => ({ rows }) };
}

/** Of each window, of the records themselves, and of an updating stream, in which a beaten row may come back. */
export function drawTops(random: Random): Workload {
  const { sources, posts, events } = drawInput(random);
  const sizeMs = random.between(5, 30);
  const window: WindowStep = {
    key: ['key'],
    window: random.pick([
      { type: 'tumbling', sizeMs, offsetMs: 0 },
      { type: 'sliding', sizeMs, slideMs: random.between(4, sizeMs), offsetMs: 0 },
    ]),
    allowedLatenessMs: 0,
    aggregates: SUMS,
  };
  const [ofWindows, ofRecords, ofSums] = [
    drawTop(random, [], 'key'),
    drawTop(random, ['key'], 'id'),
    drawTop(random, [], 'key'),
  ];
  const document = {
    sources,
    steps: {
      windows: windowStep(window, 'events'),
      sums: aggregateStep(['key'], SUMS, 'events'),
      ofWindows: { ...topStep(ofWindows, 'windows'), perWindow: true },
      ofRecords: topStep(ofRecords, 'events'),
      ofSums: topStep(ofSums, 'sums'),
    },
    sinks: resultsSinks({ out: 'ofWindows', records: 'ofRecords', keys: 'ofSums' }),
  };
  const rows = { out: recordsOf(runWindowTop(ofWindows, runWindows(window, events).out).out) };
  const tables = {
    records: rankings(ofRecords, events),
    keys: rankings(ofSums, stamped(groupBy(['key'], SUMS, events))),
  };
  return { document, posts, outcome: () => ({ rows, tables }) };
}

function drawInput(random: Random) {
  const partitions = drawPartitioned(random, drawKeys(random), [20, 50]);
  const generator: Generator = { type: 'bounded', delayMs: random.between(0, 12), strict: true };
  return {
    sources: { events: { ...source(generator), partitions: partitions.length } },
    posts: { events: partitions },
    events: read(generator, partitions).out,
  };
}

function drawTop(random: Random, key: string[], unique: string): TopStep {
  const by = ['value', unique].map((field) => ({ field, order: random.pick(['asc', 'desc'] as const) }));
  return { key, by, limit: random.between(1, 4), ...(random.chance(0.6) && { rank: 'place' }) };
}

function topStep({ by, ...options }: TopStep, input: string) {
  return { type: 'top', input, ...options, by: by.map(({ field, order }) => `${field} ${order}`) };
}
