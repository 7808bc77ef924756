/** The `window` step. */
import { inputThresholds } from '../../../shared/job/plan-thresholds.js';
import type { StepNode } from '../../../shared/job/steps/kinds.js';
import { builtInAggregates } from '../../aggregates/aggregation.js';
import type { SubtaskContext } from '../../contracts/context.js';
import type { KeyedStep } from '../keyed/keyed-operator.js';
import type { WindowDefinition } from './definition.js';
import { createCombiner } from './window-combiner.js';
import { windowFunction } from './window-functions.js';
import { WindowOperator, WINDOWS_TABLE } from './window-operator.js';

export function createWindowStep(node: StepNode<'window'>, context: SubtaskContext): KeyedStep {
  const definition = defineWindow(node, context);
  return {
    createOperator: (environment) => new WindowOperator(definition, environment, context.isTraced),
    createCombiner: () => createCombiner(definition, inputThresholds(context.plan, node)),
    fromFormat1: (entries) => new Map([[WINDOWS_TABLE, entries]]),
  };
}

export function defineWindow(node: StepNode<'window'>, { code }: Pick<SubtaskContext, 'code'>): WindowDefinition {
  const { window, allowedLatenessMs, lagMs, key, sendsDeletions = false } = node;
  const results = node.function
    ? windowFunction(node, code.of(node.id))
    : { createAggregates: builtInAggregates(node.aggregates) };
  return { window, allowedLatenessMs, lagMs, key, sendsDeletions, ...results };
}
