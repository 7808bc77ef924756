/** The code for every kind of step in `shared/job/steps/kinds.ts`. Making watermarks belongs to the runtime. */
import type { KeyedStepType, StepNode, StepType } from '../../shared/job/steps/kinds.js';
import type { WatermarkMaker } from '../../shared/job/watermark-makers.js';
import type { SubtaskContext } from '../contracts/context.js';
import type { Operator } from '../contracts/operator.js';
import { createAggregateStep } from './aggregate/aggregate.js';
import { createDedupeStep } from './dedupe/dedupe.js';
import { createFilter } from './filter.js';
import { createFunctionStep } from './functions/record-functions.js';
import { createJoinStep } from './join/join.js';
import type { KeyedStep } from './keyed/keyed-operator.js';
import { createMap } from './map.js';
import { createOverStep } from './over/over.js';
import { createProcessStep } from './process/process.js';
import { createTopStep } from './top/top.js';
import { createUnnest } from './unnest.js';
import { createWindowStep } from './window/window-step.js';

type Create<Type extends StepType, Made> = (node: StepNode<Type>, context: SubtaskContext) => Made;
type Made<Type extends StepType> = Type extends KeyedStepType ? KeyedStep : Operator;
type OperatorType = Exclude<StepType, WatermarkMaker['type']>;

const OPERATORS: { [Type in OperatorType]: Create<Type, Made<Type>> } = {
  filter: createFilter,
  map: createMap,
  unnest: createUnnest,
  window: createWindowStep,
  join: createJoinStep,
  dedupe: createDedupeStep,
  aggregate: createAggregateStep,
  top: createTopStep,
  over: createOverStep,
  function: createFunctionStep,
  process: createProcessStep,
  connect: createProcessStep,
};

/** A `KeyedStep` for a keyed step, and otherwise an `Operator`. */
export function createStep<Type extends OperatorType>(node: StepNode<Type>, context: SubtaskContext): Made<Type> {
  return OPERATORS[node.type](node, context);
}
