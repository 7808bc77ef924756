/** A window step of the model, ready to be driven directly. */
import { expect } from 'vitest';
import { parseExpression } from '../../shared/expression/syntax.js';
import { inputThresholds } from '../../shared/job/plan-thresholds.js';
import { defineWindow } from '../../worker/operators/window/window-step.js';
import { stepUnderTest } from '../conformance/keyed-step.js';
import { windowStep } from '../jobs/documents.js';
import type { ModelAggregate } from '../model/aggregates.js';
import type { Row } from '../model/stream.js';
import type { WindowStep } from '../model/windows.js';

export function windowPlan(
  given: Partial<WindowStep> & Pick<WindowStep, 'window'>,
  traits: { sendsDeletions?: boolean } = {},
) {
  const step = { key: ['key'], allowedLatenessMs: 0, aggregates: [{ name: 'n', type: 'count' }], lagMs: 0, ...given };
  // Some cases give every aggregate an argument and a fraction, which a document could not.
  const aggregates = step.aggregates.map((spec) => ({ ...spec, of: spec.of && parseExpression(spec.of) }));
  const tested = stepUnderTest(
    { windows: windowStep({ ...step, aggregates: [] }, 'events') },
    { edit: (node) => ({ ...node, aggregates, lagMs: step.lagMs, ...traits }) },
  );
  const { node, context } = tested;
  return Object.assign(tested, {
    definition: defineWindow(node, context),
    thresholds: inputThresholds(context.plan, node),
  });
}

const withId = (ids: unknown[], { id }: Row) => [...ids, id];
const neverMerged = () => expect.unreachable();

/** Each lists the ids of a window's records. None could be put together from parts, and all change what they are given. */
const WINDOW_FUNCTIONS = {
  process: (show) => ({ processWindow: (records, context) => [show(records.reduce(withId, []), context)] }),
  reduce: (show) => ({
    reduce: (value, record) => Object.assign(value, { ids: withId(value.ids ?? [value.id], record) }),
    result: (value, context) => show((value.ids ?? [value.id]).splice(0), context),
  }),
  aggregate: (show) => ({
    accumulator: { create: () => [], add: (ids, { id }) => (ids.push(id), ids), merge: neverMerged },
    result: (ids, context) => show(ids.splice(0), context),
  }),
};

/** What the model must compute to give the same as those. */
export const IDS_AND_FIRING: ModelAggregate[] = [
  { name: 'ids', type: 'collect', of: 'id' },
  { name: 'firing', type: 'firing' },
];

/** The step, with the key `key`, and with a TypeScript function for its aggregates. */
export function functionPlan(step: WindowStep, kind: keyof typeof WINDOW_FUNCTIONS) {
  const show = (ids, { key, window, firing }) => ({
    key,
    ...(step.window.type !== 'count' && { windowStart: window.start, windowEnd: window.end }),
    ids,
    firing,
  });
  const windows = { ...windowStep({ ...step, aggregates: [] }, 'events'), function: kind };
  return stepUnderTest({ windows }, { functions: WINDOW_FUNCTIONS[kind](show) });
}
