/** A TypeScript job that the first release built and ran: `test/fixtures/format-1-typescript/job.ts`. */
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync, gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { strandline } from '../support/processes.js';
import { expectRows, finish, fixturePath, openFixture, outcomeOf, post, writeFixture } from './fixture.js';

const NAME = 'format-1-typescript';

/** Every seventh is behind: by turns within the lateness, and far beyond it. */
const RECORDS = Array.from({ length: 42 }, (_, id) => ({
  id,
  key: ['a', 'b', 'c'][id % 3],
  region: id % 5 < 3 ? 'north' : 'south',
  ts: 100 + 3 * id - (id % 7 !== 2 ? 0 : id % 2 === 0 ? 70 : 19),
  value: (id % 5) / 2,
  behind: id % 7 === 2,
}));
const POSTS = { checkpointed: RECORDS.slice(0, 23), onlyInTheLog: RECORDS.slice(23, 32), yetToCome: RECORDS.slice(32) };

/** Their key function rejects every eighth record. The release counted those at a hidden node before each. */
const REJECTING = ['reduced', 'timedByFunction', 'builtInByFunction', 'united'];
const isHidden = (id: string) => /-key(-\d+)?$/.test(id);

async function builtToday() {
  const { status, stdout, stderr } = await strandline(['build', fixturePath(NAME, 'job.ts')]);
  expect(status, stderr).toBe(0);
  return JSON.parse(stdout);
}

const builtByTheRelease = () => JSON.parse(gunzipSync(readFileSync(fixturePath(NAME, 'built.json.gz'))).toString());

if (process.env.WRITE_FIXTURE) {
  const document = await builtToday();
  await writeFixture(process.env.WRITE_FIXTURE, document, POSTS);
  writeFileSync(join(process.env.WRITE_FIXTURE, 'built.json.gz'), gzipSync(JSON.stringify(document)));
}

const totalRejected = ({ counts }) => Object.values(counts).reduce((total, { rejected }) => total + rejected, 0);

/** All but the counts that depend on which node a key function's rejections belong to. */
function visibleCounts({ counts }) {
  const visible = Object.entries(counts).filter(([id]) => !isHidden(id));
  return Object.fromEntries(
    visible.map(([id, own]) => [id, REJECTING.includes(id) ? { out: own.out, late: own.late } : own]),
  );
}

describe('a TypeScript job saved in format 1', () => {
  const fixture = openFixture(NAME);

  function expectCounts(outcome) {
    expect(visibleCounts(outcome)).toEqual(visibleCounts(fixture.uninterrupted));
    expect(totalRejected(outcome)).toBe(totalRejected(fixture.uninterrupted));
  }

  test('shows what it had rejected before any worker has joined', () => {
    const { atTheCheckpoint } = fixture;
    expect(atTheCheckpoint.rows.reducedRejected).toEqual([{ id: 5 }, { id: 13 }, { id: 21 }]);
    expect(totalRejected(atTheCheckpoint)).toBe(3 * REJECTING.length);
  });

  test('resumes from the checkpoint and the log', async () => {
    const { cluster, id, uninterrupted } = fixture;
    expect(await post(cluster, id, POSTS.onlyInTheLog)).toMatchObject({ duplicate: true });
    await finish(cluster, id, POSTS.yetToCome);
    const outcome = await outcomeOf(cluster, id);
    expectRows([outcome], uninterrupted);
    expectCounts(outcome);
  });

  test.each([
    ['the release’s bundle', 3, builtByTheRelease],
    ['its file built today', 3, builtToday],
    ['its file built today', 1, builtToday],
  ])('starts from the savepoint with %s, at parallelism %i', async (_, parallelism, build) => {
    const { cluster, savepoint, atTheCheckpoint, uninterrupted } = fixture;
    const id = await cluster.submit({ ...(await build()), parallelism }, `?from=${savepoint}`);
    await finish(cluster, id, POSTS.onlyInTheLog, POSTS.yetToCome);
    const outcome = await outcomeOf(cluster, id);
    expectRows([atTheCheckpoint, outcome], uninterrupted);
    expectCounts(outcome);
  });
});
