/** Decides when a source's partition has run too far ahead of the others and must wait. The slowest never waits. */
import type { Plan } from '../../shared/job/plan.js';
import { downstreamOf } from '../../shared/job/plan-graph.js';
import { watermarkMakersOf } from '../../shared/job/watermark-makers.js';
import type { PartitionReport } from '../../shared/protocol/report.js';
import { NO_WATERMARK } from '../../shared/time/watermark.js';
import type { NodeProgress, Progress } from './progress.js';
import { TableWait } from './table-wait.js';
import type { WatermarkTracker } from './watermark-tracker.js';

/** Once state is large, a subtask may be this many records ahead: more than it reads while news of the others travels. */
const RECORDS_AHEAD_MAX = 500_000;
const MILESTONES = 8;

export type PauseRule = (tracker: WatermarkTracker) => PartitionReport['paused'];

export class DriftGuard {
  /** The node whose trackers are judged: the source, or a `watermark` step that is chained to it. */
  readonly watermarkMaker: string | undefined;
  readonly #maxDriftMs: number | undefined;
  readonly #anyHasMaxDrift: boolean;
  readonly #watermarkMakers: ReadonlySet<string>;
  /** Those that share a step with this one. Only they decide how long its records are held as state. */
  readonly #related: ReadonlySet<string>;
  /** The watermark after each eighth of the last `RECORDS_AHEAD_MAX` records, oldest first. */
  readonly #milestones: number[] = [];
  readonly #tableWait: TableWait;
  #recordsSinceMilestone = 0;

  constructor(sourceId: string, plan: Plan) {
    const bySource = watermarkMakersOf(plan.nodes);
    this.watermarkMaker = bySource.get(sourceId)?.id;
    this.#maxDriftMs = bySource.get(sourceId)?.watermark?.maxDriftMs;
    this.#anyHasMaxDrift = [...bySource.values()].some(({ watermark }) => watermark?.maxDriftMs !== undefined);
    this.#watermarkMakers = new Set([...bySource.values()].map(({ id }) => id));
    this.#tableWait = new TableWait(sourceId, plan);
    const sharing = downstreamOf(plan, sourceId).add(sourceId);
    for (const node of plan.nodes.toReversed()) {
      if (node.type !== 'sink' && sharing.has(node.id)) for (const { from } of node.inputs) sharing.add(from);
    }
    this.#related = new Set([...sharing].filter((id) => this.#watermarkMakers.has(id)));
  }

  /** It feeds a table that loads first. */
  get feedsTable(): boolean {
    return this.#tableWait.feedsTable;
  }

  noteRead(records: number, watermark: number): void {
    this.#recordsSinceMilestone += records;
    if (this.#recordsSinceMilestone < RECORDS_AHEAD_MAX / MILESTONES) return;
    this.#recordsSinceMilestone = 0;
    if (this.#milestones.push(watermark) > MILESTONES) this.#milestones.shift();
  }

  /** Whether any source of the job may be waiting for another. */
  mayPause(job: Progress | undefined): boolean {
    return this.#anyHasMaxDrift || job?.stateIsLarge === true;
  }

  /** `own` is this subtask's progress, which is fresher than the job's. */
  rule(job: Progress | undefined, own: () => NodeProgress): PauseRule {
    if (this.feedsTable) return () => null;
    const driftLimit = this.#driftLimit(job, own);
    const stateLimit = this.#stateLimit(job);
    const waitsForTable = this.#tableWait.isLoading(job);
    return ({ input: { state, watermark } }) => {
      // An idle tracker is not part of the slowest, so it could wait for ever unseen.
      if (state === 'idle') return null;
      if (watermark > driftLimit) return 'drift';
      return waitsForTable || watermark > stateLimit ? 'state' : null;
    };
  }

  #driftLimit(job: Progress | undefined, own: () => NodeProgress): number {
    if (this.#maxDriftMs === undefined) return Infinity;
    if (!job) return NO_WATERMARK;
    const all = [own(), ...among(job, this.#watermarkMakers)];
    return Math.min(...all.map(({ lowest, lowestBusy }) => Math.min(lowest, lowestBusy))) + this.#maxDriftMs;
  }

  #stateLimit(job: Progress | undefined): number {
    if (!job?.stateIsLarge || this.#milestones.length < MILESTONES) return Infinity;
    // Waiting for a partition that has nothing to read would not bring it any closer.
    const slowest = Math.min(...among(job, this.#related).map(({ lowestBusy }) => lowestBusy));
    return this.#milestones[0]! > slowest ? slowest : Infinity;
  }
}

function among(job: Progress, ids: ReadonlySet<string>): NodeProgress[] {
  return job.nodes.filter(([id]) => ids.has(id)).map(([, progress]) => progress);
}
