import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { parseExpression } from '../expression/syntax.js';
import { JobError } from './job-error.js';
import { parseJobText } from './job-text.js';
import { jobJsonSchema } from './json-schema.js';
import { planJob } from './plan-job.js';

const VALID = `
name: counts
sources:
  events:
    type: http
    format: { type: csv, columns: [key, amount, note, ts] }
    time: { field: ts }
    watermark: { type: bounded, delay: 10s }
steps:
  counts:
    type: window
    input: events
    key: key
    window: { type: tumbling, size: 3s }
    aggregates: { n: count() }
sinks:
  out: { type: results, input: counts }
`;

/** The valid job, with the values at some paths replaced. */
function jobWith(changes) {
  const document = parseJobText(VALID);
  for (const [path, value] of Object.entries(changes)) {
    const keys = path.split('.');
    const last = keys.pop();
    keys.reduce((object, key) => object[key], document)[last] = value;
  }
  return document;
}

const nodesOf = (changes, rescale?) =>
  Object.fromEntries(planJob(jobWith(changes), rescale).nodes.map((node) => [node.id, node]));

function problemsOf(run) {
  try {
    run();
  } catch (error) {
    if (error instanceof JobError) return error.errors;
    throw error;
  }
  return [];
}

const socket = { 'sources.events.type': 'socket', 'sources.events.port': 9001 };
const strict = { 'sources.events.watermark.strict': true };
const step = (options) => ({ 'steps.step': { input: 'events', ...options }, 'steps.counts.input': 'step' });

test.each([
  [{ 'steps.counts.window': { type: 'cumulative', size: '1h', slide: '1m' } }, 'Did you mean "step"?'],
  [{ 'steps.counts.window': { type: 'sliding', size: '1h', step: '1m' } }, 'Did you mean "slide"?'],
  [step({ type: 'map', select: { a: 'key' } }), 'Did you mean "set"?'],
  [{ 'steps.counts.zzz': 1 }, 'The options are: type, input, key, window,'],
])('an unknown option in %j is answered with what users write', (changes, advice) => {
  const said = problemsOf(() => planJob(jobWith(changes))).map(({ message }) => message);
  expect(said).toContainEqual(expect.stringContaining(advice));
  expect(said.join()).not.toMatch(/selectors|function/i);
});

