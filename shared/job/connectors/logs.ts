/** The nodes whose records go through the HTTP API, in a log that the coordinator keeps. */
import type { PlanNode } from '../plan.js';
import { sinkKind, sourceKind } from './specs.js';

export function postedLogOf(node: PlanNode): { partitions: number } | undefined {
  return node.type === 'source' ? sourceKind(node.connector).postedLog(node.connector) : undefined;
}

export function servedLogOf(node: PlanNode): { retain: number } | undefined {
  return node.type === 'sink' ? sinkKind(node.connector).servedLog(node.connector) : undefined;
}
