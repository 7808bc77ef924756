import { it } from 'vitest';
import { expectEngineToAgree, expectModelToAgree } from '../flink/compare.js';
import { expectJoinToAgree } from '../flink/compare-joins.js';
import { readFixtures } from '../flink/fixtures.js';

it.each(readFixtures('windows'))('gives the answer that Flink gave to case %#', async ({ question, answer }) => {
  expectModelToAgree(question, answer);
  await expectEngineToAgree(question, answer);
});

it.each(readFixtures('joins'))('gives the answer that Flink gave to join %#', ({ question, answer }) =>
  expectJoinToAgree(question, answer),
);
