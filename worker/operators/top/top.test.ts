import fc from 'fast-check';
import { expect, it } from 'vitest';
import { Batch } from '../../../shared/batch/batch.js';
import { numericColumn } from '../../../shared/batch/column.js';
import { parseExact } from '../../../shared/batch/numeric.js';
import { conditions, expectResults, expectTable, RUNS, stepUnderTest } from '../../../test/conformance/keyed-step.js';
import { keyFields, streams } from '../../../test/model/cases.js';
import { type Element, ended, isEvent } from '../../../test/model/stream.js';
import { rankings, runWindowTop, type TopStep } from '../../../test/model/top.js';
import { columnOf, feed } from '../../../test/support/batches.js';
import { changes } from '../../../test/support/changes.js';

/** Each property runs with deletions and without. */
const HALF_RUNS = { ...RUNS, numRuns: Math.ceil(RUNS.numRuns / 2) };
const ODD_VALUES = [null, false, true, -1, 9, '9', '10', 2.5, '2.50', 2 ** 53, '9007199254740993', '', 'a', 'B', 'é'];
const sortField = (field: string) =>
  fc.record({
    field: fc.constant(field),
    order: fc.constantFrom('asc', 'desc'),
    nulls: fc.constantFrom(undefined, 'first', 'last'),
  });
const steps = fc.record<TopStep>({
  key: keyFields,
  by: fc.shuffledSubarray(['value', 'odd', 'mark'], { minLength: 1 }).chain((by) => fc.tuple(...by.map(sortField))),
  limit: fc.constantFrom(1, 2, 3, 7, 100),
  rank: fc.constantFrom(undefined, 'place'),
});

/** Some records repeat an earlier one. With `deletes`, some take one back. Times fall on a grid, as windows' do. */
const inputs = (deletes: boolean) =>
  fc.tuple(streams(40), fc.infiniteStream(fc.nat(999))).map(([stream, dice]) => {
    const held: Element[] = [];
    return stream.map((element) => {
      if (!isEvent(element)) return element;
      const die = dice.next().value;
      if (deletes && held.length > 0 && die % 3 === 0) return { ...held.splice(die % held.length, 1)[0], deletes };
      const twin = die % 7 === 1 && held[die % held.length];
      const { key, region, value, mark } = element.record;
      // Outside the key, a row says its time, so that equal rows are of one window.
      const time = 8 * Math.floor(element.time / 8) + 7;
      const record = { key, region, value, mark, time, odd: ODD_VALUES[die % ODD_VALUES.length] };
      held.push(twin ? { ...twin, record: { ...twin.record } } : { time, record });
      return held.at(-1);
    });
  });

function tested(options: object, { retracts = false, perWindow = false } = {}) {
  const edit = (node) => ({ ...node, retracts, perWindow });
  return stepUnderTest({ best: { type: 'top', input: 'events', ...options } }, { edit });
}

const rankedBy = (by: unknown, batch: Batch) =>
  feed(tested({ by, limit: 99, rank: 'place' }).open(), batch).rows.map(({ x }) => x);
const ofColumn = (column) => Batch.ofColumns((column.starts ?? column.units ?? column.values).length, [['x', column]]);
const opsOf = ({ batches }) =>
  batches.map((batch) => batch.records().map((row, at) => `${batch.kinds?.[at] ? '-' : '+'}${Object.values(row)}`));

it.each([false, true])(
  'ranks as the model does, however batched, restored and rescaled (deletions: %s)',
  (retracts) => {
    const property = fc.property(steps, inputs(retracts), conditions(), (step, input, given) =>
      expectTable(tested(step, { retracts }), input, given, (soFar) => rankings(step, soFar)),
    );
    fc.assert(property, HALF_RUNS);
  },
);

it.each([false, true])('ranks each window as the model does (deletions: %s)', (retracts) => {
  const property = fc.property(steps, inputs(retracts), conditions(), (step, all, given) => {
    // The harness knows a late row by its record, which a deletion shares with the row that it takes back.
    const input = all.map((element) => (isEvent(element) ? { ...element, record: { ...element.record } } : element));
    const model = { key: step.key, ...runWindowTop(step, ended(input)) };
    expectResults(tested(step, { retracts, perWindow: true }), input, given, model);
  });
  fc.assert(property, HALF_RUNS);
});

it('sends one update for each place that changes, and nothing for the others', () => {
  const operator = tested({ by: 'n desc', limit: 3, rank: 'place' }, { retracts: true }).open();
  feed(operator, changes(...[40, 30, 20, 10].map((n) => ['+', { n }])));
  expect(opsOf(feed(operator, changes(['-', { n: 30 }], ['+', { n: 31 }])))).toEqual([['-30,2', '+31,2']]);
  expect(opsOf(feed(operator, changes(['-', { n: 10 }], ['+', { n: 11 }])))).toEqual([]);
  expect(opsOf(feed(operator, changes(['-', { n: 31 }])))).toEqual([['-31,2', '+20,2', '-20,3', '+11,3']]);
});

it('without ranks sends only the rows that leave and enter', () => {
  const operator = tested({ by: 'n desc', limit: 3 }).open();
  feed(operator, changes(...[30, 20, 10].map((n) => ['+', { n }])));
  expect(opsOf(feed(operator, changes(['+', { n: 15 }], ['+', { n: 50 }])))).toEqual([['-10', '+50']]);
  expect(operator.inspect().rows).toBe(3);
});

