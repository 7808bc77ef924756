/** The `window` step, as the runtime sees it. */
import type { Plan, WindowNode } from '../../../shared/job/plan.js';
import { inputThresholds, type Thresholds } from '../../../shared/time/thresholds.js';
import { createAggregate } from '../../aggregates/built-in.js';
import type { SubtaskContext } from '../../contracts/context.js';
import type { KeyedStep } from '../../contracts/operator.js';
import { KeyRouter } from '../../state/key-routing.js';
import type { WindowDefinition } from './definition.js';
import { keyColumnsOf } from './partials.js';
import { createCombiner } from './window-combiner.js';
import { WindowOperator } from './window-operator.js';

export function createWindowStep(node: WindowNode, { plan }: Pick<SubtaskContext, 'plan'>): KeyedStep {
  return windowStep(defineWindow(node, plan), inputThresholds(plan, node));
}

/** A window whose key is some fields, with built-in aggregates. */
export function defineWindow(node: WindowNode, plan: Plan): WindowDefinition {
  return {
    window: node.window,
    allowedLatenessMs: node.allowedLatenessMs,
    lagMs: node.lagMs,
    maxParallelism: plan.maxParallelism,
    keyFields: node.key,
    keyColumnsOf: (batch) => node.key.map((field) => batch.column(field)),
    createAggregates: (inputs) => new Map(node.aggregates.map((spec) => [spec.name, createAggregate(spec, inputs)])),
  };
}

/** `thresholds` are those of the step's input. */
export function windowStep(definition: WindowDefinition, thresholds: Thresholds): KeyedStep {
  const router = new KeyRouter(definition.maxParallelism);
  return {
    keyGroupsOf: (batch) => router.groupsOf(batch.length === 0 ? [] : keyColumnsOf(definition, batch), batch.length),
    createCombiner: () => createCombiner(definition, thresholds),
    createOperator: (states, watermark) => new WindowOperator(definition, states, watermark),
  };
}
