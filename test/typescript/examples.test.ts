/** Each example does what its opening comment says. */
import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import lateData from '../../examples/typescript/late-data.js';
import outOfOrder from '../../examples/typescript/out-of-order.js';
import parallel from '../../examples/typescript/parallel.js';
import periodic from '../../examples/typescript/periodic-generator.js';
import punctuated from '../../examples/typescript/punctuated-generator.js';
import sessions from '../../examples/typescript/sessions.js';
import silentSensor from '../../examples/typescript/silent-sensor.js';
import { testJob } from '../../sdk/testing.js';
import { parseLines } from '../support/cluster.js';

const first = { key: 'a', windowStart: 0, windowEnd: 3000 };

test.each([
  [
    outOfOrder,
    ['a,1000', 'a,12000', 'a,2000'],
    'a,13000',
    { key: 'a', start: 0, times: [1000, 2000], watermark: 2999 },
  ],
  [punctuated, ['a,1000', 'a,9000'], 'a,3000,!', { key: 'a', n: 1 }],
  [parallel, ['a,1000', 'a,3000'], 'a,4000', { ...first, n: 1, watermark: 2999 }],
])('$name', async (job, quiet, firing, result) => {
  const run = await testJob(job);
  await run.pushAll(quiet);
  expect(run.output()).toEqual([]);
  await run.push(firing);
  expect(run.output()).toEqual([result]);
});

test('late-data', async () => {
  const run = await testJob(lateData);
  await run.pushAll(['a,1000', 'a,3000', 'a,2000', 'a,5000', 'a,2500']);
  expect(run.output('dropping')).toEqual([{ way: 'drop', ...first, n: 1 }]);
  expect(run.output('allowing')).toEqual([1, 2].map((n) => ({ way: 'allow', ...first, n })));
  expect(run.output('aside')).toEqual([2000, 2500].map((ts) => ({ way: 'set aside', key: 'a', ts })));
});

test('periodic-generator, whose state outlives a restart', async () => {
  const run = await testJob(periodic);
  await run.pushAll(['a,2000', 'a,500']);
  await run.restart();
  await run.push('a,4499');
  await run.advanceClock('200ms');
  await run.push('a,4500');
  expect(run.output()).toEqual([]);
  await run.advanceClock('200ms');
  expect(run.output()).toEqual([{ ...first, n: 2, watermark: 2999 }]);
});

test('sessions', async () => {
  const run = await testJob(sessions);
  await run.pushAll(parseLines(readFileSync('examples/typescript/clicks.jsonl', 'utf8')));
  expect(run.take().sort((a, b) => a.minutes - b.minutes)).toEqual([
    { user: 'u1', minutes: 7, pages: ['/', '/cart', '/checkout'], bought: true },
    { user: 'u2', minutes: 20, pages: ['/pricing', '/docs'], bought: false },
  ]);
  await run.end();
  expect(run.take()).toEqual([{ user: 'u1', minutes: 0, pages: ['/orders'], bought: false }]);
});

test('silent-sensor', async () => {
  const run = await testJob(silentSensor);
  await run.pushAll([
    { sensor: 's1', at: 0 },
    { sensor: 's2', at: 0 },
    { sensor: 's2', at: 50_000 },
    { sensor: 's2', at: 70_000 },
  ]);
  expect(run.take()).toEqual([{ sensor: 's1', is: 'silent', lastSeen: 0 }]);
  await run.push({ sensor: 's1', at: 71_000 });
  expect(run.take()).toEqual([{ sensor: 's1', is: 'back', lastSeen: 71_000 }]);
  await run.advanceClock('1m');
  expect(run.take()).toEqual([]);
  await run.advanceClock('1h');
  expect(run.take().map(({ sensor, is }) => `${sensor} ${is}`)).toEqual(['s2 silent', 's1 silent']);
});
