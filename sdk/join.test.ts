import { expect, test } from 'vitest';
import { job, sinks, sources, watermarks, windows } from './index.js';
import { testJob } from './testing.js';

function start(options, also = () => {}) {
  const timed = { time: { field: 'ts', format: 'millis' }, watermark: watermarks.none() };
  const define = (flow) => {
    const [orders, payments] = ['orders', 'payments'].map((id) => flow.read(sources.http(timed)).named(id));
    const joined = orders.join(payments, { on: { id: 'order.id' }, ...options });
    joined.write(sinks.results()).named('out');
    also(joined);
  };
  return testJob(job('test', { parallelism: 2 }, define));
}

const PAID = { id: 'a', amount: 5, ts: 20 };
const UNPAID = { id: 'b', amount: 7, ts: 30 };
const PAYMENT = { order: { id: 'a' }, amount: 4, ts: 10 };
const PAIR = { left: PAID, right: PAYMENT };
const BOUNDS = { windowStart: 0, windowEnd: 1000 };

test.each([
  [{ between: ['-1s', 0] }, [PAIR]],
  [{ between: ['-1s', 0], kind: 'left' }, [PAIR, { left: UNPAID, right: null }]],
  [{ between: ['-1s', 0], kind: 'anti', where: 'right.amount >= left.amount' }, [PAID, UNPAID]],
  [{ window: windows.tumbling('1s') }, [{ ...PAIR, ...BOUNDS }]],
  [{ window: windows.tumbling('1s'), kind: 'semi' }, [PAID]],
  [{ window: windows.tumbling('1s'), select: { id: 'left.id' } }, [{ id: 'a', ...BOUNDS }]],
  [{ asOf: true, select: { owed: 'left.amount - right.amount' } }, [{ owed: 1 }]],
  [{ table: true, kind: 'anti' }, [UNPAID]],
  [{ ttl: '1h' }, [PAIR]],
])('join with %j, through a rescale', async (options, results) => {
  const run = await start(options);
  await run.push(PAYMENT, { source: 'payments' });
  await run.restart({ parallelism: 3 });
  await run.pushAll([PAID, UNPAID], { source: 'orders' });
  await run.end();
  expect(run.output()).toHaveLength(results.length);
  expect(run.output()).toEqual(expect.arrayContaining(results));
});

test('late records say which side they are of', async () => {
  const run = await start({ between: [0, '1s'] }, (joined) => joined.late.write(sinks.results()).named('tooLate'));
  await run.pushWatermark(100);
  await run.push(PAID, { source: 'orders' });
  await run.push(PAYMENT, { source: 'payments' });
  expect(run.output('tooLate')).toEqual([
    { side: 'left', record: PAID },
    { side: 'right', record: PAYMENT },
  ]);
});

test.each([
  [{ where: () => true }, 'take expressions as text'],
  [{ select: { id: ({ left }) => left.id } }, 'take expressions as text'],
  [{ on: { id: ({ order }) => order.id } }, 'Compute a key in a map()'],
])('a function is refused, and not left out (%#)', async (options, message) => {
  await expect(start(options)).rejects.toThrow(message);
});
