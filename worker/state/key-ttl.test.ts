import { expect, it } from 'vitest';
import { DueQueue } from './due-queue.js';
import { KeyTtl } from './key-ttl.js';
import { NONE } from './lists.js';

const at = (nowMs, ttlMs) => new KeyTtl(ttlMs, { nowMs: () => nowMs }, new DueQueue());

function takeExpired(ttl, nowMs) {
  const keys = [];
  for (let key; (key = ttl.firstExpired(nowMs)) !== NONE; ttl.forget(key)) keys.push(key);
  return keys;
}

it('counts from the last record of a key, even on a clock that starts at zero', () => {
  const ttl = at(0, 10);
  for (const key of [0, 1, 2]) ttl.touch(key);
  ttl.touch(1, 5);
  ttl.forget(2);
  expect([9, 10, 14, 15].map((nowMs) => takeExpired(ttl, nowMs))).toEqual([[], [0], [], [1]]);
  expect(ttl.bytes).toBe(0);
});

it.each([
  ['a shorter ttl counts from the saved time', 100, 30, 35],
  ['a new ttl counts from the restore', null, 30, 50],
  ['a ttl that is removed forgets nothing', 100, null, Infinity],
])('after a restore, %s', (_, beforeMs, afterMs, dueMs) => {
  const before = at(5, beforeMs);
  before.touch(0);
  before.touch(1);
  const after = at(20, afterMs);
  after.touch(0);
  after.load(before.save());
  expect(after.firstDueMs).toBe(dueMs);
  // The step did not load key 1.
  expect(takeExpired(after, 1000)).toEqual(afterMs === null ? [] : [0]);
});
