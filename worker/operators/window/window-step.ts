/** The `window` step. */
import { inputThresholds } from '../../../shared/job/plan-thresholds.js';
import type { StepNode } from '../../../shared/job/steps/kinds.js';
import { IN_A_WINDOW } from '../../aggregates/aggregate.js';
import { builtInAggregates } from '../../aggregates/aggregation.js';
import { isMoving } from '../../aggregates/moving.js';
import { verbatimFields } from '../../aggregates/notations.js';
import type { SubtaskContext } from '../../contracts/context.js';
import type { KeyedStep } from '../keyed/keyed-operator.js';
import type { WindowDefinition } from './definition.js';
import { createCombiner } from './window-combiner.js';
import { slidesByCount, windowFunction } from './window-functions.js';
import { WindowOperator, WINDOWS_TABLE } from './window-operator.js';

export function createWindowStep(node: StepNode<'window'>, context: SubtaskContext): KeyedStep {
  const definition = defineWindow(node, context);
  return {
    createOperator: (environment) => new WindowOperator(definition, environment, context),
    createCombiner: () => createCombiner(definition, inputThresholds(context.plan, node)),
    fromFormat1: (entries) => new Map([[WINDOWS_TABLE, entries]]),
  };
}

export function defineWindow(node: StepNode<'window'>, { code }: Pick<SubtaskContext, 'code'>): WindowDefinition {
  const { window, allowedLatenessMs, earlyMs, updates = false, lagMs, key, aggregates, sendsDeletions = false } = node;
  // A running total is read at every step.
  const usage = { ...IN_A_WINDOW, isRunning: window.type === 'cumulative' };
  const results = node.function
    ? windowFunction(node, code.of(node.id))
    : { createAggregates: builtInAggregates(aggregates, usage) };
  const moving = slidesByCount(node) ? aggregates.filter(isMoving) : [];
  const verbatim = node.function ? [] : verbatimFields(key, aggregates);
  return { window, allowedLatenessMs, earlyMs, updates, lagMs, key, sendsDeletions, moving, verbatim, ...results };
}
