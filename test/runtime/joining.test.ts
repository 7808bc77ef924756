/** Joins in a whole job: two sources, channels, a table that loads first, restores, and what the job says of them. */
import { describe, expect, test } from 'vitest';
import { explain } from '../../coordinator/explain/explain.js';
import { JobGraph } from '../../coordinator/explain/job-graph.js';
import { runtimeWarnings } from '../../coordinator/explain/warnings.js';
import { planJob } from '../../shared/job/plan-job.js';
import { inAnyOrder } from '../model/stream.js';
import { ScriptedJob, timedSource } from '../support/scripted-job.js';

const MINUTE = 60_000;
const select = { order: 'left.id', payment: 'right.ref' };

function jobOf(
  join: object,
  { payments = timedSource(2) as object, orders = timedSource(1) as object, steps = {} } = {},
) {
  const step = { type: 'join', left: 'orders', right: 'payments', on: { id: 'orderId' }, ...join };
  const sinks = { out: { type: 'results', input: Object.keys(steps).at(-1) ?? 'paid', delivery: 'at-least-once' } };
  return { parallelism: 2, sources: { orders, payments }, steps: { paid: step, ...steps }, sinks };
}

function explained(job: ScriptedJob) {
  const [plan, reports] = [planJob(job.document), job.job.report()];
  const warnings = runtimeWarnings(new JobGraph(plan, reports), () => ({ in: 0, rejected: 0 }));
  return explain({
    plan,
    reports,
    warnings,
    state: 'running',
    error: undefined,
    workers: [],
    nowMs: job.clock.nowMs(),
  });
}

const order = (id, ts = 0) => ({ id, ts });
const payment = (orderId, ts = 0) => ({ orderId, ts, ref: `p${orderId}` });

test('a number matches its plain spelling and no other, and stays as it was', async () => {
  const job = await ScriptedJob.start(jobOf({ between: [0, '1s'] }));
  await job.send(0, order(7), order(1.5), order('8'), order(9), order(null));
  await job.send('payments/0', payment('7'), payment('1.5'), payment(8), payment('009'), payment(null));
  expect(inAnyOrder(job.rows.out.map(({ left, right }) => [left.id, right.orderId]))).toEqual(
    inAnyOrder([
      [7, '7'],
      [1.5, '1.5'],
      ['8', 8],
    ]),
  );
});

test('an unmatched record reaches a window downstream in time, and a late one leaves with its side', async () => {
  const window = { type: 'tumbling', size: '1s' };
  const unpaid = { type: 'window', input: 'paid', window, aggregates: { n: 'count()' } };
  const document = jobOf({ between: [0, '15m'], kind: 'anti' }, { steps: { unpaid } });
  const late = { type: 'results', input: 'paid.late', delivery: 'at-least-once' };
  const job = await ScriptedJob.start({ ...document, sinks: { ...document.sinks, late } });
  for (const time of [999, 15 * MINUTE, 15 * MINUTE + 1000, 16 * MINUTE]) {
    await job.send(0, order(time, time));
    for (const partition of [0, 1]) await job.send(`payments/${partition}`, payment('other', time));
  }
  await job.send('payments/0', payment(999, 1000));
  expect(job.rows.out).toEqual([{ windowStart: 0, windowEnd: 1000, n: 1 }]);
  expect(job.rows.late).toEqual([{ side: 'right', record: payment(999, 1000) }]);
});

test('a pair on which an expression fails is rejected, and its record counts as unmatched', async () => {
  const job = await ScriptedJob.start(jobOf({ between: [0, 0], kind: 'left', where: 'right.ref > 1', select }));
  await job.send(0, order(1));
  await job.send('payments/0', payment(1));
  await job.end(0, 'payments/0', 'payments/1');
  expect(job.rows.out).toEqual([{ order: 1, payment: null }]);
  expect(job.subtasks('paid').flatMap(({ rejectedSamples }) => rejectedSamples)).toMatchObject([
    { raw: '{"left":{"id":1},"right":{"ref":"p1"}}', reason: expect.stringContaining('not a number') },
  ]);
});

test('ttl forgets a key that has been quiet on both sides, also across a restore', async () => {
  const job = await ScriptedJob.start(jobOf({ ttl: '10s', select }));
  await job.send(0, order(1), order(2));
  await job.pass(6000);
  await job.send('payments/0', payment(2));
  await job.start({ restore: await job.checkpoint(), parallelism: 3 });
  await job.pass(6000);
  await job.send('payments/0', payment(1), payment(2));
  expect(job.rows.out).toEqual(new Array(2).fill({ order: 2, payment: 'p2' }));
});

