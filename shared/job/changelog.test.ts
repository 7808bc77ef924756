import { describe, expect, test } from 'vitest';
import { planJob } from './plan-job.js';

const totals = { type: 'aggregate', input: 'events', key: 'key', aggregates: { n: 'count()' } };
const window = { type: 'window', key: 'key', window: { type: 'session', gap: '1s' }, aggregates: { n: 'count()' } };
const postgres = { type: 'postgres', url: 'postgres://db', table: 't' };
const kafka = { type: 'kafka', brokers: 'b', topic: 't' };

const big = { type: 'filter', input: 'totals', where: 'n > 1' };
const reunited = {
  totals,
  big,
  small: { ...big, where: 'n <= 1' },
  both: { type: 'map', input: ['big', 'small'], set: { x: 1 } },
};

/** Each step reads the one before unless it says otherwise, and the sink reads the last. */
function jobOf(steps, sink = { type: 'print' }) {
  const ids = ['events', ...Object.keys(steps)];
  return {
    code: {},
    parallelism: 2,
    sources: { events: { type: 'generator', watermark: { type: 'monotonic' } } },
    steps: Object.fromEntries(Object.entries(steps).map(([id, step], index) => [id, { input: ids[index], ...step }])),
    sinks: { out: { input: ids.at(-1), ...sink } },
  };
}

const sinkOf = (steps, sink?) => planJob(jobOf(steps, sink)).nodes.at(-1);

describe('an updating stream', () => {
  test.each([
    [{ totals }, ['key']],
    [{ totals, big: { type: 'filter', where: 'n > 1' } }, ['key']],
    [{ totals, renamed: { type: 'map', set: { user: 'key' }, drop: 'key' } }, ['user']],
    [{ totals, changed: { type: 'map', set: { key: 'upper(key)' } } }, undefined],
    [{ totals, own: { type: 'function', call: 'map' } }, undefined],
    [{ totals, both: { type: 'filter', input: ['totals', 'events'], where: true } }, undefined],
    [{ latest: { type: 'dedupe', key: ['key', 'value'], keep: 'latest' } }, ['key', 'value']],
  ])('keeps its key as far as that can be known, case %#', (steps, key) => {
    expect(sinkOf(steps).changelog).toMatchObject({ mode: 'retract', key });
  });

  test('goes by its key where the parallelism changes, and without one keeps that of its input', () => {
    expect(sinkOf({ totals }, { type: 'print', parallelism: 3 }).inputs).toMatchObject([
      { routing: 'keyed', key: ['key'] },
    ]);
    const keyless = { totals: { ...totals, parallelism: 3 }, counts: { type: 'map', drop: 'key' } };
    expect(sinkOf(keyless)).toMatchObject({ parallelism: 2, inputs: [{ routing: 'forward' }] });
    expect(sinkOf({ ...keyless, counts: { ...keyless.counts, parallelism: 3 } }).parallelism).toBe(3);
  });

  test.each([postgres, kafka])('gives a $type sink its key', (sink) => {
    expect(sinkOf({ totals }, sink).connector.key).toEqual(['key']);
    expect(sinkOf({ totals }, { ...sink, key: ['key', 'n'] }).connector.key).toEqual(['key', 'n']);
  });

  test.each([
    [{ totals, next: window }, undefined, 'steps.next.input', 'Put the window first'],
    [{ totals, next: { type: 'dedupe', key: 'n' } }, undefined, 'steps.next.input', 'Dedupe before'],
    [{ totals, next: { type: 'process', key: 'n' } }, undefined, 'steps.next.input', 'Call process before'],
    [{ totals, next: { type: 'function', call: 'mapAsync' } }, undefined, 'steps.next.input', 'answer differently'],
    [{ totals, next: { type: 'watermark', watermark: { type: 'monotonic' } } }, undefined, 'steps.next.input', 'late'],
    [
      { totals, next: { type: 'aggregate', aggregates: { u: 'approxDistinct(n)' } } },
      undefined,
      'steps.next.aggregates.u',
      'countDistinct',
    ],
    [
      { next: { type: 'aggregate', aggregates: { w: 'watermark()' } } },
      undefined,
      'steps.next.aggregates.w',
      'window step',
    ],
    [
      { totals, next: { type: 'map', drop: 'key' } },
      { type: 'print', parallelism: 3 },
      'sinks.out.parallelism',
      'parallelism 2',
    ],
    [{ totals, next: { type: 'map', drop: 'key' } }, kafka, 'sinks.out.key', 'Say which fields'],
    [{ totals }, { ...postgres, key: 'n' }, 'sinks.out.key', 'named by [key]'],
    [reunited, { ...postgres, key: 'key' }, 'sinks.out.input', 'last() of each field'],
    [reunited, { ...kafka, key: 'key' }, 'sinks.out.input', 'by two ways'],
    [
      { own: { type: 'function', call: 'map' }, totals: { type: 'aggregate', key: '$op' } },
      undefined,
      'sinks.out.input',
      'Rename that field',
    ],
    [
      { totals },
      { type: 'file', path: 'out', format: { type: 'csv', columns: ['key', 'n'] } },
      'sinks.out.format',
      '$op',
    ],
  ])('is refused where it would go wrong, with the way out, case %#', (steps, sink, path, message) => {
    const errors = [{ path, message: expect.stringContaining(message) }];
    expect(() => planJob(jobOf(steps, sink))).toThrow(expect.objectContaining({ errors }));
  });

  test.each([
    [{ totals, next: { type: 'aggregate' } }, undefined, []],
    [{ totals: { ...totals, ttl: '1h' }, next: { type: 'aggregate' } }, undefined, [/^next: .*totals has forgotten/]],
    [{ totals, next: { type: 'aggregate', ttl: '1h' } }, undefined, [/^next: Under ttl/]],
    [
      { sessions: { ...window, allowedLateness: '1s' }, next: { type: 'aggregate' } },
      undefined,
      [/^next: .*fire again/],
    ],
    [{ totals, own: { type: 'function', call: 'map' } }, { ...postgres, key: 'key' }, [/^out: .*hides the key/]],
    [{ totals: { ...totals, ttl: '1h' } }, undefined, []],
    [{ totals: { ...totals, ttl: '1h' }, big }, undefined, [/^out: Its rows may go stale/]],
    [
      { totals: { ...totals, ttl: '1h' }, own: { type: 'map', drop: 'key' } },
      undefined,
      [/^out: Its rows may go stale/],
    ],
    [reunited, undefined, []],
    [{ ...reunited, one: { type: 'aggregate', key: 'key', aggregates: { n: 'last(n)' } } }, postgres, []],
    [{ unique: { type: 'dedupe', key: 'id' } }, undefined, [/^unique: .*grows without end/]],
  ])('is warned of where it may, case %#', (steps, sink, warnings) => {
    expect(planJob(jobOf(steps, sink)).warnings).toEqual(warnings.map((pattern) => expect.stringMatching(pattern)));
  });
});