it('keeps nothing of a key whose rows have all been taken back, and warns of a deletion too many', () => {
  const step = tested({ key: 'k', by: 'n', limit: 1 }, { retracts: true });
  const operator = step.open();
  const rows = Array.from({ length: 300 }, (_, n) => ({ k: n % 2, n: n % 50 }));
  feed(operator, changes(...rows.map((row) => ['+', row])));
  feed(operator, changes(...rows.map((row) => ['-', row])));
  expect([operator.inspect(), step.warnings]).toEqual([expect.objectContaining({ keys: 0, rows: 0, bytes: 0 }), []]);
  feed(operator, changes(['-', rows[0]]));
  expect(step.warnings).toEqual([expect.stringContaining('a row that it does not hold')]);
});

it('forgets a key that has been quiet for its ttl, also after a restore', async () => {
  const step = tested({ key: 'k', by: 'n', limit: 1, ttl: '10s' });
  const before = step.open();
  feed(before, changes(['+', { k: 'a', n: 1 }], ['+', { k: 'b', n: 1 }]));
  await step.context.clock.advance(6000);
  feed(before, changes(['+', { k: 'b', n: 5 }]));
  const operator = step.open(before.snapshot());
  await step.context.clock.advance(6000);
  expect(opsOf(feed(operator, changes(['+', { k: 'a', n: 2 }], ['+', { k: 'b', n: 2 }])))).toEqual([
    ['-a,1'],
    ['+a,2'],
  ]);
});

it('takes back every place of a key that it forgets', async () => {
  const step = tested({ key: 'k', by: 'n desc', limit: 2, rank: 'place', ttl: '1s' });
  const operator = step.open(undefined, undefined, 1);
  feed(operator, changes(['+', { k: 'a', n: 9 }], ['+', { k: 'a', n: 8 }], ['+', { k: 'b', n: 7 }]));
  await step.context.clock.advance(1000);
  const ops = opsOf(feed(operator, changes(['+', { k: 'a', n: 1 }]))).flat();
  expect([ops.slice(0, 3).sort(), ops.slice(3)]).toEqual([['-a,8,2', '-a,9,1', '-b,7,1'], ['+a,1,1']]);
  expect(operator.inspect()).toMatchObject({ keys: 1, rows: 1 });
});

it('rejects a record that cannot take its rank', () => {
  const run = (rank?: string) => feed(tested({ by: 'n', limit: 2, rank }).open(), Batch.ofRecords([7, { n: 1 }]));
  const { rows, rejected } = run('place');
  expect(rows).toEqual([{ n: 1, place: 1 }]);
  expect(rejected).toMatchObject([{ reason: expect.stringContaining('is 7, which cannot take the field "place"') }]);
  expect(run().rows).toContain(7);
});

it('sorts numbers in CSV text by their notation, and long ones exactly', () => {
  const csv = { ...columnOf(['1.000', '9,5', null, '-2', '10']), notation: 'comma' };
  expect(rankedBy('x', ofColumn(csv))).toEqual([null, '-2', '9,5', '10', '1.000']);
  const long = ['9223372036854775806', '9223372036854775807', '-9223372036854775807'];
  const best = [long[1], long[0], long[2]];
  expect(rankedBy('x desc', ofColumn(columnOf(long)))).toEqual(best);
  expect(rankedBy('x desc', ofColumn(numericColumn(long.map(parseExact))))).toEqual(best);
});

it('sorts text as text where it is told to, and dates by their time', () => {
  expect(rankedBy({ field: 'x', as: 'text' }, ofColumn(columnOf(['9', 'a', '10'])))).toEqual(['10', '9', 'a']);
  expect(rankedBy('x', ofColumn(columnOf([new Date(10), new Date(9)])))).toEqual([new Date(9), new Date(10)]);
});

it('sorts ISO times as instants, to the nanosecond, and warns of other text among them', () => {
  const times = [
    '2024-01-01',
    '2024-01-01T10:00:00+05:00',
    '2024-01-01T08:00:00Z',
    '2024-01-01T09:00:00.000000001+01:00',
    '2024-01-01T08:00:00.000000002Z',
    '2024-01-01T08:00:00.5Z',
  ];
  expect(rankedBy('x', ofColumn(columnOf(times.toReversed())))).toEqual(times);
  expect(rankedBy('x desc', ofColumn(columnOf(times)))).toEqual(times.toReversed());
  expect(rankedBy({ field: 'x', as: 'text' }, ofColumn(columnOf(times)))).toEqual(times.toSorted());
  const step = tested({ by: 'x desc', limit: 1 });
  feed(step.open(), ofColumn(columnOf([times[0], 'never'])));
  expect(step.warnings).toEqual([expect.stringContaining('"x" has both times and other text')]);
});

it('refuses a sign for a direction', () => {
  expect(() => tested({ by: 'k, -v', limit: 1 })).toThrow('Write it as "v desc"');
  expect(() => tested({ by: '+v', limit: 1 })).toThrow('Write it as "v asc"');
  expect(tested({ by: { field: '-v' }, limit: 1 }).node.by).toMatchObject([{ field: '-v' }]);
});

it('warns that a stray word outranks all numbers, and rejects a list', () => {
  const step = tested({ by: 'x desc', limit: 1 });
  const { rows, rejected } = feed(step.open(), ofColumn(columnOf([5, 'n/a', [1]])));
  expect(rows).toEqual([{ x: 'n/a' }]);
  expect(step.warnings).toEqual([expect.stringContaining('"x" has both numbers and other text')]);
  expect(rejected.map(({ reason }) => reason)).toEqual(['x is [1], which has no place in an order']);
});
