/** Holds the model and the engine to one of Flink's answers. */
import { expect } from 'vitest';
import { windowJob } from '../jobs/documents.js';
import { runJob, type Written } from '../jobs/run-job.js';
import type { ModelAggregate } from '../model/aggregates.js';
import { subtaskOf } from '../model/key-groups.js';
import { ended, type Event, eventsOf, inAnyOrder } from '../model/stream.js';
import { stamped, withWatermarks } from '../model/watermarks.js';
import { runWindows } from '../model/windows.js';
import type { FlinkAnswer, FlinkCase } from './cases.js';

/** These show which records each firing held, and at which watermark. */
const CONTENTS: ModelAggregate[] = [
  { name: 'ids', type: 'collect', of: 'id' },
  { name: 'watermark', type: 'watermark' },
];

/** These let the engine combine records and leave out watermarks, which `CONTENTS` forbid. */
const TOTALS: ModelAggregate[] = [
  { name: 'count', type: 'count' },
  { name: 'idSum', type: 'sum', of: 'id' },
];

export function expectModelToAgree(question: FlinkCase, answer: FlinkAnswer) {
  const { step, generator, records, parallelism } = question;
  const input = ended(withWatermarks(generator, stamped(records)).out);
  const { out, late } = runWindows({ ...step, aggregates: CONTENTS }, input);
  const placed = (event: Event) => {
    const key = step.key.map((field) => event.record[field]);
    return { ...event, subtask: subtaskOf(key, parallelism) };
  };
  expectSame(question, answer, CONTENTS, { out: eventsOf(out).map(placed), late: late.map(placed) });
}

export async function expectEngineToAgree(question: FlinkCase, answer: FlinkAnswer) {
  const { step, generator, records, parallelism } = question;
  for (const aggregates of [CONTENTS, TOTALS]) {
    const job = windowJob({ step: { ...step, aggregates }, generator, parallelism });
    const feed = { batchSizes: [1 + (records.length % 7), 20], asBytes: records.length % 2 === 0 };
    expectSame(question, answer, aggregates, await runJob(job, { events: [records] }, feed));
  }
}

function expectSame(
  { step, records }: FlinkCase,
  answer: FlinkAnswer,
  aggregates: ModelAggregate[],
  { out, late }: Record<string, Written[]>,
) {
  const results = answer.results.map(({ time, firing: { start, end, ids, watermark, subtask } }) => ({
    time,
    subtask,
    record: {
      ...Object.fromEntries(step.key.map((field) => [field, records[ids[0]!]![field]])),
      windowStart: start,
      windowEnd: end,
      ...(aggregates === TOTALS
        ? { count: ids.length, idSum: ids.reduce((sum, id) => sum + id) }
        : // Flink joins merging sessions' lists in no set order. Ids rise with arrival, which is Strandline's order.
          { ids: step.window.type === 'session' ? ids.toSorted((a, b) => a - b) : ids, watermark }),
    },
  }));
  // Which subtask has the one global group is not part of the rules.
  const comparable = (rows: Written[]) =>
    inAnyOrder(step.key.length > 0 ? rows : rows.map((row) => ({ ...row, subtask: 0 })));
  expect(comparable(out!)).toEqual(comparable(results));
  expect(inAnyOrder(late!.map(({ record }) => record))).toEqual(inAnyOrder(answer.late.map((id) => records[id])));
}
