import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { windowsOf } from './bounds.js';
import { windowCases } from './cases.js';
import { keyGroupOf, subtaskOf } from './key-groups.js';
import { ended, recordsOf } from './stream.js';
import { merged } from './watermarks.js';
import { runWindows } from './windows.js';

describe('the model', () => {
  it.each([
    [0, -8, -14],
    [0, -7, -7],
    [3, 2, -4],
    [-2, -3, -9],
  ])('with size 7 and offset %i, puts %i in the window that starts at %i', (offsetMs, time, start) => {
    expect(windowsOf({ type: 'tumbling', sizeMs: 7, offsetMs }, time)).toEqual([{ start, end: start + 7 }]);
  });

  it.each([
    ['hour', '2021-10-31T01:30Z', '2021-10-31T01:00Z', '2021-10-31T02:00Z'],
    ['day', '2021-03-28T12:00Z', '2021-03-27T23:00Z', '2021-03-28T22:00Z'],
    ['week', '2021-10-31T12:00Z', '2021-10-24T22:00Z', '2021-10-31T23:00Z'],
    ['month', '2021-03-28T12:00Z', '2021-02-28T23:00Z', '2021-03-31T22:00Z'],
  ] as const)('finds the %s in Berlin at %s', (unit, time, start, end) => {
    expect(windowsOf({ type: 'calendar', unit, timeZone: 'Europe/Berlin' }, Date.parse(time))).toEqual([
      { start: Date.parse(start), end: Date.parse(end) },
    ]);
  });

  it.each([
    ['hello', 35, 1],
    ['\u{1F600}', 54, 1],
    [-1, 94, 2],
    [1_700_000_000_000, 64, 2],
  ])('puts key %s in group %i, and on subtask %i of 4', (key, group, subtask) => {
    expect([keyGroupOf([key]), subtaskOf([key], 4)]).toEqual([group, subtask]);
  });

  it('takes the minimum over its inputs', () => {
    const inputs = [[10, 20].map((watermark) => ({ watermark })), [5, 25].map((watermark) => ({ watermark }))];
    expect(merged(inputs, [0, 1, 0, 1])).toEqual([{ watermark: 5 }, { watermark: 20 }]);
  });

  it('either puts a record in a result or calls it late', () => {
    const cases = windowCases({ aggregates: [{ name: 'ids', type: 'collect', of: 'id' }] });
    const property = fc.property(cases, ({ step, records, input }) => {
      const { out, late } = runWindows(step, ended(input));
      const taken = new Set(recordsOf(out).flatMap(({ ids }) => ids as number[]));
      const seen = [...taken, ...recordsOf(late).map(({ id }) => id as number)];
      expect(seen.sort((a, b) => a - b)).toEqual(records.map(({ id }) => id));
    });
    fc.assert(property, { seed: 1, numRuns: 100 });
  });
});
