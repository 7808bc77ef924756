/**
 * Which watermarks matter. A window on a grid changes only when one reaches a firing or cleanup time,
 * so a sender may leave out all the others, and results are still those of a watermark after every record.
 */
import { consumersOf, type Plan, type PlanNode, type WindowNode } from '../job/plan.js';
import { NO_WATERMARK } from './watermark.js';
import { createGrid } from './windows.js';

/**
 * The least watermark above the given one that can change a result: `watermark + 1` where any may, and `Infinity`
 * where none does. The first watermark may always matter, so `NO_WATERMARK` gives itself, unless none does.
 */
export type Thresholds = (watermark: number) => number;

const anyWatermark: Thresholds = (watermark) => watermark + 1;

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
    // A `watermark` step makes its own, so those from upstream go no further.
    if (node.type === 'watermark') continue;
    all.push(...ownThresholds(node));
    for (const consumer of consumersOf(plan, node.id)) reached.add(consumer);
  }
  if (all.includes(anyWatermark)) return anyWatermark;
  return (watermark) => all.reduce((least, next) => Math.min(least, next(watermark)), Infinity);
}

function ownThresholds(node: PlanNode): Thresholds[] {
  switch (node.type) {
    case 'window':
      return windowThresholds(node);
    case 'process':
      return [anyWatermark];
    case 'source':
    case 'function':
    case 'filter':
    case 'map':
    case 'watermark':
    case 'sink':
      return [];
  }
}

function windowThresholds({
  window,
  allowedLatenessMs,
  aggregates,
  function: made = 'built-in',
}: WindowNode): Thresholds[] {
  const showsWatermark = made !== 'built-in' || aggregates.some(({ type }) => type === 'watermark');
  if (window.type === 'session' || showsWatermark) return [anyWatermark];
  const grid = createGrid(window);
  return [...new Set([0, allowedLatenessMs])].map((delayMs) => (watermark) => {
    if (watermark === NO_WATERMARK) return NO_WATERMARK;
    return grid.firstWindowAt(watermark - delayMs + 1).end - 1 + delayMs;
  });
}
