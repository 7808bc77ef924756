/** Finds a plan's nodes and their neighbours, each in constant time. */
import type { Plan, PlanNode } from './plan.js';

interface Index {
  byId: Map<string, PlanNode>;
  consumers: Map<string, PlanNode[]>;
}

const indexes = new WeakMap<Plan, Index>();

function indexOf(plan: Plan): Index {
  let index = indexes.get(plan);
  if (index) return index;
  index = { byId: new Map(plan.nodes.map((node) => [node.id, node])), consumers: new Map() };
  for (const node of plan.nodes) {
    index.consumers.set(node.id, []);
    for (const from of new Set(node.inputs.map((edge) => edge.from))) index.consumers.get(from)!.push(node);
  }
  indexes.set(plan, index);
  return index;
}

export function nodeOf(plan: Plan, id: string): PlanNode {
  return indexOf(plan).byId.get(id)!;
}

export function consumersOf(plan: Plan, id: string): readonly PlanNode[] {
  return indexOf(plan).consumers.get(id)!;
}

/** The ids of all nodes whose records can reach the given one. */
export function upstreamOf(plan: Plan, id: string): Set<string> {
  return reachedFrom(id, (next) => nodeOf(plan, next).inputs.map(({ from }) => from));
}

/** The ids of all nodes that the given one's records can reach. */
export function downstreamOf(plan: Plan, id: string): Set<string> {
  return reachedFrom(id, (next) => consumersOf(plan, next).map((consumer) => consumer.id));
}

function reachedFrom(start: string, neighboursOf: (id: string) => string[]): Set<string> {
  const reached = new Set(neighboursOf(start));
  for (const id of reached) for (const neighbour of neighboursOf(id)) reached.add(neighbour);
  return reached;
}

/** What a step makes of its records, to be compared: without what depends on the parallelism, other nodes or spelling. */
export function meaningOf(step: PlanNode): string {
  const ofThePlan = { parallelism: 0, keepsOneTime: false, watchedFields: [], isInUnion: false, sendsDeletions: false };
  const inputs = step.inputs.map(({ from, port }) => [from, port]);
  return JSON.stringify({ ...step, ...ofThePlan, inputs }, (name, value: unknown) =>
    name === 'text' ? undefined : value,
  );
}
