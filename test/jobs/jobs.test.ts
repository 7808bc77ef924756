/** Whole jobs on the real runtime against the model. SEED and RUNS choose other and more cases. */
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import type { ModelAggregate } from '../model/aggregates.js';
import { ORDER_FREE_AGGREGATES, pieceSizes, records, type WindowCase, windowCases, windows } from '../model/cases.js';
import { subtaskOf } from '../model/key-groups.js';
import { type Element, ended, eventsOf, inAnyOrder, recordsOf, type Row } from '../model/stream.js';
import { type Generator, merged, stamped, withWatermarks } from '../model/watermarks.js';
import { runWindows, type WindowStep } from '../model/windows.js';
import { sinks, source, windowJob, windowStep, withDurations } from './documents.js';
import { runJob, type Written } from './run-job.js';

const settings = { seed: Number(process.env.SEED ?? 1), numRuns: Number(process.env.RUNS ?? 40) };

const parallelisms = fc.integer({ min: 1, max: 4 });

/** Half of the runs stop short of the input's end, which would fire even a window that the engine had overlooked. */
const feeds = fc.record({
  batchSizes: pieceSizes,
  turns: fc.array(fc.nat(11), { maxLength: 60, size: 'max' }),
  burst: fc.integer({ min: 1, max: 5 }),
  asBytes: fc.boolean(),
  ends: fc.boolean(),
});

const upTo = ({ ends }: { ends: boolean }, stream: Element[]) => (ends ? ended(stream) : stream);

function expectSame(written: Written[] | undefined, expected: readonly Element[]) {
  expect(inAnyOrder(written!.map(({ time, record }) => ({ time, record })))).toEqual(inAnyOrder(eventsOf(expected)));
}

describe('with one partition', () => {
  const playsLikeTheModel = (cases: fc.Arbitrary<WindowCase>) =>
    fc.asyncProperty(cases, parallelisms, feeds, async ({ step, generator, records, input }, parallelism, feed) => {
      const { out, late } = await runJob(windowJob({ step, generator, parallelism }), { events: [records] }, feed);
      const expected = runWindows(step, upTo(feed, input));
      expectSame(out, expected.out);
      expectSame(late, expected.late);
      for (const { record, subtask } of step.key.length > 0 ? out! : []) {
        const key = step.key.map((field) => record[field]);
        expect(subtask).toBe(subtaskOf(key, parallelism));
      }
    });

  it.each(['tumbling', 'sliding', 'session', 'calendar'] as const)(
    'batch boundaries and parallelism change nothing for %s windows',
    (kind) => fc.assert(playsLikeTheModel(windowCases({ kinds: [kind] })), settings),
  );

  it('combining before the shuffle changes nothing', () => {
    const aggregates = ORDER_FREE_AGGREGATES.filter(({ type }) => type !== 'percentile' && type !== 'countDistinct');
    const cases = windowCases({ kinds: ['tumbling', 'sliding', 'calendar'], aggregates, maxRecords: 200 });
    return fc.assert(playsLikeTheModel(cases), settings);
  });

  it('two windows that read the same source each get the watermarks that they need', () => {
    const cases = windowCases({ kinds: ['tumbling', 'sliding', 'session'] });
    return fc.assert(
      fc.asyncProperty(cases, cases, parallelisms, feeds, async (first, { step: second }, parallelism, feed) => {
        const job = {
          name: 'branches',
          parallelism,
          sources: { events: source(first.generator) },
          steps: { first: windowStep(first.step, 'events'), second: windowStep(second, 'events') },
          sinks: sinks({ out: ['first', 'second'], late: ['first.late', 'second.late'] }),
        };
        const { out, late } = await runJob(job, { events: [first.records] }, feed);
        const expected = [first.step, second].map((step) => runWindows(step, upTo(feed, first.input)));
        expectSame(out, [...expected[0]!.out, ...expected[1]!.out]);
        expectSame(late, [...expected[0]!.late, ...expected[1]!.late]);
      }),
      settings,
    );
  });

  it('a filter and a map between source and window leave the watermarks in their places', () =>
    fc.assert(
      fc.asyncProperty(
        windowCases(),
        parallelisms,
        feeds,
        async ({ step, generator, records, input }, parallelism, feed) => {
          const job = {
            ...windowJob({ step, generator, parallelism }),
            steps: {
              some: { type: 'filter', input: 'events', where: 'id % 3 != 0' },
              changed: { type: 'map', input: 'some', set: { value: 'id * 2' } },
              windows: windowStep(step, 'changed'),
            },
          };
          const { out, late } = await runJob(job, { events: [records] }, feed);
          const changed = input.flatMap((element): Element[] => {
            if (!('record' in element)) return [element];
            const id = element.record.id as number;
            return id % 3 === 0 ? [] : [{ ...element, record: { ...element.record, value: id * 2 } }];
          });
          const expected = runWindows(step, upTo(feed, changed));
          expectSame(out, expected.out);
          expectSame(late, expected.late);
        },
      ),
      settings,
    ));
});