describe('a table that ends', () => {
  // The scripted source takes its place.
  const payments = { type: 'generator', count: 1, partitions: 2 };
  const options = { table: true, kind: 'left', on: { id: 'key' }, select: { order: 'left.id', paid: 'right.value' } };
  const untimed = { type: 'http' };

  test.each([
    ['timed', timedSource(1)],
    ['untimed', untimed],
  ])('is read whole before any match of %s records, through a rescale', async (_, orders) => {
    const job = await ScriptedJob.start(jobOf(options, { orders, payments }));
    await job.send(0, order('a', 1), order('b', 2), order('c', 3));
    await job.send('payments/0', { key: 'a', value: 1, ts: 0 });
    await job.end('payments/0');
    expect(explained(job).summary).toBe(
      'Nothing is wrong: paid is waiting for partition 1 of payments (its right side) to be read to its end, as a table is before any match.',
    );
    await job.start({ restore: await job.checkpoint(), parallelism: 3 });
    await job.send('payments/1', { key: 'a', value: 2, ts: 0 }, { key: 'b', value: 3, ts: 0 });
    expect(job.rows.out).toEqual([]);
    await job.end('payments/1');
    await job.start({ restore: await job.checkpoint(), parallelism: 1 });
    await job.send(0, order('b', 4));
    expect(inAnyOrder(job.rows.out.map(({ order, paid }) => `${order}${paid}`))).toEqual(
      inAnyOrder(['a2', 'b3', 'b3', 'cnull']),
    );
    expect(explained(job).diagnosis).toBe('fine');
  });

  test('is not paused for running ahead of the source that waits for it', async () => {
    const drifting = { ...payments, watermark: { type: 'monotonic', maxDrift: '1s' } };
    const job = await ScriptedJob.start(jobOf(options, { payments: drifting }));
    await job.send(0, order('a'));
    for (const value of [1, 2, 3]) await job.send('payments/0', { key: 'a', value, ts: value * MINUTE });
    await job.end('payments/0', 'payments/1');
    expect(job.rows.out).toEqual([{ order: 'a', paid: 3 }]);
  });

  test('is read to its end by a drain, and warns of a key that it has twice', async () => {
    const job = await ScriptedJob.start(jobOf(options, { payments }));
    await job.send(0, order('a'));
    const stopped = job.job.checkpoint('drain');
    for (const value of [1, 2]) await job.send('payments/0', { key: 'a', value, ts: 0 });
    await job.end('payments/0', 'payments/1');
    await stopped;
    expect(job.rows.out).toEqual([{ order: 'a', paid: 2 }]);
    expect(explained(job).warnings).toEqual([expect.stringContaining('several rows with one key, such as "a"')]);
  });

  test('holds the other source back while it has data to read', async () => {
    const job = await ScriptedJob.start(jobOf(options, { payments }));
    job.partition('payments/0').atEnd = 'pending';
    await job.send('payments/0', { key: 'a', value: 1, ts: 0 });
    await job.send(0, order('a'));
    expect(job.count('orders', 'in')).toBe(0);
    await job.end('payments/0', 'payments/1');
    await job.pass(200);
    expect(job.rows.out).toEqual([{ order: 'a', paid: 1 }]);
  });
});

test('a version that comes late is warned of', async () => {
  const job = await ScriptedJob.start(jobOf({ asOf: true }, { payments: timedSource(1) }));
  await job.send(0, order(1, 500), order(2, 9000));
  await job.send('payments/0', payment(1, 9000), payment(1, 400));
  expect(explained(job).warnings).toEqual([expect.stringContaining('keeps the version before it')]);
  expect(explained(job).notes.join()).toContain("A pair needs equal keys, and a right time at or before the left's.");
});

test('a table that goes on holds back no watermark, and not the last window either', async () => {
  const counts = {
    type: 'window',
    input: 'paid',
    window: { type: 'tumbling', size: '1s' },
    aggregates: { n: 'count()' },
  };
  const job = await ScriptedJob.start(jobOf({ table: true }, { payments: { type: 'http' }, steps: { counts } }));
  await job.send('payments/0', payment(1));
  await job.send(0, order(1, 0), order(1, 1500));
  expect(job.rows.out).toEqual([{ windowStart: 0, windowEnd: 1000, n: 1 }]);
  expect(explained(job).blockers.map(({ node }) => node)).toEqual(['orders']);
  await job.end(0);
  expect(job.rows.out).toHaveLength(2);
});

