import { describe, expect, it } from 'vitest';
import { nodeOf } from '../plan-graph.js';
import { planJob } from '../plan-job.js';
import { windowStep } from './window.js';

const TIMED = { time: { field: 'ts' }, watermark: { type: 'monotonic' } };
const TUMBLING = { type: 'tumbling', size: '1m' };
const COUNT = { type: 'count', size: 10 };

function plan(options: object, next?: object, source: object = TIMED) {
  return planJob({
    sources: { events: { type: 'http', ...source } },
    steps: {
      counts: { type: 'window', input: 'events', key: 'user', aggregates: { n: 'count()' }, ...options },
      ...(next && { next: { input: 'counts', ...next } }),
    },
    sinks: { out: { type: 'print', input: next ? 'next' : 'counts' } },
  });
}

describe('a window step', () => {
  it.each([
    [{ window: { type: 'cumulative', size: '1h', step: '7m' } }, /window\.step.*whole number of steps.*1h3m/s],
    [{ window: { type: 'cumulative', size: '1h', step: '2h' } }, /window\.step.*Use 1h or less/s],
    [{ window: { type: 'cumulative', size: '1d', step: '1ms' } }, /window\.step.*limit is 100000/s],
    [{ window: { type: 'cumulative', size: '1h', step: '1m', offset: '61m' } }, /offset.*1m gives the same/s],
    [{ window: { type: 'count', size: '10s' } }, /window\.size.*whole number of records/s],
    [{ window: { type: 'count', size: 5, slide: 0 } }, /window\.slide/],
    [{ window: COUNT, allowedLateness: '1s' }, /allowedLateness.*none is late/s],
    [{ window: COUNT, early: '1s' }, /early.*smaller slide/s],
    [{ window: COUNT, updates: true }, /updates.*nothing to take back/s],
    [{ window: TUMBLING, early: 0 }, /counts\.early/],
  ])('refuses %j', (options, message) => {
    expect(() => plan(options)).toThrow(message);
  });

  it('counts records that have no time, and gives results that have none', () => {
    const { schema } = nodeOf(plan({ window: COUNT }, undefined, {}), 'out');
    expect(schema.fields.map(({ name }) => name)).toEqual(['user', 'n']);
    const next = { type: 'window', window: TUMBLING, aggregates: {} };
    expect(() => plan({ window: COUNT }, next)).toThrow(/No watermark comes from "counts"/);
  });

  it.each([{ early: '1s' }, { allowedLateness: '1s' }])('warns of adding up what fires twice under %j', (option) => {
    const total = { type: 'aggregate', aggregates: { total: 'sum(n)' } };
    expect(plan({ window: TUMBLING, ...option }, total).warnings).toEqual([
      expect.stringMatching(/^next: .*"updates: true".*counts twice/),
    ]);
    const updating = plan({ window: TUMBLING, ...option, updates: true }, total);
    expect([updating.warnings, nodeOf(updating, 'next').retracts]).toEqual([[], true]);
  });

  it('keeps its state over a change of early, and not of updates', () => {
    const before = nodeOf(plan({ window: TUMBLING }), 'counts');
    const conflicts = (options) =>
      windowStep.state.conflicts(before, nodeOf(plan({ window: TUMBLING, ...options }), 'counts'));
    expect(conflicts({ early: '1s', updates: false })).toEqual([]);
    expect(conflicts({ updates: true })).toMatchObject([{ path: ['updates'] }]);
  });
});

describe('time: arrival', () => {
  it('needs no watermark, and takes none', () => {
    expect(plan({ window: TUMBLING }, undefined, { time: 'arrival' }).warnings).toEqual([]);
    expect(() => plan({ window: TUMBLING }, undefined, { ...TIMED, time: 'arrival' })).toThrow(
      /events\.watermark.*wall clock is the watermark/s,
    );
  });

  it('is offered beside a field', () => {
    expect(() => plan({ window: COUNT }, undefined, { time: 'ts' })).toThrow(/"arrival", or .*\{ field: ts \}/);
  });
});
