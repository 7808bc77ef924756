import fc from 'fast-check';
import { expect, it } from 'vitest';
import {
  type Conditions,
  conditions,
  expectResults,
  expectTable,
  RUNS,
  stepUnderTest,
} from '../../../test/conformance/keyed-step.js';
import { withDurations } from '../../../test/jobs/documents.js';
import { streams, windowCases } from '../../../test/model/cases.js';
import {
  type Joined,
  type JoinStep,
  regularJoinTable,
  runAsOfJoin,
  runIntervalJoin,
  runTableJoin,
  runWindowJoin,
} from '../../../test/model/join.js';
import { joinOptions, joinSteps, twoSided } from '../../../test/model/join-cases.js';
import { BEFORE_TIME, type Element, ended, isEvent } from '../../../test/model/stream.js';

function tested(step: JoinStep, form: object, edit = (node) => node) {
  return stepUnderTest({ joined: { ...joinOptions(step, 'events', 'others'), ...form } }, { edit });
}

function expectJoined(step: ReturnType<typeof tested>, input: Element[], given: Conditions, model: Joined) {
  const lateAs = ({ record, side }) => ({ side: side ? 'right' : 'left', record });
  expectResults(step, input, given, { key: [], isUnordered: true, lateAs, ...model });
}

function expectNoneLate({ out }: Joined) {
  let watermark = BEFORE_TIME;
  for (const element of out) {
    if (isEvent(element)) expect(element.time).toBeGreaterThan(watermark);
    else ({ watermark } = element);
  }
}

const inputs = twoSided(streams(40));

it('joins within an interval as the model does, and makes no result late', () => {
  const bounds = fc.tuple(fc.integer({ min: -8, max: 5 }), fc.nat(12));
  const property = fc.property(joinSteps(), bounds, inputs, conditions(), (step, [from, span], input, given) => {
    const model = runIntervalJoin(step, [from, from + span], ended(input));
    expectJoined(tested(step, { between: [`${from}ms`, `${from + span}ms`] }), input, given, model);
    expectNoneLate(model);
  });
  fc.assert(property, RUNS);
});

it('joins within windows as the model does', () => {
  const cases = windowCases({ maxRecords: 30 }).chain(({ step: { window }, input }) =>
    fc.tuple(fc.constant(window), twoSided(fc.constant(input))),
  );
  const property = fc.property(joinSteps(), cases, conditions(), (step, [window, input], given) => {
    const model = runWindowJoin(step, window, ended(input));
    expectJoined(tested(step, { window: withDurations(window) }), input, given, model);
  });
  fc.assert(property, RUNS);
});

it('joins as of a time as the model does, and makes no result late', () => {
  const property = fc.property(joinSteps(['inner', 'left']), inputs, conditions(), (step, input, given) => {
    const model = runAsOfJoin(step, ended(input));
    expectJoined(tested(step, { asOf: true }), input, given, model);
    expectNoneLate(model);
  });
  fc.assert(property, RUNS);
});

it('joins a table as the model does', () => {
  const kinds = joinSteps(['inner', 'left', 'semi', 'anti']);
  const property = fc.property(kinds, fc.nat(20), inputs, conditions(), (step, loadedAt, whole, given) => {
    const input = whole.filter((element, index) => isEvent(element) || index >= loadedAt);
    const form = { type: 'table', loadsFirst: loadedAt > 0 };
    const model = runTableJoin(step, form.loadsFirst, ended(input));
    expectJoined(
      tested(step, { table: true }, (node) => ({ ...node, form })),
      input,
      given,
      model,
    );
  });
  fc.assert(property, RUNS);
});

it('joins all rows as the model does, also as they are taken back', () => {
  const retracts = fc.tuple(fc.boolean(), fc.boolean());
  const picks = fc.array(fc.nat(40), { minLength: 40, maxLength: 40 });
  const property = fc.property(
    joinSteps(),
    retracts,
    picks,
    twoSided(streams(20)),
    conditions(),
    (step, retracts, picks, whole, given) => {
      const input = withDeletions(whole, retracts, picks);
      const join = tested(step, {}, (node) => ({ ...node, retracts }));
      expectTable(join, input, given, (soFar) => regularJoinTable(step, soFar));
    },
  );
  fc.assert(property, RUNS);
});

/** Without their ids, some rows are equal. */
function withDeletions(input: Element[], retracts: boolean[], picks: number[]): Element[] {
  const current = [];
  return input.flatMap((element, index) => {
    if (!isEvent(element)) return [element];
    const event = { ...element, record: { ...element.record, id: 0, ts: 0 } };
    const deleted = picks[index]! < 15 ? current.splice(picks[index]! % (current.length || 1), 1) : [];
    if (retracts[event.side]) current.push(event);
    return [...deleted.map((old) => ({ ...old, deletes: true })), event];
  });
}
