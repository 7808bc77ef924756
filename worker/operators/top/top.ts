/** The `top` step. */
import type { StepNode } from '../../../shared/job/steps/kinds.js';
import type { SubtaskContext } from '../../contracts/context.js';
import type { KeyedStep } from '../keyed/keyed-operator.js';
import { UpdatingTop } from './updating-top.js';
import { WindowTop } from './window-top.js';

export function createTopStep(node: StepNode<'top'>, context: SubtaskContext): KeyedStep {
  return {
    createOperator: (environment) => new (node.perWindow ? WindowTop : UpdatingTop)(node, context, environment),
    createCombiner: () => undefined,
  };
}
