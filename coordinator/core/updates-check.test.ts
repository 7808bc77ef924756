import { expect, test } from 'vitest';
import { planJob } from '../../shared/job/plan-job.js';
import { inheritState } from './restore-check.js';

const original = () => ({
  code: { hash: 'a'.repeat(64) },
  sources: { events: { type: 'generator', partitions: 2 } },
  steps: {
    some: { type: 'filter', input: 'events', where: 'value > 1' },
    totals: { type: 'aggregate', input: 'some', key: 'key', aggregates: { total: 'sum(value)' } },
    scaled: { type: 'map', input: 'totals', set: { total: 'total * 2' } },
    all: { type: 'aggregate', input: 'scaled', aggregates: { total: 'sum(total)' } },
  },
  sinks: { out: { type: 'postgres', input: 'all', url: 'postgres://db', table: 't' } },
});

/** The warnings. */
function restore(edit, saved = original()) {
  const edited = structuredClone(saved);
  edit(edited);
  const warnings = [];
  inheritState(planJob(saved), planJob(edited), [], (warning) => warnings.push(warning));
  return warnings;
}

test.each([
  ['all', 'have changed', (job) => (job.steps.scaled.set.total = 'total * 100')],
  ['all', 'have changed', (job) => (job.steps.all.input = 'totals')],
  ['more', 'would lack the rows that totals gave', (job) => (job.steps.more = job.steps.all)],
])('an edit after which %s could not match deletions with its rows is refused: %s', (id, message, edit) => {
  const errors = [{ path: `steps.${id}.input`, message: expect.stringContaining(message) }];
  expect(() =>
    restore((job) => {
      edit(job);
      job.sinks.rest = { type: 'discard', input: Object.keys(job.steps) };
    }),
  ).toThrow(expect.objectContaining({ errors }));
});

test.each([
  ['a filter before the updates begin', (job) => (job.steps.some.where = 'value > 2')],
  ['the spelling of an expression', (job) => (job.steps.scaled.set.total = 'total*2')],
  ['the parallelism', (job) => (job.parallelism = 3)],
  ['code that the updates do not pass', (job) => (job.code.hash = 'b'.repeat(64))],
])('a change of %s is taken', (_, edit) => {
  expect(restore(edit)).toEqual([]);
});

test('a sink is warned of, as its table can be mended', () => {
  const addFilter = (job) => {
    job.steps.big = { type: 'filter', input: 'all', where: 'total > 9' };
    job.sinks.out.input = 'big';
  };
  expect(restore(addFilter)).toEqual([expect.stringMatching(/^out holds rows that all gave/)]);
  expect(restore((job) => (job.sinks.more = job.sinks.out))).toEqual([expect.stringMatching(/^more is new/)]);
});

test('so is a function on the way, when the code has changed', () => {
  const saved = original();
  saved.steps.scaled = { type: 'function', call: 'map', input: 'totals' };
  expect(restore(() => {}, saved)).toEqual([]);
  expect(restore((job) => (job.code.hash = 'b'.repeat(64)), saved)).toEqual([
    expect.stringContaining('only if the function of scaled answers as it did'),
  ]);
});
