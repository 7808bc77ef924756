/**
 * Generators of cases. Times, sizes and delays are a few ticks each, so that records often fall exactly on a window's
 * edge, a session's end or the watermark. A record is `{ id, key, region, ts, value, mark }`.
 */
import fc from 'fast-check';
import type { WindowSpec } from '../../shared/job/specs.js';
import type { ModelAggregate } from './aggregates.js';
import type { Element, Row } from './stream.js';
import { type Generator, stamped, withWatermarks } from './watermarks.js';
import type { WindowStep } from './windows.js';

export type WindowKind = WindowSpec['type'];

const WINDOW_KINDS: WindowKind[] = ['tumbling', 'sliding', 'session', 'calendar'];
const HOUR_MS = 3_600_000;

/** Where a case's time begins, and how long a tick is. */
export interface Scale {
  origin: number;
  tickMs: number;
}

const between = (min: number, max: number) => fc.integer({ min, max });
const offsetBelow = (size: number) => fc.oneof(fc.constant(0), between(1 - size, size - 1));

/** Shortly before a change of the clocks. */
const CLOCK_CHANGES = [
  { timeZone: 'Europe/Berlin', at: '2021-03-28T01:00Z' },
  { timeZone: 'Europe/Berlin', at: '2021-10-31T01:00Z' },
  { timeZone: 'America/New_York', at: '2020-11-01T06:00Z' },
  { timeZone: 'America/Sao_Paulo', at: '2017-10-15T03:00Z' },
  { timeZone: 'America/Sao_Paulo', at: '2018-02-18T02:00Z' },
  { timeZone: 'Australia/Adelaide', at: '2022-04-02T16:30Z' },
  { timeZone: 'Asia/Kathmandu', at: '2020-02-29T00:00Z' },
];
const CALENDAR_TICKS_MS = { hour: HOUR_MS / 4, day: 3 * HOUR_MS, week: 23 * HOUR_MS, month: 71 * HOUR_MS };

/** A window, and a scale on which records fill a few of them. */
export function windows(kinds = WINDOW_KINDS): fc.Arbitrary<{ window: WindowSpec; scale: Scale }> {
  const scale = fc.record({ origin: fc.constantFrom(0, -40, -1e12, 1.6e12), tickMs: fc.constant(1) });
  const tumbling = between(1, 12).chain((sizeMs) =>
    offsetBelow(sizeMs).map((offsetMs): WindowSpec => ({ type: 'tumbling', sizeMs, offsetMs })),
  );
  const sliding = fc.tuple(between(1, 6), between(0, 12)).chain(([slideMs, overlap]) =>
    offsetBelow(slideMs).map((offsetMs): WindowSpec => ({
      type: 'sliding',
      sizeMs: slideMs + overlap,
      slideMs,
      offsetMs,
    })),
  );
  const cumulative = fc.tuple(between(1, 4), between(1, 8)).chain(([stepMs, steps]) =>
    offsetBelow(stepMs * steps).map((offsetMs): WindowSpec => ({
      type: 'cumulative',
      sizeMs: stepMs * steps,
      stepMs,
      offsetMs,
    })),
  );
  const session = between(1, 8).map((gapMs): WindowSpec => ({ type: 'session', gapMs }));
  const calendar = fc
    .tuple(fc.constantFrom(...(['hour', 'day', 'week', 'month'] as const)), fc.constantFrom(...CLOCK_CHANGES))
    .map(([unit, { timeZone, at }]) => ({
      window: { type: 'calendar', unit, timeZone } as WindowSpec,
      scale: { origin: Date.parse(at) - 12 * CALENDAR_TICKS_MS[unit], tickMs: CALENDAR_TICKS_MS[unit] },
    }));
  const byKind = {
    tumbling: fc.record({ window: tumbling, scale }),
    sliding: fc.record({ window: sliding, scale }),
    cumulative: fc.record({ window: cumulative, scale }),
    session: fc.record({ window: session, scale }),
    calendar,
  };
  return fc.oneof(...kinds.map((kind) => byKind[kind]));
}

/** Those whose result does not depend on the order in which a window's records arrive. */
export const ORDER_FREE_AGGREGATES: ModelAggregate[] = [
  { name: 'count', type: 'count' },
  ...(['sum', 'min', 'max', 'avg', 'countDistinct'] as const).map((type) => ({ name: type, type, of: 'value' })),
  { name: 'median', type: 'percentile', of: 'value', fraction: 0.5 },
  { name: 'firstTime', type: 'first', of: 'ts' },
  { name: 'lastTime', type: 'last', of: 'ts' },
];

export const ALL_AGGREGATES: ModelAggregate[] = [
  ...ORDER_FREE_AGGREGATES,
  { name: 'first', type: 'first', of: 'value' },
  { name: 'last', type: 'last', of: 'value' },
  { name: 'ids', type: 'collect', of: 'id' },
  { name: 'watermark', type: 'watermark' },
  { name: 'firing', type: 'firing' },
];

