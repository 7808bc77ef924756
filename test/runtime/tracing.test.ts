import fc from 'fast-check';
import { expect, it } from 'vitest';
import { TraceLog } from '../../coordinator/trace/trace-log.js';
import { TRACE_BURST_ROWS, TRACE_ROWS_PER_SECOND } from '../../shared/protocol/trace.js';
import { cut, pieceSizes, records } from '../model/cases.js';
import { countingJob, ScriptedJob, timedSource } from '../support/scripted-job.js';

const single = (options = {}) => countingJob({ parallelism: 1, partitions: 1, ...options });

async function startTraced(document, filter = {}) {
  const job = await ScriptedJob.start(document);
  job.job.trace(filter);
  return job;
}

/** What the coordinator would show, for a job of one slot. */
async function traceOf(job: ScriptedJob) {
  await job.pass(200);
  const log = new TraceLog(job.clock, () => {});
  log.ask({});
  for (const update of job.job.traced) log.add('', update);
  return log.read(0);
}

const bounds = ({ start, end }) => `${start}-${end}`;
const table = ({ rows }) =>
  rows.map((row) => [row.eventTime, row.highestTime, row.watermark, row.windows.map(bounds).join(' '), row.outcome]);

it('shows each record of a batch with the watermark after it, and what became of it', async () => {
  const job = await startTraced(single({ watermark: { type: 'bounded', delay: '2s' }, allowedLateness: '5s' }));
  await job.send(0, 3000, 11_000, 9000, 12_000, 4000, 17_000, 5000, { key: 'a', ts: 'soon' });
  const trace = await traceOf(job);
  expect(table(trace)).toEqual([
    [null, null, null, '', 'rejected'],
    [3000, 3000, 999, '0-10000', 'fired'],
    [11_000, 11_000, 8999, '10000-20000', 'waiting'],
    [9000, 11_000, 8999, '0-10000', 'fired'],
    [12_000, 12_000, 9999, '10000-20000', 'waiting'],
    [4000, 12_000, 9999, '0-10000', 'fired-again'],
    [17_000, 17_000, 14_999, '10000-20000', 'waiting'],
    [5000, 17_000, 14_999, '0-10000', 'late'],
  ]);
  expect(trace.firings.map(({ cause, result }) => [cause, JSON.parse(result)])).toEqual([
    ['watermark', job.rows.out[0]],
    ['late-record', job.rows.out[1]],
  ]);
});

it('lists the sliding windows that took a record, and sessions as they merged', async () => {
  const sliding = await startTraced(single({ window: { type: 'sliding', size: '10s', slide: '5s' } }));
  await sliding.send(0, 12_000, 8000);
  expect(table(await traceOf(sliding)).map((row) => row[3])).toEqual(['5000-15000 10000-20000', '5000-15000']);

  const sessions = await startTraced(single({ window: { type: 'session', gap: '5s' }, watermark: { type: 'none' } }));
  await sessions.send(0, 1000, 9000, 5000);
  await sessions.end(0);
  const trace = await traceOf(sessions);
  expect(table(trace).map((row) => row.slice(3))).toEqual([
    ['1000-6000', 'fired'],
    ['9000-14000', 'fired'],
    ['1000-14000', 'fired'],
  ]);
  expect(trace.firings).toMatchObject([{ cause: 'end-of-input', window: { start: 1000, end: 14_000 } }]);
});

it('shows where a record went that met no window', async () => {
  const job = await startTraced({
    sources: { events: timedSource(1, { strict: true }) },
    steps: { kept: { type: 'filter', input: 'events', where: 'key == "a"' } },
    sinks: { out: { type: 'results', input: 'kept' }, tooLate: { type: 'results', input: 'events.late' } },
  });
  for (const record of [5000, { key: 'b', ts: 6000 }, 1000]) await job.send(0, record);
  const { rows } = await traceOf(job);
  expect(rows.map(({ node, outcome }) => `${outcome} ${node}`)).toEqual([
    'written out',
    'filtered kept',
    'late events',
  ]);
});

