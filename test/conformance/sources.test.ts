/** The sources that can go back to a position and need no server. Kafka's is in `test/connectors`. */
import { gzipSync } from 'node:zlib';
import { describe, expect, it } from 'vitest';
import { JobLogs } from '../../coordinator/service/job-logs.js';
import { Batch } from '../../shared/batch/batch.js';
import { planJob } from '../../shared/job/plan-job.js';
import { MemoryStorage } from '../../shared/storage/memory-storage.js';
import { connectors } from '../../worker/connectors/connectors.js';
import { readSource } from '../support/collecting-job.js';
import { contextIn, folderWith } from '../support/files.js';
import { checkSource } from './source.js';

const planOf = (source) => planJob({ sources: { in: source }, sinks: { out: { type: 'print', input: 'in' } } });
const creatorOf = (source, root = '', context = {}) => {
  const [node] = planOf(source).nodes;
  return () => connectors.createSource(node, contextIn(root, context));
};

const RECORDS = ['a', 'é😀', 'two\nlines', 'b', 'b', 'c', 'd'].map((k, n) => ({ k, n: String(n) }));
const JSON_LINES = RECORDS.map((record) => `${JSON.stringify(record)}\n`);
const CSV = `k,n\r\n${RECORDS.map(({ k, n }) => `"${k}",${n}\r\n`).join('')}`;

describe('file', () => {
  it.each([
    ['in.csv', CSV],
    ['in.csv.gz', gzipSync(CSV)],
    ['utf-16.csv', Buffer.from(`\uFEFF${CSV}`, 'utf16le')],
    ['no-last-break.jsonl', JSON_LINES.join('').trim()],
    ['array.json', JSON.stringify(RECORDS, null, 2)],
  ])('%s', (path, content) =>
    checkSource({
      createSource: creatorOf({ type: 'file', path }, folderWith({ [path]: content })),
      expected: [RECORDS],
    }),
  );

  it.each([false, true])('a folder with a broken line, and follow: %s', (follow) => {
    const folder = folderWith({ 'a.jsonl': JSON_LINES.toSpliced(2, 0, '{"k":\n').join(''), 'b.csv': CSV });
    return checkSource({
      createSource: creatorOf({ type: 'file', path: '.', follow }, folder),
      expected: [RECORDS.toSpliced(2, 0, { rejected: '{"k":' }), RECORDS],
      isUnbounded: follow,
    });
  });
});

it('generator', async () => {
  const source = { type: 'generator', count: 13, partitions: 2, disorder: '5ms' };
  const job = readSource(source);
  await job.finish();
  expect(job.rows.out.map(({ id }) => id).sort((a, b) => a - b)).toEqual([...Array(13).keys()]);
  const expected = [0, 1].map((partition) => job.rows.out.filter(({ id }) => id % 2 === partition));
  await checkSource({ createSource: creatorOf(source), expected });
});

it.each([
  ['csv', [CSV, '', CSV.replace('k,n\r\n', '').trim()]],
  ['json', [JSON_LINES.join(''), JSON.stringify(RECORDS)]],
])('http, in %s', async (type, posts) => {
  const source = { type: 'http', format: { type } };
  const logs = new JobLogs(new MemoryStorage(), 'job', planOf(source), null, false);
  const log = await logs.source('in');
  for (const post of posts) await log.post(0, Buffer.from(post), null);
  await log.close([0]);
  const createSource = creatorOf(source, '', { callCoordinator: (call) => logs.serve(call) });
  await checkSource({ createSource, expected: [[...RECORDS, ...RECORDS]] });
});

describe('the harness', () => {
  const sourceWith = (positionOf) => async () => ({
    listPartitions: async () => [0],
    open(_, next = 0) {
      let hasPolled = false;
      return {
        poll(rowsWanted) {
          hasPolled = true;
          const records = RECORDS.slice(next, next + rowsWanted);
          next += records.length;
          return records.length > 0 ? { batch: Batch.ofRecords(records), rejected: [] } : 'ended';
        },
        position: () => positionOf(next, hasPolled),
        close() {},
      };
    },
  });

  it('passes a right source', () => checkSource({ createSource: sourceWith((next) => next), expected: [RECORDS] }));

  it.each([
    ['is ahead once', (next) => (next === 5 ? 6 : next), /after 5 records: lost \{"k":"c"/],
    ['is behind once', (next) => (next === 6 ? 5 : next), /after 6 records: doubled \{"k":"c"/],
    ['is forgotten until the first poll', (next, hasPolled) => (hasPolled ? next : 0), /after 1 records: doubled/],
  ])('finds out a position that %s', (_, positionOf, message) =>
    expect(checkSource({ createSource: sourceWith(positionOf), expected: [RECORDS] })).rejects.toThrow(message),
  );
});
