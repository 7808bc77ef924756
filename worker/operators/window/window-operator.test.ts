import { pack } from 'msgpackr';
import { describe, expect, it } from 'vitest';
import { BATCH_ROWS_TARGET } from '../../../shared/batch/batch.js';
import type { WindowSpec } from '../../../shared/job/specs.js';
import type { ModelAggregate } from '../../../test/model/aggregates.js';
import { END_OF_TIME, eventsOf, inAnyOrder, recordsOf } from '../../../test/model/stream.js';
import { elementsOf, feed } from '../../../test/support/batches.js';
import { windowPlan } from '../../../test/support/windows.js';

const END = [{ watermark: END_OF_TIME }];
const TUMBLING: WindowSpec = { type: 'tumbling', sizeMs: 10, offsetMs: 0 };
const SLIDING: WindowSpec = { type: 'sliding', sizeMs: 30, slideMs: 10, offsetMs: 0 };
const SESSION: WindowSpec = { type: 'session', gapMs: 10 };

const at = (time: number, x: unknown = 1, key: unknown = 'a') => ({ time, record: { key, x } });
const ofX = (...types: string[]) =>
  types.map((type) => ({ name: type, type, of: 'x', fraction: 0.25 }) as ModelAggregate);

function resultOf(aggregates: ModelAggregate[], values: unknown[]) {
  const operator = windowPlan({ window: TUMBLING, aggregates }).open();
  const { rejected } = feed(
    operator,
    values.map((x) => ({ time: 0, record: { key: 'a', x } })),
  );
  return { ...feed(operator, END).rows[0], rejected: rejected.map(({ reason }) => reason) };
}

describe('aggregates', () => {
  it('skip nulls', () => {
    const all = ofX('count', 'sum', 'min', 'max', 'avg', 'first', 'last', 'collect', 'countDistinct', 'percentile');
    expect(resultOf(all, [null, undefined])).toMatchObject({
      ...{ count: 0, collect: [], countDistinct: 0 },
      ...{ sum: null, min: null, max: null, avg: null, first: null, last: null, percentile: null },
    });
  });

  it('tell a sum of zero from none', () => {
    expect(resultOf(ofX('sum'), [-0])).toMatchObject({ sum: 0 });
    expect(resultOf(ofX('sum'), [2, -2])).toMatchObject({ sum: 0 });
  });

  it('read text as numbers, and leave a record with other text out of every aggregate', () => {
    expect(resultOf(ofX('count', 'max', 'percentile', 'first'), ['many', '9', '10', '13'])).toMatchObject({
      ...{ count: 3, max: 13, percentile: 9.5, first: '9' },
      rejected: ['x is "many", which is not a number or an ISO date or time; to compare it as text, write text(x)'],
    });
  });

  it('count values as distinct if they would be different keys', () => {
    const values = [0, -0, '0', false, '', { a: 1, b: 2 }, { b: 2, a: 1 }, [], '\0\xfa\xfc', new Set()];
    expect(resultOf(ofX('countDistinct'), values)).toMatchObject({
      countDistinct: 7,
      rejected: [expect.stringContaining('x holds a Set')],
    });
  });

  it('do not let a huge value that has left a sliding window blur the rest', () => {
    const operator = windowPlan({ window: SLIDING, aggregates: ofX('sum') }).open();
    feed(operator, [at(0, 1e300), at(10, 0.5), at(20, 0.25), at(30, 1)]);
    expect(feed(operator, END).rows.map(({ sum }) => sum)).toEqual([1e300, 1e300, 1e300, 1.75, 1.25, 1]);
  });
});

