/** What windows over some events must come to, worked out plainly and with no code of the engine's. */
import { expect } from 'vitest';

export interface Event {
  key: string;
  value: number;
  ts: number;
}

export function tumblingTotals(events: Event[], sizeMs: number) {
  const rows = new Map();
  for (const { key, value, ts } of events) {
    const windowStart = Math.floor(ts / sizeMs) * sizeMs;
    const { n = 0, total = 0 } = rows.get(`${key} ${windowStart}`) ?? {};
    rows.set(`${key} ${windowStart}`, {
      key,
      windowStart,
      windowEnd: windowStart + sizeMs,
      n: n + 1,
      total: total + value,
    });
  }
  return [...rows.values()];
}

export function sessionTotals(events: Event[], gapMs: number) {
  const rows = [];
  const open = new Map();
  for (const { key, value, ts } of events.toSorted((a, b) => a.ts - b.ts)) {
    if (!(open.get(key)?.windowEnd >= ts)) {
      open.set(key, { key, windowStart: ts, windowEnd: 0, n: 0, total: 0 });
      rows.push(open.get(key));
    }
    const row = open.get(key);
    Object.assign(row, { windowEnd: ts + gapMs, n: row.n + 1, total: row.total + value });
  }
  return rows;
}

/** In any order, each as often as expected. A failure shows a few of those that were lost, and of those too many. */
export function expectSameRows(name: string, actual: object[], expected: object[]) {
  expect(expected.length, `${name} checks nothing`).toBeGreaterThan(0);
  const surplus = new Map<string, number>();
  const count = (row: object, change: number) => {
    const text = JSON.stringify(row, Object.keys(row).sort());
    surplus.set(text, (surplus.get(text) ?? 0) + change);
  };
  for (const row of actual) count(row, 1);
  for (const row of expected) count(row, -1);
  const sample = (sign: number) => [...surplus].flatMap(([text, n]) => (Math.sign(n) === sign ? text : [])).slice(0, 5);
  expect({ name, rows: actual.length, lost: sample(-1), tooMany: sample(1) }).toEqual({
    name,
    rows: expected.length,
    lost: [],
    tooMany: [],
  });
}
