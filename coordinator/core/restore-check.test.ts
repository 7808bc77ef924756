import { expect, test } from 'vitest';
import { job, sinks, sources, watermarks, windows } from '../../sdk/index.js';
import { buildJob } from '../../shared/job/bundle.js';
import { planJob } from '../../shared/job/plan-job.js';
import { FINAL_WATERMARK } from '../../shared/time/watermark.js';
import { inheritState, withPinnedOptions } from './restore-check.js';

const original = () => ({
  parallelism: 2,
  sources: { events: { type: 'generator', watermark: { type: 'monotonic' } } },
  steps: {
    big: { type: 'filter', input: 'events', where: 'value > 1' },
    counts: {
      type: 'window',
      input: 'big',
      key: 'key',
      window: { type: 'tumbling', size: '1s' },
      allowedLateness: '2s',
      aggregates: { n: 'count()' },
    },
  },
  sinks: { out: { type: 'results', input: 'counts' } },
});

/** The nodes whose state the edited job gets. */
function restore(edit, ended = []) {
  const saved = planJob(original());
  const edited = original();
  edit(edited);
  const subtasks = saved.nodes.map(({ id }) => ({ node: id, watermark: ended.includes(id) ? FINAL_WATERMARK : 0 }));
  return inheritState(saved, planJob(withPinnedOptions(saved, edited)), subtasks).map(({ node }) => node);
}

test.each([
  ['steps.counts.key', (job) => (job.steps.counts.key = 'id')],
  ['steps.counts.window', (job) => (job.steps.counts.window.size = '2s')],
  ['steps.counts.aggregates', (job) => (job.steps.counts.aggregates.total = 'sum(value)')],
  ['steps.counts.allowedLateness', (job) => (job.steps.counts.allowedLateness = '3s')],
  ['steps.counts.type', (job) => (job.steps.counts = { type: 'filter', input: 'big', where: 'true' })],
  ['steps.counts', (job) => delete job.steps.counts && (job.sinks.out.input = 'big')],
  ['maxParallelism', (job) => (job.maxParallelism = 256)],
  ['sources.events.partitions', (job) => (job.sources.events.partitions = 3)],
  ['sources.events.type', (job) => Object.assign(job.sources.events, { type: 'http', time: { field: 'ts' } })],
])('a change at %s is refused, and the node is named', (path, edit) => {
  const message = expect.stringContaining(path.startsWith('sources') ? 'state of events' : 'state of counts');
  expect(() => restore(edit)).toThrow(expect.objectContaining({ errors: [{ path, message }] }));
});

test.each([
  ['the parallelism, which keeps the generator’s partitions', (job) => (job.parallelism = 5)],
  ['a filter', (job) => (job.steps.big.where = 'value > 2')],
  ['the spelling of a duration', (job) => (job.steps.counts.window.size = '1000ms')],
  ['a shorter lateness', (job) => (job.steps.counts.allowedLateness = '1s')],
  ['a new sink', (job) => (job.sinks.more = { type: 'print', input: 'counts.late' })],
])('state follows a change of %s', (_, edit) => {
  expect(restore(edit)).toEqual(['events', 'big', 'counts', 'out']);
});

test('a sink of another type starts afresh', () => {
  expect(restore((job) => (job.sinks.out.type = 'print'))).toEqual(['events', 'big', 'counts']);
});

test('a new source is refused at a window whose time had ended, and starts time again at a filter', () => {
  const addSource = (job) => {
    job.sources.more = job.sources.events;
    job.steps.big.input = ['events', 'more'];
  };
  expect(restore(addSource)).toEqual(['events', 'big', 'counts', 'out']);
  expect(restore(addSource, ['events', 'big'])).toEqual(['events', 'counts', 'out']);
  const errors = [{ path: 'steps.counts.input', message: expect.stringContaining('record of more would be late') }];
  expect(() => restore(addSource, ['events', 'big', 'counts', 'out'])).toThrow(expect.objectContaining({ errors }));
});