describe('a step that goes by the order of arrival', () => {
  const planOf = (filter, last) => {
    const job = jobOf({ kept: { type: 'filter', where: true, ...filter }, own: { type: 'map', set: { x: 1 } }, last });
    return planJob({ ...job, sources: { events: { ...job.sources.events, parallelism: 1 } } });
  };

  test.each([
    [{ type: 'dedupe', key: 'key', within: '1h' }, 1],
    [{ type: 'aggregate', aggregates: { v: 'last(value)' } }, 1],
    [{ type: 'aggregate', aggregates: { v: 'sum(value)' } }, 2],
  ])('has no round robin before it: %j', (last, parallelism) => {
    const { nodes, warnings } = planOf({}, last);
    expect([nodes.map((node) => node.parallelism), warnings]).toEqual([[1, parallelism, parallelism, 2, 2], []]);
  });

  test('warns of one that the job asks for', () => {
    expect(planOf({ parallelism: 2 }, { type: 'dedupe', key: 'key', within: '1h' }).warnings).toEqual([
      expect.stringMatching(/^last: .* Give "kept" the parallelism 1/),
    ]);
  });
});

describe('sessions', () => {
  test('send deletions only on the way to a sink that writes by their key', () => {
    const job = jobOf({ sessions: window, long: { type: 'filter', where: 'n > 1' } }, postgres);
    expect(planJob(jobOf({ sessions: window })).nodes[1].sendsDeletions).toBe(false);
    job.sinks.shown = { type: 'print', input: 'long' };
    const [, sessions, long, out, shown] = planJob(job).nodes;
    expect(sessions.sendsDeletions).toBe(true);
    expect([long, out, shown].map(({ inputs }) => inputs[0].dropsDeletions)).toEqual([false, false, true]);
  });

  test('in a union are held to the same check on the key', () => {
    const steps = {
      a: window,
      b: { ...window, input: 'events' },
      both: { type: 'map', input: ['a', 'b'], set: { x: 1 } },
    };
    expect(sinkOf(steps, { ...postgres, key: ['key', 'windowStart'] }).connector.key).toEqual(['key', 'windowStart']);
    expect(() => sinkOf(steps, { ...postgres, key: ['key', 'windowEnd'] })).toThrow('Sessions grow and merge');
  });
});
