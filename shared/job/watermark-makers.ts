import { isChained, type PlanNode, type SourceNode, type WatermarkNode } from './plan.js';

/**
 * For each source, the node whose watermark says how far it has got: itself, or the first `watermark` step that is
 * chained to it. A step behind a channel cannot hold its source back, which also feeds the subtasks that it waits for.
 */
export function watermarkMakersOf(nodes: readonly PlanNode[]): Map<string, SourceNode | WatermarkNode> {
  const watermarkMakers = new Map<string, SourceNode | WatermarkNode>();
  const sourceOf = new Map<string, string | undefined>();
  for (const node of nodes) {
    const source = node.type === 'source' ? node.id : isChained(node) ? sourceOf.get(node.inputs[0]!.from) : undefined;
    sourceOf.set(node.id, source);
    if (source === undefined || watermarkMakers.has(source) || (node.type !== 'source' && node.type !== 'watermark'))
      continue;
    if (node.watermark && node.watermark.type !== 'none') watermarkMakers.set(source, node);
  }
  return watermarkMakers;
}
