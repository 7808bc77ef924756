/** How the channels into a node are numbered, and how much each may hold. Senders and receivers both work it out. */
import type { Edge } from '../../shared/job/node.js';
import type { Plan, PlanNode } from '../../shared/job/plan.js';
import { nodeOf } from '../../shared/job/plan-graph.js';

export interface Sender {
  edge: Edge;
  subtask: number;
}

/** By input number, who sends to one subtask of `node`. */
export function sendersTo(plan: Plan, node: PlanNode, subtask: number): Sender[] {
  return node.inputs.flatMap((edge) => {
    if (edge.routing === 'forward') return [{ edge, subtask }];
    const { parallelism } = nodeOf(plan, edge.from);
    return Array.from({ length: parallelism }, (_, sender) => ({ edge, subtask: sender }));
  });
}

/** About this many elements may be on their way to a subtask: enough to cover a round trip through two busy workers. */
const ELEMENTS_IN_FLIGHT = 64;

/** How many elements a sender may send before it hears that some were taken. Past that, it waits. */
export function creditsPerChannel(channelCount: number): number {
  return Math.max(4, Math.min(32, Math.floor(ELEMENTS_IN_FLIGHT / channelCount)));
}
