/**
 * `npm run test:flink`. FLINK_SEED and FLINK_CASES choose other cases, and FLINK_FIXTURES=write keeps the first of
 * them as the fixtures.
 */
import { beforeAll, describe, expect, it } from 'vitest';
import { inAnyOrder } from '../model/stream.js';
import { askFlink, type FlinkAnswer, flinkCases } from './cases.js';
import { expectEngineToAgree, expectModelToAgree } from './compare.js';
import { readFixtures, writeFixtures } from './fixtures.js';
import { flinkVersion } from './java.js';

const FIXTURE_COUNT = 60;

const seed = Number(process.env.FLINK_SEED ?? 1);
const cases = flinkCases(Number(process.env.FLINK_CASES ?? 1000), seed);

describe(`Flink ${flinkVersion()}, seed ${seed}`, () => {
  const isWriting = process.env.FLINK_FIXTURES === 'write';
  const fixtures = isWriting ? [] : readFixtures('windows');
  let answers: FlinkAnswer[];

  beforeAll(async () => {
    answers = await askFlink([...cases, ...fixtures.map(({ question }) => question)]);
    if (!isWriting) return;
    writeFixtures(
      'windows',
      cases.slice(0, FIXTURE_COUNT).map((question, index) => ({ question, answer: answers[index]! })),
    );
  });

  it.each(cases.map((question, index) => [index, question.step.window.type, question.parallelism]))(
    'agrees on case %i: %s windows at parallelism %i',
    async (index) => {
      expectModelToAgree(cases[index]!, answers[index]!);
      await expectEngineToAgree(cases[index]!, answers[index]!);
    },
  );

  it('still gives the answers that the fixtures hold', () => {
    const comparable = ({ results, late }: FlinkAnswer) => [inAnyOrder(results), inAnyOrder(late)];
    expect(answers.slice(cases.length).map(comparable)).toEqual(fixtures.map(({ answer }) => comparable(answer)));
  });

  it.each(['tumbling', 'sliding', 'session'])('was asked about late records and late firings of %s windows', (type) => {
    const ofType = answers.filter((_, index) => cases[index]?.step.window.type === type);
    const firesAgain = ({ results }: FlinkAnswer) =>
      new Set(results.map(({ firing }) => `${firing.start} ${Math.min(...firing.ids)}`)).size < results.length;
    expect(ofType.filter(({ late }) => late.length > 0).length).toBeGreaterThan(ofType.length / 4);
    expect(ofType.filter(firesAgain).length).toBeGreaterThan(ofType.length / 8);
  });
});
