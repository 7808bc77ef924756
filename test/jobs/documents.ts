/** Writes the model's cases as a user would write them in a job. */
import type { WindowSpec } from '../../shared/job/specs.js';
import type { ModelAggregate } from '../model/aggregates.js';
import type { DedupeStep } from '../model/dedupe.js';
import type { OverStep } from '../model/over.js';
import type { Generator } from '../model/watermarks.js';
import type { WindowStep } from '../model/windows.js';

/** `{ sizeMs: 5 }` becomes `{ size: '5ms' }`. */
export function withDurations(spec: WindowSpec | Generator) {
  return Object.fromEntries(
    Object.entries(spec).map(([name, value]) =>
      name.endsWith('Ms') ? [name.slice(0, -2), `${value}ms`] : [name, value],
    ),
  );
}

function callOf(spec: ModelAggregate) {
  if (spec.type === 'percentile') return `percentile(${spec.of}, ${spec.fraction})`;
  if (spec.type === 'previous') return `previous(${spec.of}, ${spec.offset})`;
  return `${spec.type}(${'of' in spec ? spec.of : ''})`;
}

/** `runJob` supplies its partitions. */
export function source(generator?: Generator) {
  return {
    type: 'http',
    time: { field: 'ts', format: 'millis' },
    ...(generator && { watermark: withDurations(generator) }),
  };
}

export function windowStep(step: WindowStep, input: string | string[]) {
  const { key, window, allowedLatenessMs, earlyMs, updates, aggregates } = step;
  return {
    type: 'window',
    input,
    ...(key.length > 0 && { key }),
    window: withDurations(window),
    allowedLateness: `${allowedLatenessMs}ms`,
    ...(earlyMs && { early: `${earlyMs}ms` }),
    ...(updates && { updates }),
    aggregates: callsOf(aggregates),
  };
}

function callsOf(aggregates: readonly ModelAggregate[]) {
  return Object.fromEntries(aggregates.map((spec) => [spec.name, callOf(spec)]));
}

export function dedupeStep({ key, keep, withinMs }: DedupeStep, input: string) {
  return { type: 'dedupe', input, key, keep, ...(withinMs !== undefined && { within: `${withinMs}ms` }) };
}

export function overStep({ key, rows, rangeMs, forgetAfterMs, aggregates }: OverStep, input: string) {
  const range = rangeMs === Infinity ? 'unbounded' : rangeMs === undefined ? undefined : `${rangeMs}ms`;
  const forgetAfter = forgetAfterMs && `${forgetAfterMs}ms`;
  return { type: 'over', input, key, rows, range, forgetAfter, aggregates: callsOf(aggregates) };
}

export function aggregateStep(key: readonly string[], aggregates: readonly ModelAggregate[], input: string) {
  return { type: 'aggregate', input, ...(key.length > 0 && { key }), aggregates: callsOf(aggregates) };
}

/** By each sink's id, its input. */
export function sinks(inputs: Record<string, string | string[]>) {
  return Object.fromEntries(Object.entries(inputs).map(([id, input]) => [id, { type: 'print', input }]));
}

/** `events` → `windows` → `out`, with the step's late records in `late`. */
export function windowJob(options: { step: WindowStep; generator: Generator; parallelism: number }) {
  return {
    name: 'windows',
    parallelism: options.parallelism,
    sources: { events: source(options.generator) },
    steps: { windows: windowStep(options.step, 'events') },
    sinks: sinks({ out: 'windows', late: 'windows.late' }),
  };
}
