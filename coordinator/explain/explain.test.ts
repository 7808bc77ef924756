import { describe, expect, it } from 'vitest';
import { planJob } from '../../shared/job/plan-job.js';
import { DISORDER_BUCKETS, measureDisorder } from '../../shared/time/disorder.js';
import { FINAL_WATERMARK } from '../../shared/time/watermark.js';
import { explain } from './explain.js';

const NOW = 1_000_000;
const bounded = { type: 'bounded', delay: '5s' };
const tumbling = (input, size = '10s') => ({
  type: 'window',
  input,
  key: 'key',
  window: { type: 'tumbling', size },
  aggregates: { n: 'count()' },
});
const source = (watermark) => ({ type: 'http', partitions: 2, time: { field: 'ts' }, watermark });

function jobWith(watermark: object = bounded, more = {}) {
  return {
    name: 'test',
    sources: { events: source(watermark) },
    steps: { counts: tumbling('events') },
    sinks: { out: { type: 'results', input: 'counts' } },
    ...more,
  };
}

const lowest = (inputs) =>
  inputs.some((input) => input.watermark === null) ? null : Math.min(...inputs.map((input) => input.watermark));

function subtask(name, inputs = [], fields = {}) {
  const [node, index] = name.split('/');
  return {
    node,
    index: Number(index),
    ...{ in: 1, out: 1, late: 0, rejected: 0, lateSamples: [], rejectedSamples: [] },
    ...{ state: 'active', backpressured: false, backpressuredMs: 0, watermark: lowest(inputs) },
    inputs: inputs.map((input) => ({
      from: `${input.node}/${input.index}`,
      watermark: input.watermark,
      state: input.state,
    })),
    ...fields,
  };
}

function partition(id, watermark, fields = {}) {
  const hasRead = watermark !== null;
  const read = {
    in: Number(hasRead),
    rejected: 0,
    rejectedInARow: 0,
    highestTime: watermark,
    lastRecordAt: hasRead ? NOW : null,
  };
  return { id, watermark, state: 'active', hasBacklog: false, paused: null, ...read, ...fields };
}

function reader(partitions, fields = {}, name = 'events/0') {
  const total = (count) => partitions.reduce((sum, each) => sum + each[count], 0);
  return subtask(name, [], {
    partitions,
    watermark: lowest(partitions),
    in: total('in'),
    rejected: total('rejected'),
    ...fields,
  });
}

/** A window subtask, with one window open if it is given an end. */
function windows(inputs, end?: number, fields = {}, name = 'counts/0') {
  const open = end === undefined ? [] : [{ start: end - 10_000, end, keys: 1 }];
  const keyedState = {
    openWindows: open.length,
    bytes: 0,
    nextFiring: end === undefined ? null : end - 1,
    windows: open,
  };
  return subtask(name, inputs, { keyedState, ...fields });
}

function explainJob(job, reports, more = {}) {
  const workers = [{ threads: 2 }];
  return explain({
    plan: planJob(job),
    state: 'running',
    error: undefined,
    reports,
    warnings: [],
    workers,
    nowMs: NOW,
    ...more,
  });
}

/** The usual job, with [0 s, 10 s) open behind these partitions. */
function explainPartitions(partitions, watermark: object = bounded, sourceFields = {}) {
  const events = reader(partitions, sourceFields);
  return explainJob(jobWith(watermark), [events, windows([events], 10_000)]);
}

