import { it } from 'vitest';
import { expectEngineToAgree, expectModelToAgree } from '../flink/compare.js';
import { readFixtures } from '../flink/fixtures.js';

it.each(readFixtures())('gives the answer that Flink gave to case %#', async ({ question, answer }) => {
  expectModelToAgree(question, answer);
  await expectEngineToAgree(question, answer);
});
