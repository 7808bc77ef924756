/** Every kind of step. `worker/operators/operators.ts` has the same table for the code that runs them. */
import type { NodeBase } from '../node.js';
import { aggregateStep } from './aggregate.js';
import { connectStep } from './connect.js';
import { dedupeStep } from './dedupe.js';
import { filterStep } from './filter.js';
import { functionStep } from './function.js';
import { joinStep } from './join.js';
import { mapStep } from './map.js';
import { overStep } from './over.js';
import { processStep } from './process.js';
import type { StepKind } from './step-kind.js';
import { topStep } from './top.js';
import { unnestStep } from './unnest.js';
import { watermarkStep } from './watermark.js';
import { windowStep } from './window.js';

export const STEP_KINDS = {
  filter: filterStep,
  map: mapStep,
  unnest: unnestStep,
  watermark: watermarkStep,
  window: windowStep,
  join: joinStep,
  dedupe: dedupeStep,
  aggregate: aggregateStep,
  top: topStep,
  over: overStep,
  function: functionStep,
  process: processStep,
  connect: connectStep,
};

export type StepType = keyof typeof STEP_KINDS;

export type StepNode<Type extends StepType = StepType> = {
  [T in Type]: NodeBase & { type: T } & ReturnType<(typeof STEP_KINDS)[T]['plan']>['spec'];
}[Type];

export type KeyedStepType = { [T in StepType]: (typeof STEP_KINDS)[T]['isKeyed'] extends true ? T : never }[StepType];

/** A step's node holds its spec, so the node is what its traits are given. */
export function stepKind({ type }: { type: StepType }): StepKind {
  return STEP_KINDS[type];
}
