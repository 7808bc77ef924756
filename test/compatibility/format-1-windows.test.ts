/** Every aggregate in every kind of window, with one key field, two and none. */
import { describe, expect, test } from 'vitest';
import { ALL_AGGREGATES } from '../model/cases.js';
import { ended, recordsOf } from '../model/stream.js';
import { stamped, withWatermarks } from '../model/watermarks.js';
import { runWindows, type WindowStep } from '../model/windows.js';
import { windowStep } from '../jobs/documents.js';
import { expectRows, finish, openFixture, outcomeOf, post, writeFixture } from './fixture.js';

const TICK_MS = 180_000;
const ORIGIN = Date.parse('2021-10-31T00:00Z');

const named = (names: string) => names.split(' ').map((wanted) => ALL_AGGREGATES.find(({ name }) => name === wanted)!);
/** Those that there were when the fixture was made. */
const EVERY = named('count sum min max avg countDistinct median firstTime lastTime first last ids watermark firing');
/** With only these, senders combine rows before the shuffle. */
const COMBINABLE = named('count sum min max avg');

const KINDS: Record<string, WindowStep['window']> = {
  tumbling: { type: 'tumbling', sizeMs: 25 * TICK_MS, offsetMs: 2 * TICK_MS },
  sliding: { type: 'sliding', sizeMs: 30 * TICK_MS, slideMs: 20 * TICK_MS, offsetMs: 0 },
  session: { type: 'session', gapMs: 6 * TICK_MS },
  // The clocks go back within the records' span.
  calendar: { type: 'calendar', unit: 'hour', timeZone: 'Europe/Berlin' },
};
const SHAPES = {
  ByOne: { key: ['key'], aggregates: EVERY },
  ByTwo: { key: ['key', 'region'], aggregates: EVERY },
  OfAll: { key: [], aggregates: EVERY },
  Combined: { key: ['key'], aggregates: COMBINABLE },
};
const STEPS: [string, WindowStep][] = Object.entries(KINDS).flatMap(([kind, window]) =>
  Object.entries(SHAPES).map(([name, shape]) => [kind + name, { ...shape, window, allowedLatenessMs: 20 * TICK_MS }]),
);

function optionsOf(step: WindowStep) {
  const options = windowStep(step, 'events');
  return step.window.type === 'calendar' ? { ...options, window: step.window } : options;
}

const JOB = {
  name: 'windows',
  parallelism: 2,
  checkpoint: { interval: '1h' },
  sources: { events: { type: 'http', time: { field: 'ts' }, watermark: { type: 'bounded', delay: `${TICK_MS}ms` } } },
  steps: Object.fromEntries(STEPS.map(([id, step]) => [id, optionsOf(step)])),
  sinks: Object.fromEntries(STEPS.map(([id]) => [`${id}Out`, { type: 'results', input: id }])),
};

let nextId = 0;
/** Each is a key and a time in ticks. */
const records = (...drafts: [unknown, number][]) =>
  drafts.map(([key, ticks]) => {
    const id = nextId++;
    const value = id % 6 === 4 ? null : ((id * 7) % 5) / 2 - 1;
    return { id, key, region: id === 5 || id === 14 ? 'south' : 'north', ts: ORIGIN + ticks * TICK_MS, value };
  });

// At the checkpoint the watermark is just short of tick 33. The sessions of "a" from 12 and from 22 have fired and
// are kept. The log's first record merges them, and its second merges that with the one from 34, which has not fired.
// prettier-ignore
const POSTS = {
  checkpointed: records(['a', 12], [7, 13], ['a', 13], [null, 13], ['a', 22], [7, 24], ['a', 23], [7, 16], ['a', 34], [7, 33], [7, -30], [7, 33]),
  onlyInTheLog: records(['a', 18], ['a', 28], [7, 25], [null, 14], [7, 36]),
  yetToCome: records(['a', 41], [null, 33], [7, 62], ['a', 15], ['a', 44], [7, 63]),
};

if (process.env.WRITE_FIXTURE) await writeFixture(process.env.WRITE_FIXTURE, JOB, POSTS);

describe('windows saved in format 1', () => {
  const fixture = openFixture('format-1-windows');

  test('gave the model’s rows in the release, and had fired sessions that merge later', () => {
    const { out } = withWatermarks({ type: 'bounded', delayMs: TICK_MS }, stamped(Object.values(POSTS).flat()));
    const rows = STEPS.map(([id, step]) => [`${id}Out`, recordsOf(runWindows(step, ended(out)).out)]);
    expectRows([fixture.uninterrupted], { rows: Object.fromEntries(rows) });

    const sessionsOfA = ({ rows }) => rows.sessionByOneOut.filter(({ key }) => key === 'a').map(({ ids }) => ids);
    expect(sessionsOfA(fixture.atTheCheckpoint)).toEqual([
      [0, 2],
      [4, 6],
    ]);
    expect(sessionsOfA(fixture.uninterrupted)).toContainEqual([0, 2, 4, 6, 12]);
    expect(sessionsOfA(fixture.uninterrupted)).toContainEqual([0, 2, 4, 6, 8, 12, 13]);
  });

  test('resume from the checkpoint and the log', async () => {
    const { cluster, id, uninterrupted } = fixture;
    expect(await post(cluster, id, POSTS.onlyInTheLog)).toMatchObject({ duplicate: true });
    await finish(cluster, id, POSTS.yetToCome);
    const outcome = await outcomeOf(cluster, id);
    expectRows([outcome], uninterrupted);
    expect(outcome.counts).toEqual(uninterrupted.counts);
  });

  test.each([1, 3])('start from the savepoint at parallelism %i', async (parallelism) => {
    const { cluster, savepoint, atTheCheckpoint, uninterrupted } = fixture;
    const id = await cluster.submit({ ...JOB, parallelism }, `?from=${savepoint}`);
    await finish(cluster, id, POSTS.onlyInTheLog, POSTS.yetToCome);
    const outcome = await outcomeOf(cluster, id);
    expectRows([atTheCheckpoint, outcome], uninterrupted);
    expect(outcome.counts).toEqual(uninterrupted.counts);
  });
});
