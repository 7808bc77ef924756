/** `join` against Flink's `intervalJoin`, and its `join` and `coGroup` of windows. */
import { beforeAll, describe, expect, it } from 'vitest';
import { inAnyOrder } from '../model/stream.js';
import { askFlink } from './cases.js';
import { expectJoinToAgree, lateIds, pairsThatFlinkForgets } from './compare-joins.js';
import { readFixtures, writeFixtures } from './fixtures.js';
import { flinkVersion } from './java.js';
import { intervalJoinCases, type JoinAnswer, type JoinCase, windowJoinCases } from './join-cases.js';

const seed = Number(process.env.FLINK_SEED ?? 1);
const count = Math.ceil(Number(process.env.FLINK_CASES ?? 1000) / 5);
const cases = [...intervalJoinCases(count, seed), ...windowJoinCases(count, seed)];

const WINDOWS = ['tumbling', 'sliding', 'session'];
const FORMS = ['intervalJoin', ...WINDOWS.flatMap((type) => [`join of ${type} windows`, `coGroup of ${type} windows`])];

const formOf = (question: JoinCase) =>
  question.kind === 'interval join' ? 'intervalJoin' : `${question.call} of ${question.window.type} windows`;

/** The smallest case in which the two differ: both watermarks are 5 when a partner of time 5 comes for a record of 0. */
const AT_THE_WATERMARK: JoinCase = {
  kind: 'interval join',
  parallelism: 1,
  on: ['key'],
  between: [0, 5],
  generators: [{ type: 'monotonic' }, { type: 'monotonic' }],
  batchSizes: [1],
  records: [
    { key: 'a', side: 0, ts: 0 },
    { key: 'b', side: 0, ts: 6 },
    { key: 'c', side: 1, ts: 6 },
    { key: 'a', side: 1, ts: 5 },
  ].map((record, id) => ({ ...record, id, value: 0, endsInput: false })),
};

interface Answered {
  question: JoinCase;
  answer: JoinAnswer;
}

const hasResults = ({ answer }: Answered) => answer.results.length > 1;
const hasLate = ({ question, answer }: Answered) => (lateIds(question, answer)?.length ?? 0) > 0;
const hasForgotten = ({ question }: Answered) => pairsThatFlinkForgets(question).length > 0;

/** A few of each form, short enough for `npm test`, and some in which Flink forgets a pair. */
function fixturesAmong(answered: Answered[]): Answered[] {
  const telling = answered.filter((each) => hasResults(each) && each.question.records.length <= 40);
  const ofForm = (form: string) =>
    telling
      .filter((each) => formOf(each.question) === form && (form.startsWith('join') || hasLate(each)))
      .slice(0, form === 'intervalJoin' ? 8 : 2);
  return [...new Set([...FORMS.flatMap(ofForm), ...answered.filter(hasForgotten).slice(0, 2)])];
}

describe(`Flink ${flinkVersion()}, seed ${seed}`, () => {
  const isWriting = process.env.FLINK_FIXTURES === 'write';
  const fixtures = isWriting ? [] : readFixtures('joins');
  let answered: Answered[];
  let atTheWatermark: JoinAnswer;
  let toFixtures: JoinAnswer[];

  beforeAll(async () => {
    const questions = [...cases, AT_THE_WATERMARK, ...fixtures.map(({ question }) => question)];
    const answers = await askFlink<JoinAnswer>(questions);
    answered = cases.map((question, index) => ({ question, answer: answers[index]! }));
    [atTheWatermark, ...toFixtures] = answers.slice(cases.length);
    if (isWriting) writeFixtures('joins', fixturesAmong(answered));
  });

  it.each(cases.map((question, index) => [index, formOf(question), question.parallelism]))(
    'agrees on case %i: %s at parallelism %i',
    (index) => expectJoinToAgree(cases[index]!, answered[index]!.answer),
  );

  it('takes a record at the watermark, and yet has forgotten its partner, which Strandline has not', async () => {
    expect(atTheWatermark).toEqual({ results: [], late: [] });
    expect(pairsThatFlinkForgets(AT_THE_WATERMARK)).toEqual([
      { time: 5, firing: { lefts: [0], rights: [3], subtask: 0 } },
    ]);
    await expectJoinToAgree(AT_THE_WATERMARK, atTheWatermark);
  });

  it('still gives the answers that the fixtures hold', () => {
    const comparable = ({ results, late }: JoinAnswer) => [inAnyOrder(results), inAnyOrder(late)];
    expect(toFixtures.map(comparable)).toEqual(fixtures.map(({ answer }) => comparable(answer)));
  });

  it.each(FORMS)('had results in %s, and late records where it shows them', (form) => {
    const ofForm = answered.filter(({ question }) => formOf(question) === form);
    expect(ofForm.filter(hasResults).length).toBeGreaterThan(ofForm.length / 3);
    if (!form.startsWith('join')) expect(ofForm.filter(hasLate).length).toBeGreaterThan(ofForm.length / 3);
  });

  it.each([
    ['a negative lower bound', ({ between }) => between?.[0] < 0],
    ['a negative upper bound', ({ between }) => between?.[1] < 0],
    ['a positive lower bound', ({ between }) => between?.[0] > 0],
    ['times before 1970', ({ records }) => records.every(({ ts }) => ts < 0)],
    ['times around 1970', ({ records }) => records.some(({ ts }) => ts < 0) && records.some(({ ts }) => ts > 0)],
    ['null keys', ({ on, records }) => on.length > 0 && records.some(({ key }) => key === null)],
    ['a side that ends early', ({ records }) => records.slice(0, -5).some(({ endsInput }) => endsInput)],
  ])('found pairs in cases with %s', (_, has) => {
    expect(answered.filter((each) => has(each.question) && hasResults(each)).length).toBeGreaterThan(count / 50);
  });
});
