/**
 * A restored step takes back rows that it gave before the savepoint. Each deletion finds its row only if it takes the
 * same way as the insertion did, to a node that was there to receive it.
 */
import { isDeepStrictEqual } from 'node:util';
import { sinkKind } from '../../shared/job/connectors/specs.js';
import { isKeyedStep, isStep, type Plan, type PlanNode } from '../../shared/job/plan.js';
import { meaningOf, nodeOf } from '../../shared/job/plan-graph.js';

export interface BrokenUpdates {
  node: PlanNode;
  /** A clause that goes on from the node's id. */
  reason: string;
  /** It may be harmless, or be mended outside the job. */
  isDoubt: boolean;
}

/** How the updates of restored steps reach a node. */
interface Way {
  origins: string[];
  steps: PlanNode[];
  /** What is compared. */
  meaning: unknown;
}

export function brokenUpdates(saved: Plan, plan: Plan, restored: ReadonlySet<string>): BrokenUpdates[] {
  const [wayBefore, wayNow] = [waysIn(saved, restored), waysIn(plan, restored)];
  return plan.nodes.filter(keepsRows).flatMap((node): BrokenUpdates[] => {
    const [before, now] = [restored.has(node.id) ? wayBefore(node.id) : undefined, wayNow(node.id)];
    const origins = [...new Set([...(before?.origins ?? []), ...now.origins])].join(' and ');
    const broken = (reason: string, isDoubt = node.type === 'sink'): BrokenUpdates[] => [{ node, reason, isDoubt }];
    if (origins === '') return [];
    if (!before) return broken(`is new, so it would lack the rows that ${origins} gave before the savepoint`);
    const holds = `holds rows that ${origins} gave before the savepoint`;
    if (!isDeepStrictEqual(before.meaning, now.meaning))
      return broken(`${holds}, and the steps in between have changed, so those rows could not be taken back`);
    const call = now.steps.find(({ type }) => type === 'function');
    if (call && saved.code?.hash !== plan.code?.hash)
      return broken(
        `${holds}, which can be taken back only if the function of ${call.id} answers as it did then`,
        true,
      );
    return [];
  });
}

/** A `results` sink is not among them: its table is carried over, with warnings of its own. */
function keepsRows(node: PlanNode): boolean {
  if (node.type !== 'sink') return isKeyedStep(node);
  const kind = sinkKind(node.connector);
  return kind.writesByKey !== 'never' || kind.appendsTo(node.connector) !== undefined;
}

function waysIn(plan: Plan, restored: ReadonlySet<string>): (id: string) => Way {
  const carriers = new Set<string>();
  const edgesTo = ({ inputs }: PlanNode): PlanNode['inputs'] =>
    inputs.filter(({ from, retracts }) => retracts && carriers.has(from));
  for (const node of plan.nodes)
    if (isKeyedStep(node) ? restored.has(node.id) : edgesTo(node).length > 0) carriers.add(node.id);

  return (id) => {
    const sendersTo = (node: PlanNode): string[] => edgesTo(node).map(({ from }) => from);
    const senders = sendersTo(nodeOf(plan, id));
    const reached = new Set(senders);
    for (const next of reached) {
      const node = nodeOf(plan, next);
      if (!isKeyedStep(node)) for (const sender of sendersTo(node)) reached.add(sender);
    }
    const nodes = [...reached].sort().map((each) => nodeOf(plan, each));
    const steps = nodes.filter(isStep).filter((node) => !isKeyedStep(node));
    const origins = nodes.filter(isKeyedStep).map((node) => node.id);
    return { origins, steps, meaning: [senders.sort(), steps.map(meaningOf)] };
  };
}
