/** The latest word from each subtask of a job. It outlasts attempts, so that a restart does not blank the status. */
import type { Plan } from '../../shared/job/plan.js';
import type { SubtaskReport } from '../../shared/protocol/report.js';
import type { Counts, SubtaskSnapshot } from '../../shared/storage/snapshot.js';
import { FINAL_WATERMARK } from '../../shared/time/watermark.js';
import type { Placement } from './placement.js';

export class Progress {
  #plan: Plan;
  #byNode: Map<string, SubtaskReport[]>;
  #placement: Placement = [];

  constructor(plan: Plan, snapshots: readonly SubtaskSnapshot[] = [], reports: readonly SubtaskReport[] = []) {
    this.#plan = plan;
    this.#byNode = reportsFrom(plan, snapshots);
    // A job can end between being asked to rescale and doing so.
    const fits = reports.length === this.reports.length && reports.every((report) => this.#previous(report));
    if (fits) this.update(reports);
  }

  /** That of the attempt that reported last. */
  get plan(): Plan {
    return this.#plan;
  }

  /** That of the latest attempt, even if it is over. */
  get placement(): Placement {
    return this.#placement;
  }

  get reports(): SubtaskReport[] {
    return [...this.#byNode.values()].flat();
  }

  reportsOf(node: string): readonly SubtaskReport[] {
    return this.#byNode.get(node) ?? [];
  }

  redeploy(plan: Plan, snapshots: readonly SubtaskSnapshot[], placement: Placement): void {
    this.#placement = placement;
    if (plan === this.#plan) return;
    const before = this.#byNode;
    this.#plan = plan;
    this.#byNode = reportsFrom(plan, snapshots);
    for (const [node, reports] of this.#byNode) {
      for (const [index, report] of reports.entries()) reports[index] = withSamples(report, before.get(node)?.[index]);
    }
  }

  update(reports: readonly SubtaskReport[]): void {
    for (const report of reports) {
      const previous = this.#previous(report);
      if (previous) this.#byNode.get(report.node)![report.index] = withSamples(report, previous);
    }
  }

  /** Takes counts from the job's last checkpoint, as the reports that went with it may have been lost. */
  settle(snapshots: readonly SubtaskSnapshot[]): void {
    const saved = [...reportsFrom(this.#plan, snapshots).values()].flat();
    this.update(saved.map((exact) => ({ ...this.#previous(exact)!, ...sumCounts([exact]) })));
  }

  #previous({ node, index }: SubtaskReport): SubtaskReport | undefined {
    return this.#byNode.get(node)?.[index];
  }
}

export function sumCounts(all: readonly Counts[]): Counts {
  const sum = (name: keyof Counts): number => all.reduce((total, counts) => total + counts[name], 0);
  return { in: sum('in'), out: sum('out'), late: sum('late'), rejected: sum('rejected') };
}

export function lowestWatermark(all: readonly { watermark: number | null }[]): number | null {
  const lowest = Math.min(...all.map(({ watermark }) => watermark ?? -Infinity));
  return Number.isFinite(lowest) ? lowest : null;
}

/** Samples are not checkpointed, and old ones explain a count better than none. */
function withSamples(report: SubtaskReport, previous: SubtaskReport | undefined): SubtaskReport {
  if (!previous) return report;
  return {
    ...report,
    lateSamples: report.lateSamples.length > 0 ? report.lateSamples : previous.lateSamples,
    rejectedSamples: report.rejectedSamples.length > 0 ? report.rejectedSamples : previous.rejectedSamples,
  };
}

/** What subtasks would say on being restored from these snapshots, which may be of another parallelism. */
function reportsFrom(plan: Plan, snapshots: readonly SubtaskSnapshot[]): Map<string, SubtaskReport[]> {
  return new Map(
    plan.nodes.map(({ id, parallelism }) => {
      const saved = snapshots.filter(({ node }) => node === id);
      const reports = Array.from({ length: parallelism }, (_, index): SubtaskReport => {
        const inherited = saved.filter((snapshot) => snapshot.index % parallelism === index);
        const watermark = lowestWatermark(saved.length === parallelism ? inherited : saved);
        return {
          node: id,
          index,
          ...sumCounts(inherited.map(({ counts }) => counts)),
          watermark,
          state: watermark === FINAL_WATERMARK ? 'ended' : 'active',
          inputs: [],
          backpressured: false,
          backpressuredMs: 0,
          lateSamples: [],
          rejectedSamples: [],
        };
      });
      return [id, reports];
    }),
  );
}
