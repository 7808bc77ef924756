/**
 * What becomes of a join's table when another job takes over. Once a table has been read, it is all that its join holds,
 * so both can start afresh with no loss. That is how a running job gets a new table.
 */
import { isDeepStrictEqual } from 'node:util';
import type { Plan, PlanNode } from '../../shared/job/plan.js';
import { consumersOf, upstreamOf } from '../../shared/job/plan-graph.js';

export interface LoadedTable {
  join: string;
  /** The nodes that it came through. */
  feeders: Set<string>;
  /** Nothing else reads them, so they could start afresh. */
  isPrivate: boolean;
  /** One of its sources has other options now, or another id. */
  hasChanged: boolean;
}

export function loadedTables(saved: Plan, plan: Plan, hadEnded: (id: string) => boolean): LoadedTable[] {
  return saved.nodes.flatMap(({ id: join, inputs }) => {
    const senders = inputs.filter(({ loadsFirst }) => loadsFirst).map(({ from }) => from);
    if (senders.length === 0 || !senders.every(hadEnded)) return [];
    const feeders = new Set(senders.flatMap((from) => [from, ...upstreamOf(saved, from)]));
    const readsOnlyAsTable = ({ id, inputs }: PlanNode): boolean =>
      feeders.has(id) || (id === join && inputs.every(({ from, loadsFirst }) => loadsFirst || !feeders.has(from)));
    const isPrivate = [...feeders].every((id) => consumersOf(saved, id).every(readsOnlyAsTable));
    const hasChanged = [...feeders].some((id) => !isDeepStrictEqual(readingOf(saved, id), readingOf(plan, id)));
    return [{ join, feeders, isPrivate, hasChanged }];
  });
}

/** As JSON, which is how a saved plan has come. */
function readingOf({ nodes }: Plan, id: string): unknown {
  const node = nodes.find((other) => other.id === id);
  return node?.type === 'source' ? JSON.parse(JSON.stringify([node.connector, node.format])) : undefined;
}