describe('sessions', () => {
  it.each([false, true])('take back the fired ones that they replace (restored meanwhile: %s)', (restores) => {
    const { open } = windowPlan({ window: SESSION, allowedLatenessMs: 100 }, { sendsDeletions: true });
    let operator = open();
    /** For each result, the starts of the deletions just before it. */
    const replaces = (input: Parameters<typeof feed>[1]) => {
      const starts = [[]];
      for (const { record, deletes } of eventsOf(feed(operator, input).batches.flatMap(elementsOf))) {
        if (deletes) starts.at(-1).push(record.windowStart);
        else starts.push([]);
      }
      expect(starts.pop()).toEqual([]);
      return starts;
    };

    expect(replaces([at(0), at(20), at(40), { watermark: 35 }])).toEqual([[], []]);
    expect(replaces([at(1), at(-5)])).toEqual([[], [0]]);
    expect(replaces([at(30), at(10), at(-9)])).toEqual([]);
    if (restores) operator = open(operator.snapshot(), 35);
    expect(replaces([at(36, 1, 'b'), { watermark: 49 }])).toEqual([[], [-5, 20]]);
    expect(replaces([at(5)])).toEqual([[]]);
  });

  it('of one key merge rightly in any order, however many are open', () => {
    const operator = windowPlan({ window: SESSION }).open();
    // Every fourth record is missing, which ends a session.
    const times = Array.from({ length: 40_000 }, (_, i) => ((i * 7919) % 40_000) * 10).filter(
      (time) => time % 40 !== 30,
    );
    feed(
      operator,
      times.map((time) => at(time)),
    );
    const { rows } = feed(operator, END);
    expect(rows).toHaveLength(10_000);
    expect(rows.every((row, i) => row.windowStart === 40 * i && row.windowEnd === 40 * i + 30 && row.n === 3)).toBe(
      true,
    );
  });
});

describe.each([
  [TUMBLING, 1],
  [SLIDING, 3],
  [SESSION, 1],
])('$type windows', (window, windowsPerRecord) => {
  it('fire many keys in batches of the usual size', () => {
    const { open } = windowPlan({ window, aggregates: ofX('sum') });
    const operator = open();
    feed(
      operator,
      Array.from({ length: 20_000 }, (_, key) => at(0, key, `key ${key}`)),
    );
    const { batches, rows } = feed(open(operator.snapshot(), -Infinity), END);
    expect(Math.max(...batches.map(({ length }) => length))).toBe(BATCH_ROWS_TARGET);
    expect(new Set(rows.map((row) => `${row.key} ${row.windowEnd}`)).size).toBe(20_000 * windowsPerRecord);
    expect(rows.every(({ key, sum }) => key === `key ${sum}`)).toBe(true);
  });

  it.each(['sum', 'collect'])('hold no more with %s as keys come and go', (type) => {
    const operator = windowPlan({ window, aggregates: ofX(type), allowedLatenessMs: 10 }).open();
    const sizes = Array.from({ length: 60 }, (_, round) => {
      const key = (i: number) => `${round}/${i}`.padStart(8);
      const records = Array.from({ length: 200 }, (_, i) => at(10 * round - (i % 2 ? 100 : 0), round, key(i)));
      const { rows } = feed(operator, [...records, { watermark: 10 * round }]);
      expect(rows.every((row) => parseInt(row.key as string) === Number(row[type]))).toBe(true);
      return operator.inspect().bytes;
    });
    expect(Math.max(...sizes.slice(30))).toBeLessThanOrEqual(Math.max(...sizes.slice(10, 30)));
    feed(operator, [{ watermark: 10_000 }]);
    expect([operator.inspect().bytes, operator.snapshot().size]).toEqual([0, 0]);
  });

  it('leave a snapshot as it was taken, and keep late what was late', () => {
    const { open } = windowPlan({ window, aggregates: ofX('sum', 'collect') });
    const operator = open();
    feed(operator, [at(0), { watermark: 50 }, at(100)]);
    const states = operator.snapshot();
    feed(operator, [at(100, 5)]);
    operator.snapshot();

    const restored = open(states, 50);
    const behind = feed(restored, [{ watermark: -5 }, at(0, 7)]);
    expect([behind.batches, recordsOf(behind.late)]).toEqual([[], [{ key: 'a', x: 7 }]]);
    const results = feed(restored, END).rows.map(({ sum, collect }) => [sum, collect]);
    expect(inAnyOrder(results)).toEqual(new Array(windowsPerRecord).fill('[1,[1]]'));
  });
});

it('refuses state in a newer format', () => {
  const { open } = windowPlan({ window: TUMBLING });
  expect(() => open(new Map([[0, pack({ format: 3 })]]), 0)).toThrow(/format 3.*Upgrade Strandline/);
});