/** The places at which a job is refused, once its source has these options in place of those. */
function refusedAt(type, before, after) {
  const plan = (options) =>
    planJob({
      sources: { lines: { type, ...(type === 'file' && { path: 'in.csv' }), ...options } },
      sinks: { out: { type: 'results', input: 'lines' } },
    });
  try {
    inheritState(plan(before), plan(after), []);
    return [];
  } catch (error) {
    return error.errors.map(({ path }) => path.replace('sources.lines.', ''));
  }
}

const csv = (options = {}) => ({ format: { type: 'csv', ...options } });

test.each([
  ['file', { follow: true }, {}, ['follow']],
  ['file', {}, { follow: true }, ['follow']],
  ['file', csv(), { format: { type: 'json' } }, ['format.type']],
  ['file', {}, csv({ encoding: 'utf-16le' }), ['format.encoding']],
  ['file', {}, csv({ columns: ['a', 'b'] }), ['format.columns']],
  ['http', csv({ columns: ['a', 'b'] }), csv(), ['format.columns']],
  ['http', csv(), csv({ delimiter: ';' }), ['format.delimiter']],
  ['file', { rate: 5 }, csv({ types: { a: 'number' } }), []],
  ['http', csv({ columns: ['a'] }), csv({ columns: ['a', 'b'] }), []],
  ['http', csv({ columns: ['a'] }), {}, []],
])('a %s source that goes from %j to %j is refused at %j', (type, before, after, places) => {
  expect(refusedAt(type, before, after)).toEqual(places);
});

test('an unnamed node of a TypeScript job is refused where it could be a saved one under a shifted id', () => {
  const planOf = (sources, windows) => {
    const source = (path) => ({ type: 'file', path, time: { field: 'ts' }, watermark: { type: 'monotonic' } });
    const window = (size) => ({
      ...original().steps.counts,
      input: Object.keys(sources),
      window: { type: 'tumbling', size },
    });
    const each = (byId, make) => Object.fromEntries(Object.entries(byId).map(([id, value]) => [id, make(value)]));
    const sinks = { out: { type: 'print', input: Object.keys(windows) } };
    return { ...planJob({ sources: each(sources, source), steps: each(windows, window), sinks }), code: { hash: 'a' } };
  };
  const saved = planOf({ file: 'a.csv' }, { window: '1s' });
  const restoring = (sources, windows) => () => inheritState(saved, planOf(sources, windows), []);

  expect(restoring({ file: 'a.csv' }, { window: '1s', 'window-2': '1s' })).toThrow(/window-2.*\.named\(\)/s);
  expect(restoring({ file: 'b.csv', 'file-2': 'a.csv' }, { window: '1s' })).toThrow(/file-2.*\.named\(\)/s);
  expect(restoring({ file: 'a.csv' }, { window: '1s', added: '1s' })).not.toThrow();
  expect(restoring({ file: 'a.csv', 'file-2': 'b.csv' }, { window: '1s', 'window-2': '5s' })).not.toThrow();
});

