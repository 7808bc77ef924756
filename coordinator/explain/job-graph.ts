/** A plan with its subtasks' latest reports, and the ways to walk it. */
import type { Plan, PlanNode } from '../../shared/job/plan.js';
import { upstreamOf } from '../../shared/job/upstream.js';
import type { SubtaskReport } from '../../shared/protocol/report.js';

export function nameOf(report: SubtaskReport): string {
  return `${report.node}/${report.index}`;
}

export class JobGraph {
  readonly plan: Plan;
  /** In the plan's order, so upstream comes first. */
  readonly reports: readonly SubtaskReport[];
  readonly #byName: Map<string, SubtaskReport>;

  constructor(plan: Plan, reports: readonly SubtaskReport[]) {
    const order = new Map(plan.nodes.map((node, position) => [node.id, position]));
    this.plan = plan;
    this.reports = reports.toSorted((a, b) => order.get(a.node)! - order.get(b.node)! || a.index - b.index);
    this.#byName = new Map(reports.map((report) => [nameOf(report), report]));
  }

  node(id: string): PlanNode {
    return this.plan.nodes.find((node) => node.id === id)!;
  }

  /** By the name that an input gives it: `<node>/<subtask>`. */
  subtask(name: string): SubtaskReport | undefined {
    return this.#byName.get(name);
  }

  subtasksOf(id: string): SubtaskReport[] {
    return this.reports.filter((report) => report.node === id);
  }

  total(id: string, count: 'in' | 'out' | 'late' | 'rejected'): number {
    return this.subtasksOf(id).reduce((sum, report) => sum + report[count], 0);
  }

  /** Every node that feeds this one, directly or not, sources first. */
  upstreamOf(id: string): PlanNode[] {
    const upstream = upstreamOf(this.plan, id);
    return this.plan.nodes.filter((node) => upstream.has(node.id));
  }

  downstreamOf(id: string): PlanNode[] {
    const reached = new Set([id]);
    return this.plan.nodes.filter((node) => node.inputs.some(({ from }) => reached.has(from)) && reached.add(node.id));
  }
}