it('follows one key or a sample, from when it is asked for until it is ended', async () => {
  const batch = (from) => Array.from({ length: 100 }, (_, row) => ({ key: row % 10, ts: from + row }));
  const job = await ScriptedJob.start(single());
  await job.send(0, ...batch(0));
  job.job.trace({ key: '7' });
  await job.send(0, ...batch(100));
  job.job.trace({ sample: 0.02 });
  await job.send(0, ...batch(200));
  job.job.trace(null);
  await job.send(0, ...batch(300));
  const times = (await traceOf(job)).rows.map((row) => row.eventTime);
  expect(times).toEqual([107, 117, 127, 137, 147, 157, 167, 177, 187, 197, 200, 250]);
});

it('takes a bounded number of records, and counts the rest', async () => {
  const job = await startTraced(single());
  await job.send(0, ...new Array(TRACE_BURST_ROWS + 500).fill(1));
  expect(await traceOf(job)).toMatchObject({ rows: { length: TRACE_BURST_ROWS }, skipped: 500 });
  await job.pass(800);
  await job.send(0, ...new Array(TRACE_BURST_ROWS).fill(2));
  const { rows, skipped } = await traceOf(job);
  expect(rows.length + skipped).toBe(2 * TRACE_BURST_ROWS + 500);
  expect(rows.length - TRACE_BURST_ROWS).toBeGreaterThanOrEqual(0.8 * TRACE_ROWS_PER_SECOND);
  expect(rows.length - TRACE_BURST_ROWS).toBeLessThanOrEqual(1.2 * TRACE_ROWS_PER_SECOND);
});

it('changes no result, whenever it is switched on and off', async () => {
  const windows = [
    { type: 'tumbling', size: '7ms' },
    { type: 'sliding', size: '9ms', slide: '3ms' },
    { type: 'session', gap: '3ms' },
  ];
  const filters = fc.array(fc.constantFrom(null, {}, { sample: 0.3 }, { key: 'a' }), { minLength: 1, maxLength: 4 });
  const cases = fc.record({
    window: fc.constantFrom(...windows),
    allowedLateness: fc.constantFrom(0, '6ms'),
    parallelism: fc.constantFrom(1, 3),
    input: records({ origin: 0, tickMs: 1 }),
    sizes: pieceSizes,
    filters,
  });
  const property = fc.asyncProperty(cases, async ({ input, sizes, filters, ...options }) => {
    async function run(filters) {
      const job = await ScriptedJob.start(single({ ...options, watermark: { type: 'bounded', delay: '2ms' } }));
      for (const [turn, batch] of cut(input, sizes).entries()) {
        job.job.trace(filters[turn % filters.length]);
        job.queue(0, ...batch);
        // No tick passes, so a combiner still holds what it had when the trace begins.
        await job.pass(0);
      }
      await job.end(0);
      await job.job.cancel();
      const sorted = (rows) => rows.map((row) => JSON.stringify(row)).sort();
      const outcomes = job.job.traced.flatMap(({ entries }) => entries.flatMap((entry) => entry.row?.outcome ?? []));
      return { results: [sorted(job.rows.out), sorted(job.rows.tooLate)], outcomes };
    }
    const [plain, switched, whole] = [await run([null]), await run(filters), await run([{}])];
    expect(switched.results).toEqual(plain.results);
    expect(whole.results).toEqual(plain.results);
    expect(plain.outcomes).toEqual([]);
    expect(whole.outcomes).toHaveLength(input.length);
    expect(whole.outcomes.filter((outcome) => outcome === 'late')).toHaveLength(plain.results[1].length);
  });
  await fc.assert(property, { numRuns: 60, seed: 7 });
});

it('shows a record whose list is empty as filtered at unnest', async () => {
  const job = await startTraced({
    sources: { events: timedSource(1) },
    steps: { items: { type: 'unnest', input: 'events', field: 'list' } },
    sinks: { out: { type: 'results', input: 'items' } },
  });
  await job.send(0, { ts: 1, list: [] }, { ts: 2, list: [1, 2] }, { ts: 3, list: 7 });
  const { rows } = await traceOf(job);
  expect(rows.map(({ eventTime, node, outcome }) => `${eventTime} ${node} ${outcome}`).sort()).toEqual([
    '1 items filtered',
    '2 out written',
    '2 out written',
    '3 items rejected',
  ]);
});
