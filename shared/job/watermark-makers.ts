/** The nodes at which watermarks begin. */
import { isChained } from './node.js';
import { isStep, type PlanNode, type SourceNode } from './plan.js';
import { type STEP_KINDS, stepKind, type StepNode, type StepType } from './steps/kinds.js';

/** The runtime runs any such step as it does the `watermark` step, so a second kind must have the same spec. */
export type WatermarkMaker = SourceNode | StepNode<OwnWatermarksType>;

type OwnWatermarksType = {
  [T in StepType]: 'own' extends ReturnType<(typeof STEP_KINDS)[T]['watermarks']> ? T : never;
}[StepType];

/** Watermarks from upstream, if there are any, go no further than such a node. */
export function makesWatermarks(node: PlanNode): node is WatermarkMaker {
  return isStep(node) ? stepKind(node).watermarks(node) === 'own' : node.type === 'source';
}

/**
 * For each source, the node whose watermark says how far it has got: itself, or the first `watermark` step that is
 * chained to it. A step behind a channel cannot hold its source back, which also feeds the subtasks that it waits for.
 */
export function watermarkMakersOf(nodes: readonly PlanNode[]): Map<string, WatermarkMaker> {
  const makers = new Map<string, WatermarkMaker>();
  const sourceOf = new Map<string, string | undefined>();
  for (const node of nodes) {
    const source = node.type === 'source' ? node.id : isChained(node) ? sourceOf.get(node.inputs[0]!.from) : undefined;
    sourceOf.set(node.id, source);
    if (source === undefined || makers.has(source) || !makesWatermarks(node)) continue;
    if (node.watermark && node.watermark.type !== 'none') makers.set(source, node);
  }
  return makers;
}
