/** The latest word from each subtask of a job. It outlasts attempts, so that a restart does not blank the status. */
import type { Plan } from '../../shared/job/plan.js';
import type { FieldsReport, SubtaskReport } from '../../shared/protocol/report.js';
import type { Counts, SubtaskSnapshot } from '../../shared/storage/snapshot.js';
import { FINAL_WATERMARK } from '../../shared/time/watermark.js';
import type { InputCounts } from '../explain/warnings.js';
import type { Placement } from './placement.js';

/** The fewest records that say how a node is doing of late. */
const STRETCH_RECORDS_MIN = 100;
/** For each subtask, over all its attempts. */
const WARNINGS_KEPT_MAX = 32;
const NO_INPUT: InputCounts = { in: 0, rejected: 0 };

export class Progress {
  #plan: Plan;
  #byNode: Map<string, SubtaskReport[]>;
  #placement: Placement = [];
  /** By node and subtask: its counts when the last whole stretch of records ended, and those of that stretch. */
  readonly #stretches = new Map<string, { end: InputCounts; last: InputCounts }[]>();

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

  /** Of the last stretch of records of each of its subtasks. */
  latestCountsOf(node: string): InputCounts {
    return (this.#stretches.get(node) ?? []).reduce(
      (sum, { last }) => ({ in: sum.in + last.in, rejected: sum.rejected + last.rejected }),
      NO_INPUT,
    );
  }

  redeploy(plan: Plan, snapshots: readonly SubtaskSnapshot[], placement: Placement): void {
    this.#placement = placement;
    // Counts go back to a checkpoint's.
    this.#stretches.clear();
    if (plan === this.#plan) return;
    const before = this.#byNode;
    this.#plan = plan;
    this.#byNode = reportsFrom(plan, snapshots);
    for (const [node, reports] of this.#byNode) {
      for (const previous of before.get(node) ?? []) {
        const heir = previous.index % reports.length;
        reports[heir] = withFindings(reports[heir]!, previous);
      }
    }
  }

  update(reports: readonly SubtaskReport[]): void {
    for (const report of reports) {
      const previous = this.#previous(report);
      if (!previous) continue;
      this.#byNode.get(report.node)![report.index] = withFindings(report, previous);
      this.#measureStretch(report);
    }
  }

  /** Takes counts from the job's last checkpoint, as the reports that went with it may have been lost. */
  settle(snapshots: readonly SubtaskSnapshot[]): void {
    const saved = [...reportsFrom(this.#plan, snapshots).values()].flat();
    this.update(saved.map((exact) => ({ ...this.#previous(exact)!, ...sumCounts([exact]) })));
  }

  #measureStretch({ node, index, in: read, rejected }: SubtaskReport): void {
    if (!this.#stretches.has(node)) this.#stretches.set(node, []);
    const end = { in: read, rejected };
    const stretch = (this.#stretches.get(node)![index] ??= { end, last: NO_INPUT });
    if (read - stretch.end.in < STRETCH_RECORDS_MIN) return;
    stretch.last = { in: read - stretch.end.in, rejected: rejected - stretch.end.rejected };
    stretch.end = end;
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

/** Samples and warnings are not checkpointed. Old samples explain a count better than none, and old warnings hold. */
function withFindings(report: SubtaskReport, previous: SubtaskReport): SubtaskReport {
  const warnings = [...new Set([...(previous.warnings ?? []), ...(report.warnings ?? [])])];
  return {
    ...report,
    ...(warnings.length > 0 && { warnings: warnings.slice(0, WARNINGS_KEPT_MAX) }),
    ...(previous.fields && { fields: mergeFields(report.fields, previous.fields) }),
    lateSamples: report.lateSamples.length > 0 ? report.lateSamples : previous.lateSamples,
    rejectedSamples: report.rejectedSamples.length > 0 ? report.rejectedSamples : previous.rejectedSamples,
  };
}

function mergeFields(now: FieldsReport | undefined, before: FieldsReport): FieldsReport {
  if (!now || now.seen.length + now.unseen.length === 0) return before;
  const seen = new Set([...before.seen, ...now.seen]);
  return { seen: [...seen], unseen: now.unseen.filter((name) => !seen.has(name)), others: now.others };
}

/** What subtasks would say on being restored from these snapshots, which may be of another parallelism. */
function reportsFrom(plan: Plan, snapshots: readonly SubtaskSnapshot[]): Map<string, SubtaskReport[]> {
  const savedByNode = new Map(plan.nodes.map(({ id }) => [id, [] as SubtaskSnapshot[]]));
  for (const snapshot of snapshots) savedByNode.get(snapshot.node)?.push(snapshot);
  return new Map(
    plan.nodes.map(({ id, parallelism }) => {
      const saved = savedByNode.get(id)!;
      const byHeir = Array.from({ length: parallelism }, (): SubtaskSnapshot[] => []);
      for (const snapshot of saved) byHeir[snapshot.index % parallelism]!.push(snapshot);
      const lowestOfAll = lowestWatermark(saved);
      const reports = byHeir.map((inherited, index): SubtaskReport => {
        const watermark = saved.length === parallelism ? lowestWatermark(inherited) : lowestOfAll;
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
