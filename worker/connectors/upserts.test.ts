import { expect, test } from 'vitest';
import { DELETE } from '../../shared/batch/row-kinds.js';
import { changes } from '../../test/support/changes.js';
import { Upserts } from './upserts.js';

/** `-a` deletes the row of key a, and `+a` inserts one. */
const batchOf = (text) => changes(...text.split(' ').map(([sign, id]) => [sign, { user: { id } }]));
const textOf = (batches) =>
  batches
    .flatMap((batch) => batch.records().map(({ user }, row) => `${batch.kinds[row] === DELETE ? '-' : '+'}${user.id}`))
    .join(' ');

function upsertsBy(key, { delivery = 'exactly-once', attempt = 1, warn = () => {} } = {}) {
  return new Upserts({ id: 'out', delivery, changelog: { mode: 'retract' } }, key, {
    attempt,
    hasCheckpoints: true,
    warn,
  });
}

test.each([
  ['an update', ['-a +a'], ['+a', '']],
  ['updates that overlap', ['-a -b +b +a'], ['+b +a', '']],
  ['an update that is cut in two', ['+b -a', '+a'], ['', '+b +a', '']],
  ['a deletion, in its place', ['+a -b +c', '+d'], ['', '+a -b +c +d', '']],
  ['a deletion at a flush', ['-a +a -a'], ['', '+a -a']],
  ['no more than one batch of deletions', ['-a', '-b', '-c +b'], ['', '-a', '', '-c +b']],
])('passes on %s', (_, batches, expected) => {
  const upserts = upsertsBy(['user.id']);
  expect([...batches.map((text) => upserts.add(batchOf(text))), upserts.flush()].map(textOf)).toEqual(expected);
});

test('without a key, every row replaces the last', () => {
  expect(textOf(upsertsBy([]).add(batchOf('-a +b -b +c')))).toBe('+b +c');
});

test('tells keys apart that only look alike, and takes a missing one as null', () => {
  const upserts = upsertsBy(['k']);
  const deleted = [1, '[null]', true, { a: 1 }, undefined].map((k) => ['-', { k }]);
  upserts.add(changes(...deleted, ...['1', 'true', { a: 1 }, null].map((k) => ['+', { k }])));
  expect(upserts.flush()[0].records()).toEqual([1, '[null]', true, '1', 'true', { a: 1 }, null].map((k) => ({ k })));
});

test.each([
  ['at-least-once', 2, '-a', 1],
  ['at-least-once', 2, '-a +a', 0],
  ['at-least-once', 1, '-a', 0],
  ['exactly-once', 2, '-a', 0],
])('%s in attempt %d, given %s, warns %d times of rows that a crash left behind', (delivery, attempt, text, count) => {
  const warnings = [];
  const upserts = upsertsBy(['user.id'], { delivery, attempt, warn: (sentence) => warnings.push(sentence) });
  upserts.add(batchOf(text));
  upserts.flush();
  expect(warnings).toEqual(new Array(count).fill(expect.stringContaining('delivery: exactly-once')));
});

test.each([
  [[1, '2', 3], 1],
  [['true', false], 1],
  [[1, '9007199254740993', '007', 'a', null], 0],
  [['1', '2'], 0],
])('the keys %j, which a sink may not tell apart, get %d warnings', (keys, count) => {
  const warnings = [];
  const upserts = upsertsBy(['k'], { warn: (sentence) => warnings.push(sentence) });
  for (const k of keys) upserts.add(changes(['+', { k }]));
  expect(warnings).toEqual(new Array(count).fill(expect.stringContaining('"k" has values like both 1 and "1"')));
});