describe('chained windows', () => {
  const counts: ModelAggregate[] = [{ name: 'n', type: 'count' }];
  const totals: ModelAggregate[] = [
    { name: 'results', type: 'count' },
    { name: 'records', type: 'sum', of: 'n' },
    { name: 'most', type: 'max', of: 'n' },
  ];
  const firsts = windowCases({ kinds: ['tumbling', 'sliding', 'session'], aggregates: counts });
  const seconds = (kinds: ('tumbling' | 'sliding' | 'session')[]) =>
    fc.record({
      key: fc.constantFrom([], ['n']),
      window: windows(kinds).map(({ window }) => window),
      allowedLatenessMs: fc.constantFrom(0, 3),
      aggregates: fc.constant(totals),
    });

  async function check(first: WindowCase, second: WindowStep, parallelism: number, feed: { ends: boolean }) {
    const job = {
      name: 'chained',
      parallelism,
      sources: { events: source(first.generator) },
      steps: { first: windowStep(first.step, 'events'), second: windowStep(second, 'first') },
      sinks: sinks({ out: 'second', late: 'second.late' }),
    };
    const { out, late } = await runJob(job, { events: [first.records] }, feed);
    const expected = runWindows(second, runWindows(first.step, upTo(feed, first.input)).out);
    expectSame(out, expected.out);
    expectSame(late, expected.late);
  }

  it('pass on late firings too, at parallelism 1', () =>
    fc.assert(
      fc.asyncProperty(firsts, seconds(['tumbling', 'sliding', 'session']), feeds, (first, second, feed) =>
        check(first, second, 1, feed),
      ),
      settings,
    ));

  // From several subtasks, a late firing or a result at a session's very end races the watermark, in Flink too.
  it('lose no result on its way between subtasks', () =>
    fc.assert(
      fc.asyncProperty(
        firsts,
        seconds(['tumbling', 'sliding']),
        parallelisms,
        feeds,
        (first, second, parallelism, feed) =>
          check({ ...first, step: { ...first.step, allowedLatenessMs: 0 } }, second, parallelism, feed),
      ),
      settings,
    ));
});

