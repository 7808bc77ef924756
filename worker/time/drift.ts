/** Decides when a source's partition has run too far ahead of the others and must wait. The slowest never waits. */
import type { Plan, SourceNode } from '../../shared/job/plan.js';
import { upstreamOf } from '../../shared/job/upstream.js';
import { NO_WATERMARK } from '../../shared/time/watermark.js';
import type { NodeProgress, Progress } from './progress.js';

/** Once state is large, a subtask may be this many records ahead: more than it reads while news of the others travels. */
const RECORDS_AHEAD_MAX = 500_000;
const MILESTONES = 8;

export interface PauseLimits {
  /** A partition whose watermark is above this waits, because of `maxDrift`. */
  drift: number;
  /** The same, because the job's state is large. */
  state: number;
}

export class DriftGuard {
  readonly #id: string;
  readonly #maxDriftMs: number | undefined;
  readonly #sources: ReadonlySet<string>;
  /** The sources that share a step with this one. Only they decide how long its records are held as state. */
  readonly #related: ReadonlySet<string>;
  /** The watermark after each eighth of the last `RECORDS_AHEAD_MAX` records, oldest first. */
  readonly #milestones: number[] = [];
  #recordsSinceMilestone = 0;

  constructor(node: SourceNode, plan: Plan) {
    this.#id = node.id;
    this.#maxDriftMs = node.watermark?.maxDriftMs;
    const timed = plan.nodes.filter((other) => other.type === 'source' && (other.watermark?.type ?? 'none') !== 'none');
    this.#sources = new Set(timed.map((source) => source.id));
    const steps = plan.nodes.filter((other) => other.type !== 'sink');
    const groups = steps.map((step) => upstreamOf(plan, step.id).add(step.id)).filter((group) => group.has(node.id));
    this.#related = new Set(groups.flatMap((group) => [...group]).filter((id) => this.#sources.has(id)));
  }

  noteRead(records: number, watermark: number): void {
    this.#recordsSinceMilestone += records;
    if (this.#recordsSinceMilestone < RECORDS_AHEAD_MAX / MILESTONES) return;
    this.#recordsSinceMilestone = 0;
    if (this.#milestones.push(watermark) > MILESTONES) this.#milestones.shift();
  }

  /** `own` is this subtask's progress, which is fresher than the job's. */
  limits(job: Progress | undefined, own: () => NodeProgress): PauseLimits {
    return { drift: this.#driftLimit(job, own), state: this.#stateLimit(job) };
  }

  #driftLimit(job: Progress | undefined, own: () => NodeProgress): number {
    if (this.#maxDriftMs === undefined) return Infinity;
    if (!job) return NO_WATERMARK;
    const all = [...job.nodes, [this.#id, own()] as const].filter(([id]) => this.#sources.has(id));
    return Math.min(...all.map(([, { lowest, lowestBusy }]) => Math.min(lowest, lowestBusy))) + this.#maxDriftMs;
  }

  #stateLimit(job: Progress | undefined): number {
    if (!job?.stateIsLarge || this.#milestones.length < MILESTONES) return Infinity;
    // Waiting for a partition that has nothing to read would not bring it any closer.
    const related = job.nodes.filter(([id]) => this.#related.has(id));
    const slowest = Math.min(...related.map(([, progress]) => progress.lowestBusy));
    return this.#milestones[0]! > slowest ? slowest : Infinity;
  }
}
