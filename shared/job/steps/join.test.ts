import { expect, test } from 'vitest';
import { planJob } from '../plan-job.js';
import { stepKind } from './kinds.js';

const timed = { type: 'http', time: { field: 'ts' }, watermark: { type: 'monotonic' } };
const totals = (input: string, key: string | string[]) => ({
  type: 'aggregate',
  input,
  key,
  aggregates: { n: 'count()' },
});
const postgres = { type: 'postgres', url: 'postgres://db', table: 't' };

function plan(join: object, { steps = {}, payments = timed as object, sink = { type: 'print' } as object } = {}) {
  const paid = { type: 'join', left: 'orders', right: 'payments', on: 'id', ...join };
  const sinks = { out: { input: 'paid', ...sink } };
  return planJob({ parallelism: 2, sources: { orders: timed, payments }, steps: { ...steps, paid }, sinks });
}
const nodeOf = ({ nodes }, id: string) => nodes.find((node) => node.id === id);

test.each([
  [{ on: undefined }, 'steps.paid.on: '],
  [{ on: {} }, 'write [] to match every record'],
  [{ between: '15m' }, 'Must be two durations'],
  [{ between: ['15m', 0] }, 'The lower bound comes first: [0s, 15m]'],
  [{ between: [0, 15] }, '15 has no unit'],
  [{ between: [0, '1m'], table: true }, 'Use either "between" or "table"'],
  [{ asOf: true, ttl: '1h' }, 'it takes no ttl'],
  [{ asOf: true, kind: 'full' }, 'its kinds are inner, left'],
  [{ table: true, kind: 'right' }, 'its kinds are inner, left, semi, anti'],
  [{ window: { type: 'count', size: 5 } }, 'steps.paid.window'],
  [{ where: 'amount > 1' }, 'Say which side "amount" is of: left.amount or right.amount.'],
  [{ kind: 'semi', select: { id: 'left.id' } }, 'gives the left record as it is'],
  [{ window: { type: 'tumbling', size: '1m' }, select: { windowEnd: 'left.ts' } }, 'has windowEnd already'],
  [{ left: 'sums', between: [0, '1m'] }, 'steps.paid.left: Its input is an updating stream'],
  [{ right: 'sums', asOf: true }, 'needs every version with its time'],
  [{ right: 'sums', table: true }, 'are named by [id, day], so several could match'],
  [{ right: 'sums', select: { n: 'right.m' } }, 'The records have no field "m"'],
])('%j is refused', (join, message) => {
  const steps = Object.values(join).includes('sums') ? { sums: totals('payments', ['id', 'day']) } : {};
  expect(() => plan(join, { steps })).toThrow(message);
});

test('a side with no watermarks is named', () => {
  expect(() => plan({ asOf: true }, { payments: { type: 'http' } })).toThrow(
    /paid.right: No watermark comes from "payments"/,
  );
});

test.each([
  [{}, ['grows without end']],
  [{ ttl: '1h' }, []],
  [{ between: [0, '1m'] }, []],
  [{ window: { type: 'sliding', size: '2s', slide: '1s' }, kind: 'anti' }, ['Its windows overlap']],
  [{ table: true }, ['"payments", which need not end']],
])('%j has the warnings %j', (join, warnings) => {
  expect(plan(join).warnings).toEqual(warnings.map((text) => expect.stringContaining(text)));
});

test('a table that ends needs no time, and no warning', () => {
  expect(plan({ table: true }, { payments: { type: 'file', path: 'rates.csv' } }).warnings).toEqual([]);
});

test('each side is read, and kept, only as far as its fields are used', () => {
  const planned = plan({ between: [0, '1m'], where: 'right.sum > left.due', select: { who: 'left.user.name' } });
  expect(nodeOf(planned, 'paid').inputs.map(({ fields }) => fields)).toEqual([['due', 'user.name'], ['sum']]);
  expect(nodeOf(planned, 'payments').fields.toSorted()).toEqual(['id', 'sum', 'ts']);
});

test.each([
  [{}, 'append'],
  [{ kind: 'left' }, 'retract'],
  [{ kind: 'left', between: [0, '1m'] }, 'append'],
])('the results of %j are of the mode %s', (join, mode) => {
  expect(nodeOf(plan(join), 'out').changelog.mode).toBe(mode);
});

test("a sink takes its key from the sides', unless an update could pass its own deletion", () => {
  const join = { left: 'a', right: 'b', kind: 'left', select: { id: 'left.id', n: 'right.n' } };
  const steps = { a: totals('orders', 'id'), b: totals('payments', 'id') };
  expect(nodeOf(plan(join, { steps, sink: postgres }), 'out').connector.key).toEqual(['id']);
  expect(() => plan({ ...join, on: { n: 'id' } }, { steps, sink: postgres })).toThrow('reach it by two ways');
});

test.each([
  [{ between: [0, '2m'] }, ['between']],
  [{ between: undefined, asOf: true }, ['']],
  [{ kind: 'left' }, ['kind']],
  [{ left: 'payments', right: 'orders' }, ['']],
  [{ select: { a: 'left.a', c: 'right.c' } }, ['right']],
  [{ select: undefined }, ['left', 'right']],
  [{ select: { renamed: 'left.a.inner' }, where: 'right.b > 1' }, []],
])('after the edit %j, its state conflicts at %j', (edit, paths) => {
  const join = { between: [0, '1m'], select: { a: 'left.a', b: 'right.b' } };
  const [before, after] = [join, { ...join, ...edit }].map((options) => nodeOf(plan(options), 'paid'));
  expect(
    stepKind(after)
      .state!.conflicts(before, after)
      .map(({ path }) => path.join()),
  ).toEqual(paths);
});

test('a window that may fire twice is warned of', () => {
  const window = { type: 'tumbling', size: '1m' };
  const steps = {
    counts: { type: 'window', input: 'orders', key: 'id', window, early: '1s', aggregates: { n: 'count()' } },
  };
  expect(plan({ left: 'counts', between: [0, '1m'] }, { steps }).warnings).toEqual([
    expect.stringContaining('matched twice'),
  ]);
});