test.each([
  [{ type: 'process', key: 'key' }, { key: 'id' }, ['key']],
  [{ type: 'process', key: 'key', selectors: ['key'] }, { key: 'id', selectors: [] }, []],
  [{ type: 'dedupe', key: 'key' }, { keep: 'latest' }, ['keep']],
  [{ type: 'dedupe', key: 'key' }, { within: '1h' }, []],
  [{ type: 'top', by: 'value', limit: 1 }, { by: 'value desc', limit: 2, rank: 'place' }, ['by', 'limit', 'rank']],
  [{ type: 'top', by: 'value', limit: 1 }, { by: [{ field: 'value', order: 'asc' }], ttl: '1h' }, []],
  [{ type: 'over', rows: 2 }, { rows: 3, key: 'key' }, ['key', 'rows']],
  [{ type: 'over', aggregates: { p: 'previous(value)' } }, { aggregates: { p: 'previous(value, 2)' } }, ['aggregates']],
  [{ type: 'over', aggregates: { p: 'previous(value)' } }, { range: 'unbounded' }, ['range']],
  [{ type: 'over', aggregates: { p: 'previous(value)' } }, { forgetAfter: '1h' }, []],
  [{ type: 'aggregate', aggregates: { s: 'sum(value)' } }, { key: 'key' }, ['key']],
  [{ type: 'aggregate', aggregates: { s: 'sum(value)' } }, { aggregates: { s: 'sum(id)' } }, ['aggregates']],
  [{ type: 'aggregate', aggregates: { s: 'sum(value*2)' } }, { aggregates: { s: 'sum( value * 2 )' }, ttl: '1h' }, []],
])('the step %j, edited by %j, is refused at %j', (step, edit, options) => {
  const plan = (counts) => planJob({ ...original(), code: {}, steps: { counts: { ...counts, input: 'events' } } });
  const restore = () => inheritState(plan(step), plan({ ...step, ...edit }), []);
  const errors = options.map((option) => expect.objectContaining({ path: `steps.counts.${option}` }));
  if (errors.length === 0) expect(restore()).toEqual([]);
  else expect(restore).toThrow(expect.objectContaining({ errors }));
});

test.each([
  [(event) => event.key, (event) => event.key, undefined],
  [(event) => event.key, (event) => event.id, 'warned'],
  ['key', (event) => event.id, 'warned'],
  ['key', 'id', 'refused'],
  [['key'], ['id'], 'refused'],
  [['key'], 'key', 'refused'],
  [[], 'key', 'refused'],
])('a TypeScript step whose keyBy goes from %s to %s is %s', (before, after, outcome) => {
  const steps = [
    (keyed) => keyed.process({ onEvent() {} }),
    (keyed) => keyed.window(windows.tumbling('1s')).reduce((value) => value),
  ];
  for (const step of steps) {
    const planOf = (key) => {
      const source = sources.generator({ watermark: watermarks.monotonic() });
      const built = buildJob(job('keys', (flow) => void step(flow.read(source).keyBy(key)).write(sinks.print())));
      return planJob({ ...built.document, code: {} });
    };
    const warnings = [];
    const restore = () => inheritState(planOf(before), planOf(after), [], (doubt) => warnings.push(doubt));
    if (outcome === 'refused') expect(restore).toThrow('a change of its key');
    else restore();
    expect(warnings).toEqual(outcome === 'warned' ? [expect.stringContaining('inherited the state of another')] : []);
  }
});

test.each([
  ['the same table', { path: 'old.csv' }, {}, ['events', 'names', 'named', 'out'], "change its source's options or id"],
  ['another file', { path: 'new.csv' }, {}, ['events', 'out'], undefined],
  [
    'another file that a sink reads too',
    { path: 'new.csv' },
    { copy: { type: 'print', input: 'names' } },
    ['events', 'names', 'named', 'out', 'copy'],
    'other steps read its source',
  ],
])('a join whose table had been read, with %s', (_, table, sinks, inherited, warning) => {
  const planOf = (names) =>
    planJob({
      sources: { events: { type: 'http' }, names: { type: 'file', ...names } },
      steps: { named: { type: 'join', left: 'events', right: 'names', on: 'id', table: true } },
      sinks: { out: { type: 'print', input: 'named' }, ...sinks },
    });
  const saved = planOf({ path: 'old.csv' });
  const subtasks = saved.nodes.map(({ id }) => ({ node: id, watermark: id === 'names' ? FINAL_WATERMARK : 0 }));
  const warnings = [];
  const kept = inheritState(saved, planOf(table), subtasks, (sentence) => warnings.push(sentence));
  expect([kept.map(({ node }) => node), warnings]).toEqual([
    inherited,
    warning ? [expect.stringContaining(warning)] : [],
  ]);
});