describe('plans', () => {
  test('keep a zone that is a doubtful abbreviation, and warn of it', () => {
    const warningsIn = (zone) =>
      planJob(
        jobWith({
          'sources.events.time.zone': zone,
          'steps.counts.window': { type: 'calendar', unit: 'day', timeZone: zone },
        }),
      ).warnings;
    expect(warningsIn('BST')).toEqual([
      expect.stringMatching(/^events: time.zone "BST" .* Asia\/Dhaka .* Europe\/London/),
      expect.stringMatching(/^counts: window.timeZone "BST"/),
    ]);
    expect(['Europe/London', 'CET', '+01'].flatMap(warningsIn)).toEqual([]);
  });

  test('fill in defaults', () => {
    expect(planJob(jobWith({}))).toMatchObject({
      name: 'counts',
      maxParallelism: 128,
      checkpointIntervalMs: 1000,
      guarantee: 'exactly-once',
    });
    const { events, counts, out } = nodesOf({
      'steps.counts.window.offset': '-1s',
      'steps.counts.aggregates.p': 'percentile(amount * 2, 0.5)',
    });
    expect(events.watermark).toEqual({ type: 'bounded', delayMs: 10_000, maxFutureMs: 3_600_000, strict: false });
    expect(counts.window).toEqual({ type: 'tumbling', sizeMs: 3000, offsetMs: -1000 });
    expect(counts.aggregates[1]).toEqual({
      name: 'p',
      type: 'percentile',
      of: parseExpression('amount * 2'),
      fraction: 0.5,
    });
    expect(out.connector).toEqual({ type: 'results', retain: 100_000 });
  });

  test('put inputs first, and route by parallelism', () => {
    const changes = { ...socket, ...step({ type: 'filter', where: true }) };
    const routes = (parallelism) =>
      Object.values(nodesOf({ ...changes, parallelism })).map(
        (node) => `${node.id} ${node.parallelism} ${node.inputs[0]?.routing}`,
      );
    expect(routes(1)).toEqual(['events 1 undefined', 'step 1 forward', 'counts 1 forward', 'out 1 forward']);
    expect(routes(3)).toEqual(['events 1 undefined', 'step 3 rebalance', 'counts 3 keyed', 'out 3 forward']);
  });

  test("leave a generator's partitions and a node's own parallelism alone in a rescale", () => {
    const generator = { type: 'generator', watermark: { type: 'monotonic' } };
    const { events, out } = nodesOf(
      { parallelism: 2, 'sources.events': generator, 'sinks.out.parallelism': 1 },
      { parallelism: 5 },
    );
    expect([events.parallelism, events.connector.partitions, out.parallelism]).toEqual([5, 2, 1]);
    expect(() => nodesOf({}, { parallelism: 129 })).toThrow('128 key groups');
  });

  test.each([
    [{}, ['ts', 'key']],
    [step({ type: 'filter', where: 'amount > 1' }), ['ts', 'amount', 'key']],
    [step({ type: 'map', set: { key: 'lower(note)' } }), ['ts', 'note']],
    [
      { ...step({ type: 'map', keep: ['key', 'note'] }), 'sinks.late': { type: 'print', input: 'counts.late' } },
      ['ts', 'key', 'note'],
    ],
    [{ 'sinks.late': { type: 'discard', input: 'counts.late' } }, ['ts', 'key']],
    [{ 'sinks.late': { type: 'print', input: 'counts.late' } }, 'all'],
    [{ 'sinks.bad': { type: 'print', input: 'counts.rejected' } }, 'all'],
    [{ 'sinks.out.input': 'events' }, 'all'],
  ])('decode only what is read, case %#', (changes, fields) => {
    expect(nodesOf(changes).events.fields).toEqual(fields);
  });

  test.each([
    [{ checkpoint: 'off' }, 'none'],
    [{ checkpoint: { interval: 'off' } }, 'none'],
    [socket, 'none'],
    [{ 'sinks.out.type': 'print' }, 'at-least-once'],
    [{ 'sinks.out.delivery': 'at-least-once' }, 'at-least-once'],
    [{ 'sinks.out.type': 'discard' }, 'exactly-once'],
  ])('promise the weakest guarantee, case %#', (changes, guarantee) => {
    expect(planJob(jobWith(changes)).guarantee).toBe(guarantee);
  });

  test('run sessions 1 ms behind a strict watermark', () => {
    const session = { 'steps.counts.window': { type: 'session', gap: '1s' } };
    const restamped = step({ type: 'watermark', watermark: { type: 'monotonic' } });
    expect(
      [strict, session, { ...strict, ...session }, { ...strict, ...session, ...restamped }].map(
        (changes) => nodesOf(changes).counts.lagMs,
      ),
    ).toEqual([0, 0, 1, 0]);
  });

  test('pass onError downstream', () => {
    expect([nodesOf({}).counts.onError, nodesOf({ 'sources.events.onError': 'fail' }).counts.onError]).toEqual([
      'reject',
      'fail',
    ]);
  });
});

