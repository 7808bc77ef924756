import fc from 'fast-check';
import { expect, it } from 'vitest';
import { conditions, expectTable, RUNS, stepUnderTest } from '../../../test/conformance/keyed-step.js';
import { aggregateStep, dedupeStep } from '../../../test/jobs/documents.js';
import { ALL_AGGREGATES, keyFields, streams } from '../../../test/model/cases.js';
import { runDedupe } from '../../../test/model/dedupe.js';
import { groupBy } from '../../../test/model/group-by.js';
import { type Element, eventsOf } from '../../../test/model/stream.js';
import { elementsOf, feed } from '../../../test/support/batches.js';

const OF_RECORDS = ALL_AGGREGATES.filter(({ type }) => type !== 'watermark' && type !== 'firing');
const LATEST = { key: ['key'], keep: 'latest' } as const;

const counting = (options = {}, input = 'events') => ({
  type: 'aggregate',
  input,
  key: 'key',
  aggregates: { n: 'count()' },
  ...options,
});
const of = (key: string, deletes = false): Element => ({ time: 0, record: { key }, deletes });
const changes = (operator, input: Element[]) =>
  eventsOf(feed(operator, input).batches.flatMap(elementsOf)).map(
    ({ record, deletes }) => `${deletes ? '-' : '+'}${record.key}${record.n}`,
  );

it('adds up to what the model gives, however batched, restored and rescaled', () => {
  const property = fc.property(
    keyFields,
    fc.subarray(OF_RECORDS),
    streams(),
    conditions(),
    (key, aggregates, input, given) => {
      const tested = stepUnderTest({ totals: aggregateStep(key, aggregates, 'events') });
      expectTable(tested, input, given, (soFar) => groupBy(key, aggregates, soFar));
    },
  );
  fc.assert(property, RUNS);
});

it('does so too when its input takes rows back, and moves them from one key to another', () => {
  const keys = fc.constantFrom(['region'], ['mark', 'region'], ['key'], []);
  const property = fc.property(
    keys,
    fc.subarray(OF_RECORDS),
    streams(),
    conditions(),
    (key, aggregates, records, given) => {
      const tested = stepUnderTest({
        latest: dedupeStep(LATEST, 'events'),
        totals: aggregateStep(key, aggregates, 'latest'),
      });
      expectTable(tested, runDedupe(LATEST, records).out, given, (soFar) => groupBy(key, aggregates, soFar));
      expect(tested.warnings).toEqual([]);
    },
  );
  fc.assert(property, RUNS);
});

it('changes a key once in a batch, with the deletion just before the insertion, and not at all for nothing', () => {
  const operator = stepUnderTest({ latest: dedupeStep(LATEST, 'events'), totals: counting({}, 'latest') }).open();
  expect(changes(operator, [of('a'), of('b'), of('a')])).toEqual(['+a2', '+b1']);
  expect(changes(operator, [of('a'), of('b', true), of('a')])).toEqual(['-a2', '+a4', '-b1']);
  expect(changes(operator, [of('a', true), of('a'), of('c'), of('c', true)])).toEqual([]);
  expect(operator.inspect().keys).toBe(1);
});

it('warns of a deletion that it cannot match', () => {
  const tested = stepUnderTest({ latest: dedupeStep(LATEST, 'events'), totals: counting({}, 'latest') });
  expect(changes(tested.open(), [of('a', true), of('a')])).toEqual(['+a1']);
  expect(tested.warnings).toEqual([expect.stringContaining('does not hold')]);
});

it('names its ttl as a cause of a deletion that it cannot match', async () => {
  const tested = stepUnderTest({ latest: dedupeStep(LATEST, 'events'), totals: counting({ ttl: '1s' }, 'latest') });
  const operator = tested.open();
  changes(operator, [of('a')]);
  await tested.context.clock.advance(1000);
  expect(changes(operator, [of('a', true)])).toEqual([]);
  expect(tested.warnings).toEqual([expect.stringContaining('its ttl had forgotten the key')]);
});

it('forgets a key that has been quiet for its ttl by the wall clock, across a restore', async () => {
  const { open, context } = stepUnderTest({ totals: counting({ ttl: '10s' }) });
  let operator = open();
  changes(operator, [of('a'), of('b')]);
  await context.clock.advance(6000);
  changes(operator, [of('a')]);
  operator = open(operator.snapshot());
  await context.clock.advance(4000);
  expect(changes(operator, [of('a'), of('b')])).toEqual(['-a2', '+a3', '+b1']);
  await context.clock.advance(10_000);
  expect([...operator.tick()].flatMap(({ out }) => out.records())).toEqual([]);
  expect(operator.inspect()).toMatchObject({ keys: 0, bytes: 0 });
});