describe('with several partitions, in any interleaving', () => {
  /** Two sources with partitions of their own, some of them empty. */
  const unions = (kinds?: WindowCase['step']['window']['type'][]) =>
    windowCases({ kinds, aggregates: ORDER_FREE_AGGREGATES, maxRecords: 0 }).chain(({ step, generator, scale }) => {
      const partitions = (maxLength: number) => fc.array(records(scale, 30), { minLength: 1, maxLength });
      return fc.record({
        step: fc.constant(step),
        generator: fc.constant(generator),
        a: partitions(4),
        b: partitions(2),
      });
    });

  function unionJob(step: WindowStep, generator: Generator, parallelism: number, late: string[]) {
    return {
      name: 'union',
      parallelism,
      sources: { a: source(generator), b: source(generator) },
      steps: { windows: windowStep(step, ['a', 'b']) },
      sinks: sinks({ out: 'windows', late }),
    };
  }

  const strictly = (generator: Generator, partition: Row[]) =>
    withWatermarks({ ...generator, strict: true }, stamped(partition));

  it.each(['tumbling', 'sliding', 'session', 'calendar'] as const)(
    '`strict` makes %s windows depend on the data alone',
    (kind) =>
      fc.assert(
        fc.asyncProperty(unions([kind]), parallelisms, feeds, async ({ step, generator, a, b }, parallelism, feed) => {
          const job = unionJob(step, { ...generator, strict: true }, parallelism, ['a.late', 'b.late', 'windows.late']);
          const { out, late } = await runJob(job, { a, b }, feed);
          const partitions = [...a, ...b].map((partition) => strictly(generator, partition));
          // The model gets every record first, and then the one watermark that all the partitions have reached.
          const input = merged(partitions.map(({ out }) => upTo(feed, out)));
          const recordsFirst = [...eventsOf(input), ...input.filter((element) => 'watermark' in element).slice(-1)];
          expectSame(out, runWindows({ ...step, lagMs: kind === 'session' ? 1 : 0 }, recordsFirst).out);
          expectSame(
            late,
            partitions.flatMap(({ late }) => late),
          );
        }),
        settings,
      ),
  );

  const onGrids = unions(['tumbling', 'sliding', 'calendar']);

  it('no record is late that is in time for its own partition', () =>
    fc.assert(
      fc.asyncProperty(onGrids, parallelisms, feeds, async ({ step, generator, a, b }, parallelism, feed) => {
        const inTime = (partition: Row[]) => recordsOf(strictly(generator, partition).out);
        const job = unionJob(step, generator, parallelism, ['windows.late']);
        const { out, late } = await runJob(job, { a: a.map(inTime), b: b.map(inTime) }, feed);
        const input = merged([...a, ...b].map((partition) => upTo(feed, strictly(generator, partition).out)));
        expectSame(out, runWindows(step, input).out);
        expect(late).toEqual([]);
      }),
      settings,
    ));

  it('every record is in a result or late, and never both', () =>
    fc.assert(
      fc.asyncProperty(unions(), parallelisms, feeds, async ({ step, generator, a, b }, parallelism, feed) => {
        let count = 0;
        const numbered = (partition: Row[]) => partition.map((record) => ({ ...record, id: count++ }));
        const aggregates: ModelAggregate[] = [{ name: 'ids', type: 'collect', of: 'id' }];
        const job = unionJob({ ...step, aggregates }, generator, parallelism, ['windows.late']);
        const { out, late } = await runJob(job, { a: a.map(numbered), b: b.map(numbered) }, { ...feed, ends: true });
        const taken = new Set(out!.flatMap(({ record }) => record.ids as number[]));
        const seen = [...taken, ...late!.map(({ record }) => record.id as number)];
        expect(seen.sort((x, y) => x - y)).toEqual([...Array(count).keys()]);
      }),
      settings,
    ));

  it('a `watermark` step deals records in turn, and the slowest of its subtasks sets the time', () => {
    const cases = windowCases({ kinds: ['tumbling', 'sliding'], aggregates: ORDER_FREE_AGGREGATES });
    return fc.assert(
      fc.asyncProperty(cases, parallelisms, feeds, async ({ step, generator, records }, parallelism, feed) => {
        const inTime = recordsOf(strictly(generator, records).out);
        const job = {
          ...windowJob({ step, generator, parallelism }),
          sources: { events: { ...source(), parallelism: 1 } },
          steps: {
            stamped: { type: 'watermark', input: 'events', watermark: withDurations(generator) },
            windows: windowStep(step, 'stamped'),
          },
        };
        const { out, late } = await runJob(job, { events: [inTime] }, feed);
        const dealt = Array.from({ length: parallelism }, (_, subtask) => {
          const own = inTime.filter((_, index) => index % parallelism === subtask);
          return upTo(feed, withWatermarks(generator, stamped(own)).out);
        });
        expectSame(out, runWindows(step, merged(dealt)).out);
        expect(late).toEqual([]);
      }),
      settings,
    );
  });
});
