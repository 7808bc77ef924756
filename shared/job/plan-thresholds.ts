/** Which watermarks matter at a place in a plan: those that matter to any step that they reach from there. */
import { anyOf, everyWatermark, type Thresholds } from '../time/thresholds.js';
import { isStep, type Plan, type PlanNode } from './plan.js';
import { consumersOf } from './plan-graph.js';
import { stepKind } from './steps/kinds.js';

/** For the watermarks that a node sends, on any of its outputs. */
export function watermarkThresholds(plan: Plan, nodeId: string): Thresholds {
  return thresholdsFrom(plan, consumersOf(plan, nodeId));
}

/** For the watermarks that a node receives. */
export function inputThresholds(plan: Plan, node: PlanNode): Thresholds {
  return thresholdsFrom(plan, [node]);
}

function thresholdsFrom(plan: Plan, receivers: readonly PlanNode[]): Thresholds {
  const all: Thresholds[] = [];
  const reached = new Set(receivers);
  for (const node of reached) {
    if (!isStep(node)) continue;
    const kind = stepKind(node);
    const own = kind.watermarks(node);
    if (own === 'own') continue;
    // Behind a step that lags, every threshold would have to be shifted.
    if (kind.lagMs(node) > 0) return everyWatermark;
    all.push(...own);
    for (const consumer of consumersOf(plan, node.id)) reached.add(consumer);
  }
  return anyOf(all);
}
