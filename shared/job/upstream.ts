import type { Plan } from './plan.js';

/** The ids of all nodes whose records can reach the given one. */
export function upstreamOf(plan: Plan, id: string): Set<string> {
  const found = new Set([id]);
  for (const node of plan.nodes.toReversed()) {
    if (found.has(node.id)) for (const edge of node.inputs) found.add(edge.from);
  }
  found.delete(id);
  return found;
}
