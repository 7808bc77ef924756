/** How the channels into a node are numbered, and how much each may hold. Senders and receivers both work it out. */
import type { Edge, Plan, PlanNode } from '../../shared/job/plan.js';

export interface Sender {
  edge: Edge;
  subtask: number;
}

/** By input number, who sends to one subtask of `node`. */
export function sendersTo(plan: Plan, node: PlanNode, subtask: number): Sender[] {
  return node.inputs.flatMap((edge) => {
    if (edge.routing === 'forward') return [{ edge, subtask }];
    const { parallelism } = plan.nodes.find(({ id }) => id === edge.from)!;
    return Array.from({ length: parallelism }, (_, sender) => ({ edge, subtask: sender }));
  });
}

/** Whether all of a node's subtasks get the same watermarks and idle marks, and differ only in when they get them. */
export function keepsOneTime(plan: Plan, nodeId: string): boolean {
  const { type, inputs } = plan.nodes.find(({ id }) => id === nodeId)!;
  if (type === 'source' || type === 'watermark') return false;
  return inputs.every((edge) => edge.routing !== 'forward' || keepsOneTime(plan, edge.from));
}

/** About this many elements may be on their way to a subtask: enough to cover a round trip through two busy workers. */
const ELEMENTS_IN_FLIGHT = 64;

/** How many elements a sender may send before it hears that some were taken. Past that, it waits. */
export function creditsPerChannel(channelCount: number): number {
  return Math.max(4, Math.min(32, Math.floor(ELEMENTS_IN_FLIGHT / channelCount)));
}
