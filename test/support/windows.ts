/** A window step of the model, ready to be driven directly. */
import { parseExpression } from '../../shared/expression/syntax.js';
import { inputThresholds } from '../../shared/job/plan-thresholds.js';
import { defineWindow } from '../../worker/operators/window/window-step.js';
import { stepUnderTest } from '../conformance/keyed-step.js';
import { windowStep } from '../jobs/documents.js';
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