const KEY_POOLS: unknown[][] = [
  ['a'],
  ['a', 'b', 'c'],
  ['0001', 'hello', 'world', 'flink', 'größe', '\u{1F600}', 'a key that is longer than a few machine words'],
  [0, 1, -1, 42, 1_700_000_000_000, 0.5, -2.25],
  [null, 0, '0', false, '', '__proto__', true],
];

/** Time drifts forward, and each record lags behind it by its own amount. Values are quarters, so sums are exact. */
export function records({ origin, tickMs }: Scale, maxLength = 60): fc.Arbitrary<Row[]> {
  return fc.constantFrom(...KEY_POOLS).chain((keys) => {
    const draft = fc.record({
      key: fc.constantFrom(...keys),
      region: fc.constantFrom('north', 'south'),
      advance: fc.oneof({ arbitrary: between(0, 3), weight: 9 }, { arbitrary: between(0, 25), weight: 1 }),
      lag: fc.oneof(fc.constant(0), between(0, 5), between(0, 25)),
      value: fc.option(between(-40, 40).map((quarters) => quarters / 4)),
      mark: fc.boolean(),
    });
    return fc.array(draft, { maxLength, size: 'max' }).map((drafts) => {
      let ticks = 0;
      return drafts.map(({ key, region, advance, lag, value, mark }, id) => {
        ticks += advance;
        return { id, key, region, ts: origin + (ticks - lag) * tickMs, value, mark };
      });
    });
  });
}

export function generators({ tickMs }: Scale): fc.Arbitrary<Generator> {
  const delays = between(0, 8).map((ticks) => ticks * tickMs);
  return fc.oneof(
    { weight: 4, arbitrary: delays.map((delayMs): Generator => ({ type: 'bounded', delayMs })) },
    { weight: 2, arbitrary: delays.map((delayMs): Generator => ({ type: 'legacy', delayMs })) },
    { weight: 3, arbitrary: delays.map((delayMs): Generator => ({ type: 'punctuated', delayMs, when: 'mark' })) },
    { weight: 2, arbitrary: fc.constant<Generator>({ type: 'monotonic' }) },
    { weight: 1, arbitrary: fc.constant<Generator>({ type: 'none' }) },
  );
}

export interface CaseOptions {
  kinds?: WindowKind[];
  /** Each case takes some of these. */
  aggregates?: ModelAggregate[];
  maxRecords?: number;
}

export interface WindowCase {
  step: WindowStep & { lagMs: number };
  scale: Scale;
  generator: Generator;
  records: Row[];
  /** The records with the generator's watermarks between them. It has not ended. */
  input: Element[];
}

export function windowCases(options: CaseOptions = {}): fc.Arbitrary<WindowCase> {
  return windows(options.kinds)
    .chain(({ window, scale }) =>
      fc.record({
        step: fc.record({
          key: keyFields,
          window: fc.constant(window),
          allowedLatenessMs: fc.oneof(fc.constant(0), between(0, 15)).map((ticks) => ticks * scale.tickMs),
          // Short lists matter as much as long ones: they take the engine's fastest paths.
          aggregates: fc.oneof(
            fc.subarray(options.aggregates ?? ALL_AGGREGATES, { minLength: 1, maxLength: 1 }),
            fc.subarray((options.aggregates ?? ALL_AGGREGATES).slice(0, 5), { minLength: 1 }),
            fc.subarray(options.aggregates ?? ALL_AGGREGATES, { minLength: 1 }),
          ),
          lagMs: fc.constant(0),
        }),
        scale: fc.constant(scale),
        generator: generators(scale),
        records: records(scale, options.maxRecords),
      }),
    )
    .map((drawn) => ({ ...drawn, input: withWatermarks(drawn.generator, stamped(drawn.records)).out }));
}

/** Records with a generator's watermarks between them. The stream has not ended. */
export function streams(maxRecords?: number): fc.Arbitrary<Element[]> {
  return fc
    .constantFrom(0, -40, 1.6e12)
    .chain((origin) => fc.tuple(generators({ origin, tickMs: 1 }), records({ origin, tickMs: 1 }, maxRecords)))
    .map(([generator, rows]) => withWatermarks(generator, stamped(rows)).out);
}

export const keyFields = fc.constantFrom(['key'], ['key'], ['key', 'region'], []);

/** Sizes for `cut`: single items, a few, or all at once. */
export const pieceSizes = fc.array(fc.oneof(between(1, 4), between(1, 100)), { minLength: 1, maxLength: 6 });

/** Cuts a list into pieces of the given sizes, which repeat. */
export function cut<T>(items: readonly T[], sizes: readonly number[]): T[][] {
  const pieces: T[][] = [];
  for (let start = 0; start < items.length; start += pieces.at(-1)!.length) {
    pieces.push(items.slice(start, start + sizes[pieces.length % sizes.length]!));
  }
  return pieces;
}