describe('refusals', () => {
  const sliding = (size, slide) => ({ 'steps.counts.window': { type: 'sliding', size, slide } });

  test.each([
    [{ paralelism: 2 }, 'paralelism', 'Did you mean "parallelism"?'],
    [{ parallelism: 200 }, 'parallelism', '128 key groups'],
    [{ parallelism: 1.5 }, 'parallelism', 'whole number'],
    [{ parallelism: 1e6 }, 'parallelism', 'limit is 1024'],
    [{ checkpoint: { interval: 0 } }, 'checkpoint.interval', 'longer than 0'],
    [{ sinks: {} }, 'sinks', 'at least one sink'],
    [{ 'sources.events.type': 'htp' }, 'sources.events.type', 'Did you mean "http"?'],
    [{ ...socket, 'sources.events.parallelism': 2 }, 'sources.events.parallelism', 'one subtask'],
    [
      { 'sources.events.format.types': { amont: 'number' } },
      'sources.events.format.types.amont',
      'Did you mean "amount"?',
    ],
    [{ 'sources.events.format.columns': ['a', 'a'] }, 'sources.events.format.columns', 'twice'],
    [{ 'sources.events.time.field': 'tss' }, 'sources.events.time.field', 'Did you mean "ts"?'],
    [{ 'sources.events.time.zone': 'Mars/Olympus' }, 'sources.events.time.zone', 'not a time zone'],
    [{ 'sources.events.time.format': 'YYYY-MM-dd' }, 'sources.events.time.format', 'yyyy'],
    [{ 'sources.events.time.format': 'milis' }, 'sources.events.time.format', 'Did you mean "millis"?'],
    [{ 'sources.events.time': undefined }, 'sources.events.time', 'needs event times'],
    [{ 'sources.events.watermark.delay': '-1s' }, 'sources.events.watermark.delay', 'negative'],
    [{ 'sources.events.watermark.delay': undefined }, 'sources.events.watermark.delay', 'required'],
    [{ ...strict, 'sources.events.watermark.idleAfter': '1s' }, 'sources.events.watermark.strict', 'idleAfter'],
    [
      step({ type: 'watermark', watermark: { type: 'monotonic', strict: true } }),
      'steps.step.watermark.strict',
      'cannot be strict',
    ],
    [{ 'sources.events.watermark': undefined }, 'steps.counts.input', 'No watermark comes from "events"'],
    [
      { 'sources.more': { type: 'http' }, 'steps.counts.input': ['events', 'more'] },
      'steps.counts.input',
      'from "more"',
    ],
    [{ 'steps.counts.input': 'events.rejected', 'steps.counts.key': 'reason' }, 'steps.counts.input', 'watermark step'],
    [{ 'steps.counts.input': 'event' }, 'steps.counts.input', 'Did you mean "events"?'],
    [{ 'steps.counts.input': 'events.late' }, 'steps.counts.input', 'no late output'],
    [{ 'steps.counts.input': 'out' }, 'steps.counts.input', 'is a sink'],
    [step({ type: 'filter', where: 'n', input: 'counts' }), 'steps.step.input', 'counts → step → counts'],
    [{ 'steps.counts.window.size': 3000 }, 'steps.counts.window.size', 'has no unit'],
    [{ 'steps.counts.window.offset': '4s' }, 'steps.counts.window.offset', '1s gives the same'],
    [sliding('1s', '2s'), 'steps.counts.window.slide', 'between windows'],
    [sliding('1d', '1ms'), 'steps.counts.window.slide', 'slide of 864ms or more'],
    [{ 'steps.counts.aggregates.n': 'summ(amount)' }, 'steps.counts.aggregates.n', 'Did you mean "sum"?'],
    [{ 'steps.counts.aggregates.n': 'sum(amont)' }, 'steps.counts.aggregates.n', 'Did you mean "amount"?'],
    [{ 'steps.counts.aggregates.n': 'sum(amount) / 2' }, 'steps.counts.aggregates.n', 'map step'],
    [{ 'steps.counts.aggregates.n': 'percentile(amount, 99)' }, 'steps.counts.aggregates.n', 'from 0 to 1'],
    [{ 'steps.counts.aggregates.key': 'count()' }, 'steps.counts.aggregates.key', 'already has'],
    [step({ type: 'function', call: 'map' }), 'steps.step', 'part of a TypeScript job'],
    [step({ type: 'map', drop: 'key' }), 'steps.counts.key', 'no field "key"'],
    [step({ type: 'map', set: { a: 1, b: 'a + 1' } }), 'steps.step.set.b', 'second map step'],
    [
      { 'steps.big': { type: 'filter', input: 'counts', where: 'amount > 1' } },
      'steps.big.where',
      'key, windowStart, windowEnd, n',
    ],
    [{ 'sinks.out.type': 'print', 'sinks.out.delivery': 'exactly-once' }, 'sinks.out.delivery', 'at-least-once'],
    [{ 'sinks.counts': { type: 'print', input: 'events' } }, 'sinks.counts', 'already used in steps'],
    [{ 'sinks.a/b': { type: 'print', input: 'events' } }, 'sinks.a/b', 'An id has'],
    [{ 'sinks.constructor': { type: 'print', input: 'events' } }, 'sinks.constructor', 'reserved'],
    [{ sinks: JSON.parse('{ "__proto__": {} }') }, 'sinks.__proto__', 'reserved'],
    [Object.fromEntries(Array.from({ length: 300 }, (_, index) => [`steps.s${index}`, {}])), '', 'limit is 256'],
  ])('case %#', (changes, path, message) => {
    expect(problemsOf(() => planJob(jobWith(changes)))).toEqual([{ path, message: expect.stringContaining(message) }]);
  });

  test('name all problems at once', () => {
    const changes = {
      nam: 'x',
      'sources.events.time.field': 'time',
      'steps.counts.key': 'ky',
      'sinks.out.retain': 0,
      'sinks.out.input': 'nothing',
    };
    expect(
      problemsOf(() => planJob(jobWith(changes)))
        .map(({ path }) => path)
        .sort(),
    ).toEqual(Object.keys(changes).sort());
  });

  const aliasBomb = Array.from(
    { length: 9 },
    (_, level) => `a${level + 1}: &a${level + 1} [${`*a${level},`.repeat(9)}]`,
  ).join('\n');

  test.each([
    ['', 'A job is a mapping'],
    ['a: 1\na: 2', 'Line 2, column 1'],
    ['{ "a": 1, "a": 2 }', 'must be unique'],
    ['a: 1\n---\nb: 1', 'one job'],
    ['where: !done', 'in quotes'],
    ['where: a ? b : c', 'in quotes'],
    [VALID.replace('count()', 'percentile(amount, 0.5)'), 'in quotes'],
    [`a0: &a0 x\n${aliasBomb}`, 'aliases'],
    ['a: &a { b: *a }', 'nested deeper'],
    ['['.repeat(100_000), 'nested deeper'],
    ['['.repeat(5_000_000), 'larger than'],
    [`a: ${'x'.repeat(300_000)}`, 'larger than'],
  ])('of text, case %#', (text, message) => {
    expect(() => planJob(parseJobText(text))).toThrow(message);
  });

  test('are all that any value in any place can cause', () => {
    const paths = (value, path) =>
      typeof value === 'object'
        ? Object.entries(value).flatMap(([key, inner]) => [path + key, ...paths(inner, `${path}${key}.`)])
        : [];
    fc.assert(
      fc.property(fc.constantFrom(...paths(jobWith({}), '')), fc.jsonValue({ maxDepth: 2 }), (path, value) => {
        for (const { message } of problemsOf(() => planJob(jobWith({ [path]: value }))))
          expect(message).not.toMatch(/^Invalid|^Too |undefined/);
      }),
      { seed: 1, numRuns: 1500 },
    );
  });
});

test('the JSON Schema describes every option of every node', () => {
  const { properties } = jobJsonSchema();
  const nodes = ['sources', 'steps', 'sinks'].flatMap((section) => properties[section].additionalProperties.oneOf);
  const options = nodes.flatMap((node) => Object.entries(node.properties)).filter(([name]) => name !== 'type');
  expect(options.length).toBeGreaterThan(50);
  expect(options.filter(([, option]) => !option.description).map(([name]) => name)).toEqual([]);
});
