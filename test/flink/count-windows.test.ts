/** Count windows against Flink's `countWindow`. CountWindows.java is the other side. */
import fc from 'fast-check';
import { beforeAll, describe, expect, it } from 'vitest';
import { windowJob } from '../jobs/documents.js';
import { runJob } from '../jobs/run-job.js';
import { keyFields, records } from '../model/cases.js';
import { subtaskOf } from '../model/key-groups.js';
import { ended, recordsOf, type Row } from '../model/stream.js';
import { stamped } from '../model/watermarks.js';
import { runCountWindows } from '../model/windows.js';
import { askFlink, type FlinkAnswer, withoutNullKeys } from './cases.js';
import { flinkVersion } from './java.js';

const seed = Number(process.env.FLINK_SEED ?? 1);
const numRuns = Math.ceil(Number(process.env.FLINK_CASES ?? 1000) / 4);

const upTo = (max: number) => fc.integer({ min: 1, max });
const drawn = fc.record({
  key: keyFields,
  sizeAndSlide: fc.oneof(
    upTo(8).map((size) => [size, size]),
    fc.tuple(upTo(12), upTo(4)),
    fc.tuple(upTo(6), upTo(8)),
  ),
  rows: records({ origin: 0, tickMs: 1 }, 80).filter(({ length }) => length > 0),
});

const cases = fc.sample(drawn, { seed, numRuns, unbiased: true }).map(({ key, sizeAndSlide, rows }, index) => ({
  kind: 'count windows',
  parallelism: (index % 4) + 1,
  step: { key, window: { type: 'count', size: sizeAndSlide[0], slide: sizeAndSlide[1] }, allowedLatenessMs: 0 },
  generator: { type: 'monotonic' },
  records: withoutNullKeys(rows, key),
}));

const IDS = [{ name: 'ids', type: 'collect', of: 'id' }];
/** These are put together from panes in another way. */
const TOTALS = [
  { name: 'count', type: 'count' },
  { name: 'idSum', type: 'sum', of: 'id' },
];

describe(`Flink ${flinkVersion()}, seed ${seed}`, () => {
  let answers: FlinkAnswer[];

  beforeAll(async () => {
    answers = await askFlink(cases);
  });

  it.each(cases.map(({ step: { window }, parallelism }, index) => [index, window.size, window.slide, parallelism]))(
    'agrees on case %i: count windows of %i by %i at parallelism %i',
    async (index) => {
      const { step, generator, records, parallelism } = cases[index]!;
      const keyOf = (row: Row) => step.key.map((field) => row[field]);
      /** Each key's results in their order. Which subtask has the one global group is not part of the rules. */
      const byKey = (results: { record: Row; subtask: number }[]) =>
        results
          .map(({ record, subtask }) => [JSON.stringify(keyOf(record)), record, step.key.length > 0 && subtask])
          .sort(([a], [b]) => Number(a > b) - Number(a < b));

      for (const aggregates of [IDS, TOTALS]) {
        const flinks = answers[index]!.results.map(({ firing: { ids, subtask } }) => ({
          subtask,
          record: {
            ...Object.fromEntries(step.key.map((field) => [field, records[ids[0]!]![field]])),
            ...(aggregates === IDS ? { ids } : { count: ids.length, idSum: ids.reduce((sum, id) => sum + id) }),
          },
        }));
        const model = (input) =>
          recordsOf(runCountWindows({ ...step, aggregates }, input)).map((record) => ({
            record,
            subtask: subtaskOf(keyOf(record), parallelism),
          }));
        const job = windowJob({ step: { ...step, aggregates }, generator, parallelism });
        delete job.sinks.late;
        const engine = async (ends: boolean) => {
          const feed = { batchSizes: [1 + (records.length % 7), 20], asBytes: records.length % 2 === 0, ends };
          return (await runJob(job, { events: [records] }, feed)).out!;
        };

        expect(byKey(model(stamped(records)))).toEqual(byKey(flinks));
        expect(byKey(await engine(false))).toEqual(byKey(flinks));
        // Flink never emits the rest, so only the model can say what the end of the input adds.
        const rest = model(ended(stamped(records))).slice(flinks.length);
        expect(byKey(await engine(true))).toEqual(byKey([...flinks, ...rest]));
      }
    },
  );

  it.each([-1, 0, 1])('was asked about windows that fire, where size − slide has the sign %i', (sign) => {
    const fired = cases.filter(
      ({ step: { window } }, index) =>
        Math.sign(window.size - window.slide) === sign && answers[index]!.results.length > 1,
    );
    expect(fired.length).toBeGreaterThan(cases.length / 10);
  });
});