describe('explain', () => {
  test('names the side and the partition that hold a join back', async () => {
    const job = await ScriptedJob.start(jobOf({ between: [0, '1m'], kind: 'left' }));
    await job.send(0, order(1), order(2, 5 * MINUTE));
    await job.send('payments/0', payment(3, 5 * MINUTE));
    await job.send('payments/1', payment(4, 1000));
    const { summary, blockers } = explained(job);
    expect(summary).toContain('paid is waiting for partition 1 of payments (its right side), which is 5 min behind');
    expect(blockers).toMatchObject([
      { node: 'payments', partition: 1, needsTimestamp: MINUTE + 2, join: { node: 'paid', side: 'right' } },
    ]);
  });

  test('advises bounds from the records that just missed, and keeps its counts through a rescale', async () => {
    const job = await ScriptedJob.start(jobOf({ between: [0, '15m'] }, { payments: timedSource(1) }));
    const ids = Array.from({ length: 100 }, (_, id) => id);
    await job.send(0, ...ids.map((id) => order(id)), order('next', 20 * MINUTE));
    await job.send('payments/0', ...ids.slice(8).map((id) => payment(id, MINUTE)), payment('next', 20 * MINUTE));
    await job.send('payments/0', ...ids.slice(1, 8).map((id) => payment(id, 21 * MINUTE + 1000 * id)));
    expect(explained(job).notes[0]).toBe(
      'paid: 8% of orders found no match in payments; a bound of 22m would have matched most of them, as in between: [0s, 22m].',
    );
    for (const parallelism of [5, 3]) {
      await job.start({ restore: await job.checkpoint(), parallelism });
      const total = (count) => job.subtasks('paid').reduce((sum, { keyedState }) => sum + keyedState.join[0][count], 0);
      expect([total('arrived'), total('matched'), total('unmatched')]).toEqual([101, 93, 8]);
    }
  });

  test.each([
    [[payment(17)], 'left keys look like "A-17", right keys like "17"'],
    [[{ ts: 0 }], 'orderId is null or missing in every record of payments'],
    [[], 'no record has come from payments'],
  ])('says why nothing has matched: %j', async (payments, why) => {
    const job = await ScriptedJob.start(jobOf({ between: [0, '1m'] }));
    await job.send(0, order('A-17'));
    await job.send('payments/0', ...payments);
    await job.end(0, 'payments/0', 'payments/1');
    const { notes, warnings } = explained(job);
    expect(notes[0]).toBe(`paid: Nothing has matched: ${why}.`);
    expect(warnings.includes(notes[0])).toBe(why.includes('look like'));
  });
});

test('a trace follows each record of a join to its end, and says why', async () => {
  const job = await ScriptedJob.start({
    ...jobOf({ between: [0, '1s'], where: 'right.ref != "p3"' }, { payments: timedSource(1) }),
    parallelism: 1,
  });
  job.job.trace({});
  await job.send(0, order(1), order(2), order(3), order(null), order(9, 5000));
  await job.send('payments/0', payment(1, 500), payment(3, 500), payment(8, 5000), payment(2, 700));
  await job.pass(500);
  const rows = job.job.traced.flatMap(({ entries }) => entries.map(({ row }) => row));
  const story = (key) => rows.filter((row) => row.key === key).map(({ outcome, reason }) => [outcome, reason]);
  const span = 'right record of its key from 1970-01-01 00:00:00 to 1970-01-01 00:00:01';
  expect(story('1').map(([outcome]) => outcome)).toEqual(['kept', 'matched', 'matched']);
  expect(story('2')).toEqual([
    ['kept', `it waits for a ${span}`],
    ['unmatched', `there was no ${span}`],
    ['late', 'its time, 1970-01-01 00:00:00.700, is below the watermark, 1970-01-01 00:00:04.999'],
  ]);
  expect(story('3')).toContainEqual([
    'unmatched',
    'its key was there on the other side, but not with right.ref != "p3"',
  ]);
  expect(rows.map(({ reason }) => reason)).toContain('its key is null, which matches nothing');
});