describe('a partition that holds a window back', () => {
  it('has had no record', () => {
    expect(explainPartitions([partition(0, 20_000), partition(1, null)])).toEqual({
      diagnosis: 'no-records',
      summary:
        'counts is waiting for partition 1 of events, which has had no record yet. Send it a record or set idleAfter.',
      waiting: { node: 'counts', window: { start: 0, end: 10_000 }, watermark: null, needsWatermark: 9999 },
      blockers: [
        { node: 'events', subtask: 0, partition: 1, reason: 'no-records', watermark: null, needsTimestamp: 15_000 },
      ],
      warnings: [],
      notes: [],
    });
  });

  it.each([
    [
      'has had no record either',
      [partition(0, 20_000), partition(1, null), partition(2, null)],
      'partition 2 of events',
    ],
    ['has fallen behind too', [partition(0, 20_000), partition(1, 100), partition(2, 200)], 'partition 2 of events'],
    [
      'is silent, but not one that flows',
      [partition(0, 5000), partition(1, null), partition(2, 100, { lastRecordAt: NOW - 60_000 })],
      'partition 2 of events',
    ],
    [
      'is one of many',
      [0, 1, 2, 3, 4, 5, 6].map((id) => partition(id, id === 6 ? 20_000 : null)),
      'partition 1 of events, partition 2 of events, partition 3 of events and 2 others',
    ],
  ])('is named with another that %s', (_, partitions, others) => {
    expect(explainPartitions(partitions).summary.split('. ').at(-1)).toBe(`counts is also waiting for ${others}.`);
  });

  it('is not told to set an option that it has, or cannot have', () => {
    const partitions = [partition(0, 20_000), partition(1, null)];
    expect(explainPartitions(partitions, { ...bounded, idleAfter: '1m' }).summary).toMatch(/wait 1 min for idleAfter/);
    expect(explainPartitions(partitions, { ...bounded, strict: true }).summary).toMatch(
      /replace strict with idleAfter/,
    );
  });

  it('is slow', () => {
    const { diagnosis, summary, blockers } = explainPartitions([partition('a.csv', 60_000), partition('b.csv', 2000)]);
    expect(diagnosis).toBe('slow-partition');
    expect(summary).toMatch(/waiting for "b.csv" of events, which is 58 s behind "a.csv" of events. .* set idleAfter/);
    expect(blockers).toMatchObject([{ partition: 'b.csv', reason: 'behind', watermark: 2000 }]);
  });

  it('is not opened yet, which is not the same as having no records', () => {
    const { summary, blockers } = explainPartitions([partition(0, 60_000), partition(1, null, { hasBacklog: true })]);
    expect(blockers).toMatchObject([{ partition: 1, reason: 'behind' }]);
    expect(summary).toMatch(/working through a backlog/);
  });

  it('has gone quiet', () => {
    const { diagnosis, summary } = explainPartitions([partition(0, 2000, { lastRecordAt: NOW - 120_000 })]);
    expect(diagnosis).toBe('quiet');
    expect(summary).toMatch(
      /has had no record for 2 min. It needs a record of 1970-01-01 00:00:15 \(15000\).*Set advanceAfter/,
    );
  });

  it('is idle, like all the others', () => {
    const idle = { state: 'idle' };
    const { diagnosis, blockers } = explainPartitions(
      [partition(0, 2000, idle), partition(1, 3000, idle)],
      bounded,
      idle,
    );
    expect(diagnosis).toBe('quiet');
    expect(blockers.map((blocker) => blocker.partition)).toEqual([0, 1]);
  });

  it('rejects every record', () => {
    const rejectedSamples = [{ raw: 'a,soon', reason: '"soon" is not a time', partition: 1, position: 3 }];
    const partitions = [partition(0, 20_000), partition(1, null, { in: 3, rejected: 3 })];
    const { diagnosis, summary, blockers } = explainPartitions(partitions, bounded, { rejectedSamples });
    expect(diagnosis).toBe('all-rejected');
    expect(summary).toMatch(
      /partition 1 of events, which has rejected every record. The latest: "soon" is not a time. /,
    );
    expect(blockers).toMatchObject([{ partition: 1, reason: 'all-rejected' }]);
  });

  it('is paused for drift from a source that feeds something else', () => {
    const watermark = { ...bounded, maxDrift: '1s' };
    const job = jobWith(watermark, {
      sources: { events: source(watermark), other: source(watermark) },
      sinks: { out: { type: 'results', input: 'counts' }, rest: { type: 'discard', input: 'other' } },
    });
    const events = reader([partition(0, 5000, { paused: 'drift' })]);
    const answer = explainJob(job, [events, reader([partition(0, 1000)], {}, 'other/0'), windows([events], 10_000)]);
    expect(answer).toMatchObject({ diagnosis: 'paused', blockers: [{ node: 'events', reason: 'paused' }] });
    expect(answer.summary).toMatch(/paused: it is more than maxDrift \(1 s\) ahead of partition 0 of other/);
    expect(answer.notes).toEqual(['maxDrift has paused 1 partition of events.']);
  });

  it('is never one that is idle, has ended, or is catching up after idleness', () => {
    const partitions = [partition(0, 100, { state: 'idle' }), partition(1, 200, { state: 'ended' }), partition(2, 300)];
    const { blockers } = explainPartitions([...partitions, partition(3, 5000)], bounded, { watermark: 5000 });
    expect(blockers.map((blocker) => blocker.partition)).toEqual([3]);
  });

  it.each([
    [{ type: 'bounded', delay: '5s' }, 15_000],
    [{ type: 'monotonic' }, 10_000],
    [{ type: 'legacy', delay: '5s' }, 14_999],
    [{ type: 'punctuated', when: 'last', delay: '1s' }, 10_999],
    [{ type: 'none' }, null],
  ])('under %j needs the time %s', (watermark, needsTimestamp) => {
    expect(explainPartitions([partition(0, null, { in: 1 })], watermark).blockers).toMatchObject([{ needsTimestamp }]);
  });
});

describe('backpressure', () => {
  const held = { backpressured: true };
  const events = reader([partition(0, 2000, { hasBacklog: true })], held);

  it('names the slow sink', () => {
    const counts = windows([events], 10_000, held);
    const answer = explainJob(jobWith(), [events, counts, subtask('out/0', [counts], { ...held, waitsOutside: true })]);
    expect(answer).toMatchObject({ diagnosis: 'backpressure', blockers: [{ node: 'events', reason: 'backpressure' }] });
    expect(answer.summary).toMatch(/the sink out takes rows too slowly/);
  });

  it('names the step that cannot keep up, and asks for workers if subtasks share threads', () => {
    const reports = [events, windows([events], 10_000)];
    expect(explainJob(jobWith(bounded, { parallelism: 2 }), reports).summary).toMatch(
      /counts cannot keep up. Raise its/,
    );
    const crowded = explainJob(jobWith(bounded, { parallelism: 8 }), reports);
    expect(crowded.diagnosis).toBe('too-few-workers');
    expect(crowded.summary).toMatch(/8 subtasks share 2 threads on 1 worker. Add workers/);
  });

  it('is the reason when the watermark has been made, and waits in a full channel', () => {
    const ahead = reader([partition(0, 20_000)], held);
    const { blockers } = explainJob(jobWith(), [ahead, windows([events], 10_000)]);
    expect(blockers).toMatchObject([{ node: 'events', reason: 'backpressure', needsTimestamp: null }]);
  });
});

