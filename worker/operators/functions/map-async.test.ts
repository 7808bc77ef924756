import { expect, test, vi } from 'vitest';
import { Batch } from '../../../shared/batch/batch.js';
import { systemClock } from '../../../shared/clock.js';
import { LocatedCode } from '../../code/node-code.js';
import { createMapAsync } from './map-async.js';

function start(call, { retries = 0, timeoutMs = null, ...resource } = {}) {
  const abort = new AbortController();
  const context = { clock: systemClock, signal: abort.signal, index: 0, log: { warn: vi.fn() }, warn: vi.fn() };
  const code = new LocatedCode('lookUp', { call, resource }, () => undefined);
  const backOff = vi.fn(async () => {});
  const operator = createMapAsync({ concurrency: 1, retries, timeoutMs }, code, context, backOff);
  const run = async (...records) => {
    for (const effect of operator.process(Batch.ofRecords(records), 0)) await effect.wait;
  };
  const end = () => (abort.abort(), operator.resources.close());
  return { ...context, backOff, run, end };
}

function refuse() {
  throw new TypeError('fetch failed', { cause: new Error('connect ECONNREFUSED') });
}

test('warns once, with the cause, of an outage that it waits for, and not of a hiccup', async () => {
  const [hiccup, outage] = [start(refuse, { retries: 3 }), start(refuse, { retries: 8 })];
  await hiccup.run({ id: 1 });
  await outage.run({ id: 1 }, { id: 2 });
  expect(hiccup.warn.mock.calls).toEqual([]);
  expect(outage.warn.mock.calls).toEqual([[expect.stringMatching(/5 times.*fetch failed: connect ECONNREFUSED/)]]);
});

test('makes no further call once the attempt is over', async () => {
  const call = vi.fn(refuse);
  const step = start(call, { retries: 8 });
  step.backOff.mockImplementationOnce(step.end);
  await step.run({ id: 1 });
  expect(call).toHaveBeenCalledTimes(1);
});

test('restarts the job if open outlasts the timeout, and closes what it opens after that', async () => {
  let finish;
  const close = vi.fn();
  const step = start(refuse, { timeoutMs: 1, open: () => new Promise((resolve) => (finish = resolve)), close });
  await expect(step.run({ id: 1 })).rejects.toMatchObject({
    message: 'lookUp failed: open took longer than its timeout of 1ms',
    fatal: false,
  });
  await step.end();
  finish('pool');
  await vi.waitFor(() => expect(close.mock.calls).toEqual([['pool']]));
});

test('logs a close that fails', async () => {
  const step = start((record) => record, { close: refuse });
  await step.run({ id: 1 });
  await step.end();
  expect(step.log.warn).toHaveBeenCalledWith({}, expect.stringContaining('close failed: fetch failed'));
});
