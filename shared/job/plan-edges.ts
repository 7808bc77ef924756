/** Decides how records get from a node's inputs to its subtasks. */
import type { Link } from './graph.js';
import type { Report } from './job-error.js';
import type { Edge, NodeBase, Routing } from './node.js';
import type { InputNeeds } from './steps/step-kind.js';
import type { Stream } from './stream.js';

/** An edge before it is routed. */
export interface Incoming extends Link {
  senders: number;
  stream: Stream;
}

/** The parallelism at which no input is spread round robin over several subtasks. */
export function orderedParallelism(incoming: readonly Incoming[]): number {
  const [first = 1, ...others] = new Set(incoming.map(({ senders }) => senders));
  return others.length === 0 ? first : 1;
}

/** An updating stream with no key can be spread in no way that keeps a deletion behind its insertion. */
export function cannotBeSpread({ stream: { changelog } }: Incoming): boolean {
  return changelog.mode === 'retract' && changelog.key === undefined;
}

export function planEdge(incoming: Incoming, receivers: number, needs: InputNeeds): Edge {
  const { from, port, side, senders, stream } = incoming;
  const routed = (routing: Routing, key?: readonly string[]): Edge => ({
    from,
    port,
    side,
    routing: senders === 1 && receivers === 1 ? 'forward' : routing,
    key,
    isTimed: needs.isTimed,
    loadsFirst: needs.loadsFirst,
    retracts: stream.changelog.mode === 'retract',
  });
  if (needs.to === 'all') return routed('broadcast');
  if (needs.to !== 'any') return routed('keyed', needs.to.key);
  if (senders === receivers) return routed('forward');
  const { mode, key } = stream.changelog;
  return mode === 'retract' && key && receivers > 1 ? routed('keyed', key) : routed('rebalance');
}

/** Where a key's records last lost their order, once they have come over these edges. */
export function reorderedAfter(node: NodeBase, incoming: readonly Incoming[]): Stream['reorderedAt'] {
  const { id, parallelism, inputs } = node;
  if (parallelism > 1 && inputs.some(({ routing }) => routing === 'rebalance'))
    return { id, parallelism, orderedParallelism: orderedParallelism(incoming) };
  return incoming.find(({ stream }) => stream.reorderedAt)?.stream.reorderedAt;
}

/** For a node at which a later row replaces or deletes an earlier one. */
export function refuseReordering(id: string, reordered: Stream['reorderedAt'], report: Report): void {
  if (!reordered) return;
  report(
    [reordered.id === id ? 'parallelism' : 'input'],
    `Records are dealt in turn to the ${reordered.parallelism} subtasks of "${reordered.id}", so an older row could overwrite a newer one. Give "${reordered.id}" the parallelism ${reordered.orderedParallelism}.`,
  );
}

/** For a step whose answer depends on which record came first. */
export function warnOfReordering(reordered: Stream['reorderedAt'], warn: (sentence: string) => void): void {
  if (!reordered) return;
  warn(
    `Records go round robin to the ${reordered.parallelism} subtasks of "${reordered.id}", so which of a key's arrives first or last is chance. Give "${reordered.id}" the parallelism ${reordered.orderedParallelism}.`,
  );
}