describe('the way upstream', () => {
  it('leads through steps, unions and chained windows, to blockers that come worst first', () => {
    const job = jobWith(bounded, {
      sources: { events: source(bounded), other: source({ type: 'monotonic' }) },
      steps: {
        kept: { type: 'filter', input: ['events', 'other'], where: 'true' },
        small: tumbling('kept', '1s'),
        counts: tumbling('small'),
      },
    });
    const events = reader([partition(0, 4000), partition(1, 30_000)]);
    const other = reader([partition(0, 3000)], {}, 'other/0');
    const kept = subtask('kept/0', [events, other]);
    const small = windows([kept], 31_000, {}, 'small/0');
    const { waiting, blockers } = explainJob(job, [windows([small], 10_000), small, kept, other, events]);
    expect(waiting.node).toBe('counts');
    expect(blockers).toMatchObject([
      { node: 'other', partition: 0, needsTimestamp: 10_000 },
      { node: 'events', partition: 0, needsTimestamp: 15_000 },
    ]);
  });

  const stampedJob = jobWith(undefined, {
    sources: { events: source(undefined) },
    steps: {
      kept: { type: 'filter', input: 'events', where: 'false' },
      stamped: { type: 'watermark', input: 'kept', watermark: bounded },
      counts: tumbling('stamped'),
    },
  });
  function starved(events, keptFields) {
    const kept = subtask('kept/0', [events], keptFields);
    const stamped = subtask('stamped/0', [kept], { in: 0 });
    return explainJob(stampedJob, [events, kept, stamped, windows([stamped], undefined, { in: 0 })]);
  }

  it('goes on past a starved watermark step, to say where the records stop', () => {
    const events = reader([partition(0, null, { in: 5 })]);
    expect(starved(reader([partition(0, null)]), { in: 0 }).summary).toMatch(/check that something writes to events/);
    expect(starved(events, { in: 5, out: 0 }).summary).toMatch(/kept has let none of its records through/);
    expect(starved(events, { in: 5, out: 0, rejected: 5 })).toMatchObject({
      diagnosis: 'all-rejected',
      blockers: [{ node: 'kept', reason: 'all-rejected' }],
    });
  });
});

describe('nothing wrong', () => {
  it('is said of partitions that flow side by side', () => {
    const { diagnosis, summary } = explainPartitions([partition(0, 9500), partition(1, 10_100)]);
    expect(diagnosis).toBe('fine');
    expect(summary).toBe(
      'Nothing is wrong: counts is waiting for partition 0 of events to read a record of 1970-01-01 00:00:15 (15000) or later.',
    );
  });

  it('has no blockers when no window is open', () => {
    const events = reader([partition(0, 20_000)]);
    expect(explainJob(jobWith(), [events, windows([events])])).toMatchObject({
      diagnosis: 'fine',
      waiting: null,
      blockers: [],
    });
  });
});

describe('a job that is not running', () => {
  it.each([
    [{ state: 'pending', workers: [] }, 'too-few-workers', /the cluster has none. Start one/],
    [{ state: 'restarting', error: 'Worker w1 was lost' }, 'not-running', /restarting: Worker w1 was lost\.$/],
    [{ state: 'failed', error: 'No such file.' }, 'not-running', /has failed: No such file\.$/],
    [{ state: 'cancelled' }, 'not-running', /will not fire/],
    [{ state: 'finished' }, 'fine', /every window has fired/],
  ])('%j', (more, diagnosis, summary) => {
    expect(explainJob(jobWith(), [], more)).toMatchObject({
      diagnosis,
      summary: expect.stringMatching(summary),
      blockers: [],
    });
  });

  it('is not called fine if it finished by rejecting everything', () => {
    const events = reader([partition(0, FINAL_WATERMARK, { in: 2, rejected: 2 })]);
    expect(explainJob(jobWith(), [events], { state: 'finished' }).diagnosis).toBe('all-rejected');
  });
});

it('says what delay would have kept the late records', () => {
  const histogram = new Float64Array(DISORDER_BUCKETS);
  const times = Float64Array.from({ length: 1000 }, (_, row) => (row < 969 ? 20_000 : 9000));
  measureDisorder(histogram, times, -Infinity);
  const events = reader([partition(0, 14_999)], { disorder: [...histogram] });
  expect(explainJob(jobWith(), [events, windows([events], 30_000, { late: 31 })]).notes).toEqual([
    'events: A delay of 12s would have kept every record; yours is 5s and lost 3.1%.',
    '31 records came too late for counts; see counts.late.',
  ]);
});
