/** A plan with its subtasks' latest reports, and the ways to walk it. */
import type { Plan, PlanNode } from '../../shared/job/plan.js';
import { downstreamOf, upstreamOf } from '../../shared/job/plan-graph.js';
import type { SubtaskReport } from '../../shared/protocol/report.js';

export function nameOf(report: SubtaskReport): string {
  return `${report.node}/${report.index}`;
}

export class JobGraph {
  readonly plan: Plan;
  /** In the plan's order, so upstream comes first. */
  readonly reports: readonly SubtaskReport[];
  readonly #byId: Map<string, { node: PlanNode; subtasks: SubtaskReport[] }>;
  #byName: Map<string, SubtaskReport> | undefined;
  #lateAfter: Map<string, number> | undefined;

  constructor(plan: Plan, reports: readonly SubtaskReport[]) {
    this.plan = plan;
    this.#byId = new Map(plan.nodes.map((node) => [node.id, { node, subtasks: [] }]));
    for (const report of reports) this.#byId.get(report.node)!.subtasks.push(report);
    this.reports = [...this.#byId.values()].flatMap(({ subtasks }) => subtasks.sort((a, b) => a.index - b.index));
  }

  node(id: string): PlanNode {
    return this.#byId.get(id)!.node;
  }

  /** By the name that an input gives it: `<node>/<subtask>`. */
  subtask(name: string): SubtaskReport | undefined {
    return (this.#byName ??= new Map(this.reports.map((report) => [nameOf(report), report]))).get(name);
  }

  subtasksOf(id: string): readonly SubtaskReport[] {
    return this.#byId.get(id)!.subtasks;
  }

  total(id: string, count: 'in' | 'out' | 'late' | 'rejected'): number {
    return this.subtasksOf(id).reduce((sum, report) => sum + report[count], 0);
  }

  /** The most records that any one node after this has found late. The first call costs a walk of the graph. */
  mostLateAfter(id: string): number {
    if (!this.#lateAfter) {
      const after = (this.#lateAfter = new Map<string, number>());
      for (const node of this.plan.nodes.toReversed()) {
        for (const { from, side } of node.inputs)
          after.set(from, Math.max(this.#lateOn(node.id, side), after.get(node.id) ?? 0, after.get(from) ?? 0));
      }
    }
    return this.#lateAfter.get(id) ?? 0;
  }

  #lateOn(id: string, side: number): number {
    return this.subtasksOf(id).reduce((sum, { late, keyedState }) => sum + (keyedState?.join?.[side]!.late ?? late), 0);
  }

  /** Every node that feeds this one, directly or not, sources first. It walks the graph. */
  upstreamOf(id: string): PlanNode[] {
    const upstream = upstreamOf(this.plan, id);
    return this.plan.nodes.filter((node) => upstream.has(node.id));
  }

  /** It walks the graph. */
  downstreamOf(id: string): PlanNode[] {
    const downstream = downstreamOf(this.plan, id);
    return this.plan.nodes.filter((node) => downstream.has(node.id));
  }
}
