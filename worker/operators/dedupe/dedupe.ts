/** The `dedupe` step. */
import type { StepNode } from '../../../shared/job/steps/kinds.js';
import type { SubtaskContext } from '../../contracts/context.js';
import type { KeyedStep } from '../keyed/keyed-operator.js';
import { KeepEarliest } from './keep-earliest.js';
import { KeepFirst } from './keep-first.js';
import { KeepLatest } from './keep-latest.js';

const BY_KEEP = { first: KeepFirst, earliest: KeepEarliest, latest: KeepLatest };

export function createDedupeStep(node: StepNode<'dedupe'>, context: SubtaskContext): KeyedStep {
  return {
    createOperator: (environment) => new BY_KEEP[node.keep](node, context, environment),
    createCombiner: () => undefined,
  };
}
