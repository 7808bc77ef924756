import { expect, it } from 'vitest';
import { Batch } from '../../../shared/batch/batch.js';
import type { Notation } from '../../../shared/batch/column.js';
import { stepUnderTest } from '../../../test/conformance/keyed-step.js';
import { columnOf, feed } from '../../../test/support/batches.js';
import { changes } from '../../../test/support/changes.js';

const joinOf = (options: object, edit = (node) => node) =>
  stepUnderTest({ joined: { type: 'join', left: 'events', right: 'others', on: 'key', ...options } }, { edit });

it.each([
  ['comma', '1.234,5', 'point', '1,234.25'],
  ['comma', '1.234,5', undefined, '1234.250'],
  [undefined, '1234.500', 'comma', '1.234,25'],
])("reads each side's numbers as its own file spells them: %s and %s", (...spelled) => {
  const batch = (notation: Notation, amount: string) =>
    Batch.ofColumns(1, Object.entries({ key: columnOf(['a']), amount: { ...columnOf([amount]), notation } }));
  const driver = joinOf({ where: 'right.amount < left.amount', select: { due: 'left.amount - right.amount' } }).open();
  feed(driver, batch(spelled[0], spelled[1]), 0);
  expect(feed(driver, batch(spelled[2], spelled[3]), 1).rows).toEqual([{ due: 0.25 }]);
});

it("follows a table's updates and deletions", () => {
  const join = joinOf({ table: true, kind: 'left', select: { v: 'right.v' } }, (node) => ({
    ...node,
    retracts: [false, true],
  }));
  let driver = join.open();
  const lookUp = () => feed(driver, [{ time: 0, record: { key: 'a' } }], 0).rows;
  feed(driver, changes(['+', { key: 'a', v: 1 }], ['-', { key: 'a', v: 1 }], ['+', { key: 'a', v: 2 }]), 1);
  feed(driver, changes(['-', { key: 'a', v: 1 }]), 1);
  expect(lookUp()).toEqual([{ v: 2 }]);
  feed(driver, changes(['+', { key: 'a', v: 3 }]), 1);
  expect([lookUp(), join.warnings]).toEqual([[{ v: 3 }], [expect.stringContaining('several rows with one key')]]);
  driver = join.open(driver.snapshot());
  feed(driver, changes(['-', { key: 'a', v: 3 }]), 1);
  expect(lookUp()).toEqual([{ v: 2 }]);
  feed(driver, changes(['-', { key: 'a', v: 2 }]), 1);
  expect(lookUp()).toEqual([{ v: null }]);
});

it('keeps the results of an update in one batch, and warns of a deletion that it cannot place', () => {
  const join = joinOf({}, (node) => ({ ...node, retracts: [false, true] }));
  const driver = join.open(undefined, undefined, 1);
  feed(driver, [{ time: 0, record: { key: 'a' } }], 0);
  feed(driver, changes(['+', { key: 'a', v: 1 }]), 1);
  const { batches } = feed(driver, changes(['-', { key: 'a', v: 1 }], ['+', { key: 'a', v: 2 }]), 1);
  expect([batches.map(({ length }) => length), join.warnings]).toEqual([[2], []]);
  expect(feed(driver, changes(['-', { key: 'a', v: 9 }]), 1).rows).toEqual([]);
  expect(join.warnings).toEqual([expect.stringContaining('does not hold')]);
});

it.each([
  [{ between: ['-1s', '2s'] }, 1 + 2000, 1 + 1000],
  [{ window: { type: 'sliding', size: '2s', slide: '1s' } }, 1999, 1999],
])('with %j, lets go of each record at the first watermark that allows it', (form, leftGoes, rightGoes) => {
  for (const [side, watermark] of [leftGoes, rightGoes].entries()) {
    const driver = joinOf(form).open();
    feed(driver, [{ time: 0, record: { key: 'a' } }, { watermark: watermark - 1 }], side);
    expect(driver.inspect().rows).toBe(1);
    feed(driver, [{ watermark }]);
    expect(driver.inspect()).toMatchObject({ rows: 0 });
  }
});

it('keeps only the versions that a record can still need', () => {
  const driver = joinOf({ asOf: true }).open();
  feed(driver, [...[1, 2, 3, 4].map((time) => ({ time, record: { key: 'a' } })), { watermark: 3 }], 1);
  expect(driver.inspect().rows).toBe(2);
});

it.each([{}, { between: [0, '1s'] }])(
  'with %j, a semi join of a hot key lets go of each left row at its first match',
  (form) => {
    const driver = joinOf({ ...form, kind: 'semi', where: 'right.n >= 100' }).open(undefined, undefined, 50);
    const many = Array.from({ length: 300 }, (_, n) => ({ time: 0, record: { key: 'a', n } }));
    const given = [0, 1, 0].map((side) => feed(driver, many, side).rows.length);
    expect([given, driver.inspect().rows]).toEqual([[0, 300, 300], 300]);
  },
);
