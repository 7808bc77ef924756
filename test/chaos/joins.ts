/** A job with a join of each form, between the events of low value and those of high value, and what each must give. */
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Event } from '../support/expected.js';
import { KEYS, SOURCE } from './input.js';

const HIGH = 50;
const BOUND_MS = 1000;
const WINDOW_MS = 2000;
/** Some keys have no row. */
const NAMES = new Map(Array.from({ length: KEYS - 50 }, (_, n) => [`k${n}`, `name ${n}`]));

const IDS = { low: 'left.id', high: 'right.id' };
const JOINS = {
  interval: { between: [0, `${BOUND_MS}ms`], kind: 'full', select: IDS },
  windowed: { window: { type: 'tumbling', size: `${WINDOW_MS}ms` }, select: IDS },
  // Of two versions with one time, a race between files decides which is taken. So only its time is shown.
  asOf: { asOf: true, kind: 'left', select: { low: 'left.id', version: 'right.ts' } },
  named: { right: 'names', table: true, kind: 'left', select: { low: 'left.id', name: 'right.name' } },
  plain: { left: 'lowCounts', right: 'highCounts', select: { key: 'left.key', lows: 'left.n', highs: 'right.n' } },
};

/** Writes the table into `folder`. */
export function joinsJob(folder: string, out: string) {
  writeFileSync(join(folder, 'names.csv'), ['key,name', ...NAMES, ''].join('\n'));
  const counts = (input: string) => ({ type: 'aggregate', input, key: 'key', aggregates: { n: 'count()' } });
  const eachJoin = (make) => Object.fromEntries(Object.entries(JOINS).map(make));
  return {
    parallelism: 3,
    checkpoint: { interval: '100ms' },
    sources: {
      events: { type: 'file', ...SOURCE },
      // It takes a third of the run, so that faults strike while records wait for it.
      names: { type: 'file', path: 'names.csv', rate: 200 },
    },
    steps: {
      lows: { type: 'filter', input: 'events', where: `value < ${HIGH}` },
      highs: { type: 'filter', input: 'events', where: `value >= ${HIGH}` },
      lowCounts: counts('lows'),
      highCounts: counts('highs'),
      ...eachJoin(([id, options]) => [id, { type: 'join', left: 'lows', right: 'highs', on: 'key', ...options }]),
    },
    sinks: eachJoin(([id]) => [`${id}Out`, { type: 'file', input: id, path: `${out}/${id}` }]),
  };
}

/** By join. For `plain`, the rows that its changes add up to. */
export function joinedPlainly(events: (Event & { id: number })[]) {
  const rows = { interval: [], windowed: [], asOf: [], named: [], plain: [] };
  const windowStartOf = ({ ts }) => Math.floor(ts / WINDOW_MS) * WINDOW_MS;
  const isInBound = (low, high) => high.ts >= low.ts && high.ts <= low.ts + BOUND_MS;
  for (let n = 0; n < KEYS; n++) {
    const key = `k${n}`;
    const ofKey = events.filter((event) => event.key === key);
    const [lows, highs] = [ofKey.filter(({ value }) => value < HIGH), ofKey.filter(({ value }) => value >= HIGH)];
    for (const low of lows) {
      const partners = highs.filter((high) => isInBound(low, high)).map(({ id }) => id);
      for (const high of partners.length > 0 ? partners : [null]) rows.interval.push({ low: low.id, high });

      const windowStart = windowStartOf(low);
      for (const high of highs.filter((high) => windowStartOf(high) === windowStart))
        rows.windowed.push({ low: low.id, high: high.id, windowStart, windowEnd: windowStart + WINDOW_MS });

      const versions = highs.map(({ ts }) => ts).filter((ts) => ts <= low.ts);
      rows.asOf.push({ low: low.id, version: versions.length > 0 ? Math.max(...versions) : null });
      rows.named.push({ low: low.id, name: NAMES.get(key) ?? null });
    }
    for (const high of highs.filter((high) => !lows.some((low) => isInBound(low, high))))
      rows.interval.push({ low: null, high: high.id });
    rows.plain.push({ key, lows: lows.length, highs: highs.length });
  }
  return rows;
}
