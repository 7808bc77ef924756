/**
 * `test/fixtures/format-1` is what a cluster left behind when all its processes were killed. Every later release must
 * go on from it, so it is never made again. For a new format, add another with WRITE_FIXTURE=<folder>.
 */
import { cpSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { ALL_AGGREGATES } from '../model/cases.js';
import { END_OF_TIME, ended, inAnyOrder, recordsOf } from '../model/stream.js';
import { stamped, withWatermarks } from '../model/watermarks.js';
import { runWindows, type WindowStep } from '../model/windows.js';
import { windowStep } from '../jobs/documents.js';
import { Cluster, parseLines } from '../support/cluster.js';
import { eventually, temporaryFolder } from '../support/processes.js';
import { finish, fixturePath, post } from './fixture.js';

const FIXTURE = fixturePath('format-1');

/** Those that there were when the fixture was made. */
const AGGREGATES = 'count sum min max avg countDistinct median firstTime lastTime first last ids watermark firing'
  .split(' ')
  .map((wanted) => ALL_AGGREGATES.find(({ name }) => name === wanted)!);

const step = (window: WindowStep['window']): WindowStep => ({
  key: ['key'],
  window,
  allowedLatenessMs: 10,
  aggregates: AGGREGATES,
});
const WINDOWS = {
  tumbling: step({ type: 'tumbling', sizeMs: 20, offsetMs: 0 }),
  sliding: step({ type: 'sliding', sizeMs: 30, slideMs: 10, offsetMs: 0 }),
  sessions: step({ type: 'session', gapMs: 12 }),
};
const eachWindow = (entry) => Object.fromEntries(Object.entries(WINDOWS).map(([id, window]) => entry(id, window)));

const JOB = {
  name: 'interrupted',
  parallelism: 2,
  checkpoint: { interval: '1h' },
  sources: {
    events: { type: 'http', time: { field: 'ts' }, watermark: { type: 'bounded', delay: '5ms' } },
    names: { type: 'file', path: 'files/names.csv' },
  },
  steps: eachWindow((id, window) => [id, windowStep(window, 'events')]),
  sinks: {
    ...eachWindow((id) => [`${id}Out`, { type: 'results', input: id }]),
    namesOut: { type: 'results', input: 'names' },
    saved: { type: 'file', input: 'tumbling', path: 'files/out' },
  },
};
const FINISHED_JOB = {
  name: 'finished',
  sources: { events: { type: 'generator', count: 3 } },
  sinks: { out: { type: 'results', input: 'events' } },
};

/** Every seventh is far behind. The last before the checkpoint makes state too large to be inline. */
const RECORDS = Array.from({ length: 60 }, (_, id) => ({
  id,
  key: id === 29 ? 'long'.repeat(2100) : ['a', 'b', 'c'][id % 3],
  ts: 3 * id - (id % 7 === 2 ? 40 : 0),
  value: (id % 5) / 2,
}));
const CHECKPOINTED = RECORDS.slice(0, 30);
const ONLY_IN_THE_LOG = RECORDS.slice(30, 45);
const YET_TO_COME = RECORDS.slice(45);

function modelRows(window: WindowStep, records, end = ended) {
  const { out } = withWatermarks({ type: 'bounded', delayMs: 5 }, stamped(records));
  return recordsOf(runWindows(window, end(out)).out);
}

async function writeFixture(folder: string) {
  const cluster = await Cluster.start();
  try {
    mkdirSync(join(cluster.folder, 'files'));
    writeFileSync(join(cluster.folder, 'files/names.csv'), 'name\nAda\nGrace\n');
    await cluster.reach(await cluster.submit(FINISHED_JOB), 'finished');
    const id = await cluster.submit(JOB);
    await post(cluster, id, CHECKPOINTED);
    const allRead = { events: { in: CHECKPOINTED.length }, names: { watermark: END_OF_TIME } };
    await eventually(async () => expect((await cluster.status(id)).nodes).toMatchObject(allRead));
    await cluster.json('POST', `/v1/jobs/${id}/savepoints`);
    await post(cluster, id, ONLY_IN_THE_LOG);
    await Promise.all([cluster.coordinator, ...cluster.workers].map((process) => process.kill()));
    cpSync(cluster.folder, folder, { recursive: true, force: false, errorOnExist: true });
  } finally {
    await cluster.close();
  }
}

if (process.env.WRITE_FIXTURE) await writeFixture(process.env.WRITE_FIXTURE);

describe('a data folder in format 1', () => {
  const data = temporaryFolder();
  let cluster: Cluster;
  let finished, interrupted;

  beforeAll(async () => {
    cpSync(join(FIXTURE, 'data'), data, { recursive: true });
    cluster = await Cluster.start({ workers: 0, data });
    cpSync(join(FIXTURE, 'files'), join(cluster.folder, 'files'), { recursive: true });
    [finished, interrupted] = (await cluster.json('GET', '/v1/jobs')).jobs;
    cluster.startWorker();
  });
  afterAll(async () => {
    await cluster.close();
    rmSync(data, { recursive: true });
  });

  const valuesOf = async (id, sink) => (await cluster.rows(id, sink)).map(({ value }) => value);

  test('shows a finished job with its counts and rows', async () => {
    expect(finished).toMatchObject({ name: 'finished', state: 'finished', nodes: { out: { in: 3 } } });
    expect((await valuesOf(finished.id, 'out')).map(({ id }) => id)).toEqual([0, 1, 2]);
  });

  test('resumes a job from its checkpoint and its log, and loses and repeats nothing', async () => {
    const { id } = interrupted;
    expect(interrupted).toMatchObject({ lastCheckpoint: { id: 1 }, nodes: { events: { in: CHECKPOINTED.length } } });
    expect(await post(cluster, id, ONLY_IN_THE_LOG)).toMatchObject({ duplicate: true });
    await finish(cluster, id, YET_TO_COME);
    for (const [name, window] of Object.entries(WINDOWS)) {
      expect(inAnyOrder(await valuesOf(id, `${name}Out`))).toEqual(inAnyOrder(modelRows(window, RECORDS)));
    }
    expect(await valuesOf(id, 'namesOut')).toEqual([{ name: 'Ada' }, { name: 'Grace' }]);
    const folder = join(cluster.folder, 'files/out');
    const saved = readdirSync(folder).flatMap((name) => parseLines(readFileSync(join(folder, name), 'utf8')));
    expect(inAnyOrder(saved)).toEqual(inAnyOrder(modelRows(WINDOWS.tumbling, RECORDS)));
  });

  test('starts a job from its savepoint, at another parallelism', async () => {
    const sinks = { ...JOB.sinks, saved: { type: 'discard', input: 'tumbling' } };
    const id = await cluster.submit({ ...JOB, parallelism: 3, sinks }, `?from=${interrupted.savepoints[0].id}`);
    await finish(cluster, id, YET_TO_COME);
    for (const [name, window] of Object.entries(WINDOWS)) {
      const committedBefore = modelRows(window, CHECKPOINTED, (stream) => [...stream]).length;
      const expected = modelRows(window, [...CHECKPOINTED, ...YET_TO_COME]).slice(committedBefore);
      expect(inAnyOrder(await valuesOf(id, `${name}Out`))).toEqual(inAnyOrder(expected));
    }
    expect(await valuesOf(id, 'namesOut')).toEqual([]);
  });
});
