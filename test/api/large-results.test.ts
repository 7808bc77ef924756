/** The `results` sink sends no large message, whatever batch it is given. */
import { expect, test } from 'vitest';
import { Batch } from '../../shared/batch/batch.js';
import { PIECE_BYTES_MAX, PIECE_BYTES_TARGET } from '../../shared/batch/cuts.js';
import { DELETE, INSERT } from '../../shared/batch/row-kinds.js';
import { planJob } from '../../shared/job/plan-job.js';
import { encodeMessage } from '../../shared/protocol/codec.js';
import { decodeChanges } from '../../shared/protocol/table-changes.js';
import { createResultsSink } from '../../worker/connectors/results.js';
import { parseLines } from '../support/cluster.js';

async function callsFor(batch: Batch, delivery: string, changelog = {}) {
  const plan = planJob({
    sources: { in: { type: 'http' } },
    sinks: { out: { type: 'results', input: 'in', delivery } },
  });
  const node = plan.nodes[1];
  const calls = [];
  const callCoordinator = async (call) => (calls.push(call), { warnings: [] });
  const context = { index: 0, attempt: 1, hasCheckpoints: true, callCoordinator };
  const sink = createResultsSink({ ...node, changelog: { ...node.changelog, ...changelog } }, context);
  await sink.write(batch);
  const transaction = await sink.prepare(1);
  if (transaction) await sink.commit(transaction);
  return calls;
}

test.each(['exactly-once', 'at-least-once'])('under %s, wide updates arrive whole, in pieces', async (delivery) => {
  const ids = [...Array(600).keys()];
  const records = ids.map((id) => ({
    id,
    key: id >> 1,
    text: 'x'.repeat(id % 2 ? 70_000 : 30_000),
    $op: id % 2 ? 'insert' : 'delete',
  }));
  const kinds = Uint8Array.from(ids, (id) => (id % 2 ? INSERT : DELETE));
  const batch = Batch.ofRecords(records, { kinds, times: Float64Array.from(ids) });
  const calls = await callsFor(batch, delivery, { mode: 'retract', key: ['key'] });
  for (const call of calls) expect(encodeMessage(call).length).toBeLessThan(1.25 * PIECE_BYTES_TARGET);

  const chunks = calls.flatMap(({ chunk }) => chunk ?? []);
  const rows = chunks.map(({ lines }) => parseLines(lines.toString()));
  expect(rows.flat().map(({ id }) => id)).toEqual(ids);
  expect(chunks.flatMap(({ timestamps }) => timestamps)).toEqual(ids);
  for (const chunk of rows) expect(chunk.at(-1).$op).toBe('insert');
  const changes = calls.flatMap(({ step }) => [...decodeChanges(step?.changes ?? [])]);
  expect(changes.map(([, row]) => JSON.parse(row).id)).toEqual(ids.filter((id) => id % 2));
});

test('a row that no message could hold fails the job', async () => {
  const batch = Batch.ofRecords([{ text: 'x'.repeat(PIECE_BYTES_MAX) }]);
  await expect(callsFor(batch, 'exactly-once')).rejects.toMatchObject({
    code: 'RECORD_TOO_LARGE',
    fatal: true,
    message: expect.stringContaining('A record for out has 251 MB'),
  });
});
