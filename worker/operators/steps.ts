/** The table of steps. Sources, sinks and `watermark` steps belong to the runtime, which owns time and commits. */
import type { PlanNode, StepNode } from '../../shared/job/plan.js';
import type { SubtaskContext } from '../contracts/context.js';
import type { KeyedStep, Operator } from '../contracts/operator.js';
import { createFilter } from './filter.js';
import { createFunctionStep } from './functions/record-functions.js';
import { createMap } from './map.js';
import { createProcessStep } from './process/process.js';
import { createFunctionWindowStep } from './window/window-functions.js';
import { createWindowStep } from './window/window-step.js';

/** Undefined for a node that keeps no state by key. */
export function createKeyedStep(node: PlanNode, context: SubtaskContext): KeyedStep | undefined {
  if (node.type === 'process') return createProcessStep(node, context);
  if (node.type !== 'window') return undefined;
  return node.function ? createFunctionWindowStep(node, context) : createWindowStep(node, context);
}

export function createStatelessOperator(node: StepNode, context: SubtaskContext): Operator {
  switch (node.type) {
    case 'filter':
      return createFilter(node);
    case 'map':
      return createMap(node);
    case 'function':
      return createFunctionStep(node, context);
    default:
      throw new Error(`Strandline has a bug: a ${node.type} step is not stateless`);
  }
}
