import { describe, expect, test } from 'vitest';
import { planJob } from '../plan-job.js';

const totals = { type: 'aggregate', key: 'key', aggregates: { n: 'count()' } };
const tumbling = { type: 'tumbling', size: '1s' };
const counts = { type: 'window', key: 'key', window: tumbling, aggregates: { n: 'count()', all: 'collect(value)' } };
const pairs = { type: 'join', left: 'events', right: 'events', on: 'key', select: { n: 'left.value' } };
const best = { type: 'top', by: 'n desc', limit: 3 };
const perWindow = { ...best, perWindow: true };
const over = { type: 'over', key: 'key', aggregates: { total: 'sum(value)' } };

/** Each step reads the one before unless it says otherwise, and the sink reads the last. */
function plan(steps) {
  const ids = ['events', ...Object.keys(steps)];
  return planJob({
    code: {},
    parallelism: 2,
    sources: { events: { type: 'generator', watermark: { type: 'monotonic' } } },
    steps: Object.fromEntries(
      Object.entries(steps).map(([id, step], index) => [id, step.left ? step : { input: ids[index], ...step }]),
    ),
    sinks: { out: { type: 'print', input: ids.at(-1) } },
  });
}

describe('top, over and unnest', () => {
  test.each([
    ['n', [['n', false, true]]],
    ['unit price DESC', [['unit price', true, false]]],
    [
      'n desc nulls first, key nulls last',
      [
        ['n', true, true],
        ['key', false, false],
      ],
    ],
    [[{ field: 'a, desc' }], [['a, desc', false, true]]],
  ])('read by: %j', (by, fields) => {
    const { nodes } = plan({ open: { type: 'function', call: 'map' }, best: { ...best, by } });
    expect(nodes[2].by.map(({ field, isDescending, nullsFirst }) => [field, isDescending, nullsFirst])).toEqual(fields);
  });

  test.each([
    [{ totals, best }, 'retract', ['key']],
    [{ totals, best: { ...best, key: 'n' } }, 'retract', ['n', 'key']],
    [{ totals, best: { ...best, key: 'key', rank: 'place' } }, 'retract', ['key', 'place']],
    [{ totals, best: { ...best, key: 'made', selectors: ['made'], rank: 'place' } }, 'retract', undefined],
    [{ best: { ...best, by: 'value' } }, 'retract', undefined],
    [{ counts, kept: { type: 'filter', where: 'n > 1' }, perWindow }, 'append', ['key', 'windowStart']],
    [{ counts, bare: { type: 'map', keep: 'n' }, perWindow, again: perWindow }, 'append', undefined],
    [{ counts, over: { ...over, aggregates: { before: 'previous(n)' } }, perWindow }, 'append', ['key', 'windowStart']],
    [
      {
        totals: { ...totals, aggregates: { all: 'collect(id)' } },
        each: { type: 'unnest', field: 'all', position: 'at' },
      },
      'retract',
      ['key', 'at'],
    ],
    [{ counts, each: { type: 'unnest', field: 'all' } }, 'upsert', undefined],
    [{ counts: { ...counts, early: '1s', updates: true }, perWindow }, 'append', ['key', 'windowStart']],
    [{ counts: { ...counts, allowedLateness: '1s', updates: true }, best }, 'retract', ['key', 'windowStart']],
    [{ pairs: { ...pairs, window: tumbling }, perWindow }, 'append', undefined],
    [{ counts: { ...counts, window: { type: 'count', size: 2 } }, best }, 'retract', undefined],
  ])('say what names a row, case %#', (steps, mode, key) => {
    expect(plan(steps).nodes.at(-1).changelog).toMatchObject({ mode, key });
  });

  test.each([
    [{ totals, best: { ...best, by: 'm desc' } }, 'best.by', /no field "m"/],
    [{ totals, best: { ...best, by: 'n descending' } }, 'best.by', /Write it as "n desc"/],
    [{ totals, best: { ...best, by: ['n', 'n desc'] } }, 'best.by', /twice/],
    [{ totals, best: { ...best, key: 'key', rank: 'key' } }, 'best.rank', /in its key/],
    [{ totals, perWindow }, 'perWindow.perWindow', /results of a window/],
    [
      { counts, anew: { type: 'watermark', watermark: { type: 'monotonic' } }, perWindow },
      'perWindow.perWindow',
      /as they were/,
    ],
    [{ counts: { ...counts, window: { type: 'session', gap: '1s' } }, perWindow }, 'perWindow.perWindow', /of its own/],
    [{ counts: { ...counts, allowedLateness: '1s' }, perWindow }, 'perWindow.perWindow', /may fire again/],
    [{ counts: { ...counts, allowedLateness: '1s' }, best }, 'best.input', /two places.*updates: true/],
    [
      {
        counts,
        longer: { ...counts, input: 'events', window: { ...tumbling, size: '2s' } },
        perWindow: { ...perWindow, input: ['counts', 'longer'] },
      },
      'perWindow.perWindow',
      /different windows/,
    ],
    [{ counts: { ...counts, early: '1s' }, perWindow }, 'perWindow.perWindow', /fire early.*updates: true/],
    [
      { counts: { ...counts, window: { type: 'count', size: 2 } }, perWindow },
      'perWindow.perWindow',
      /of its own.*Give "counts" a tumbling window instead/,
    ],
    [
      { counts, last: { type: 'dedupe', key: 'key', keep: 'latest' }, perWindow },
      'perWindow.perWindow',
      /results of a window/,
    ],
    [{ counts, best, perWindow }, 'perWindow.perWindow', /results of a window/],
    [
      { counts, first: perWindow, perWindow: { ...perWindow, input: 'first.late' } },
      'perWindow.perWindow',
      /results of a window/,
    ],
    [{ pairs: { ...pairs, between: [0, '1s'] }, perWindow }, 'perWindow.perWindow', /results of a window/],
    [{ totals, over: { type: 'over' } }, 'over.input', /updating stream.*Put over before/],
    [{ over: { ...over, rows: 2, range: '1s' } }, 'over.rows', /either/],
    [{ over: { ...over, range: 'long' } }, 'over.range', /duration/],
    [{ over: { ...over, range: '1m', forgetAfter: '1s' } }, 'over.forgetAfter', /1m or more/],
    [{ over: { ...over, aggregates: { a: 'approxDistinct(id)' } } }, 'over.aggregates.a', /Use countDistinct/],
    [{ over: { ...over, aggregates: { a: 'firing()' } } }, 'over.aggregates.a', /Use a window/],
    [{ over: { ...over, aggregates: { a: 'previous(id, 0)' } } }, 'over.aggregates.a', /whole number from 1/],
    [{ totals: { ...totals, aggregates: { a: 'previous(id)' } } }, 'totals.aggregates.a', /Use an over step/],
    [{ totals, each: { type: 'unnest', field: 'n' } }, 'each.field', /never a list/],
  ])('refuse what cannot be right, case %#', (steps, path, message) => {
    const errors = [expect.objectContaining({ path: `steps.${path}`, message: expect.stringMatching(message) })];
    expect(() => plan(steps)).toThrow(expect.objectContaining({ errors }));
  });

  test.each([
    [{ best: { ...best, by: 'value' } }, undefined],
    [{ best: { ...best, by: 'value', key: 'key' } }, /grows without end.*"ttl"/],
    [{ best: { ...best, by: 'value', key: 'key', ttl: '1h', rank: 'place' } }, undefined],
    [{ totals, best }, /every current row/],
    [{ counts, perWindow: { ...perWindow, key: 'key' } }, undefined],
    [{ over: { ...over, range: '1h' } }, undefined],
    [{ over: { ...over, aggregates: {} } }, undefined],
    [{ over: { ...over, rows: 3 } }, /every key for ever.*"forgetAfter"/],
    [{ over: { ...over, rows: 3, forgetAfter: '1d' } }, undefined],
    [{ over: { ...over, range: '1h', aggregates: { a: 'previous(id)' } } }, /every key for ever/],
    [{ over: { type: 'over', aggregates: { a: 'countDistinct(id)' } } }, /"a" keeps every value/],
  ])('warn of state that grows without end, case %#', (steps, warning) => {
    expect(plan(steps).warnings).toEqual(warning ? [expect.stringMatching(warning)] : []);
  });
});
