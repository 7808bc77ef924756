/** One deployment of a job: which of its slots have answered what, and how far its one checkpoint has come. */
import { assert } from '../../shared/assert.js';
import type { Plan } from '../../shared/job/plan.js';
import { sizeOfSnapshot, type SubtaskSnapshot } from '../../shared/storage/snapshot.js';
import type { Instant } from './job-events.js';
import type { Checkpoint, CheckpointPurpose } from './job-record.js';
import { type Placement, workersOf } from './placement.js';

type Step =
  | { name: 'deploying' }
  | { name: 'between-checkpoints' }
  | { name: 'snapshotting'; id: number; purpose: CheckpointPurpose; began: Instant; subtasks: SubtaskSnapshot[] }
  | { name: 'committing'; checkpoint: Checkpoint }
  /** Its sources have stopped, and all that they read is committed. */
  | { name: 'suspended' }
  /** The job is being cancelled, and its slots are giving their last counts. */
  | { name: 'halting' };

export class Attempt {
  readonly number: number;
  readonly plan: Plan;
  readonly placement: Placement;
  readonly workers: string[];
  readonly began: Instant;
  checkpointDue = false;
  #step: Step = { name: 'deploying' };
  /** The slots that have done the current step. */
  readonly #done = new Set<number>();
  readonly #ended = new Set<number>();

  constructor(number: number, plan: Plan, placement: Placement, now: Instant) {
    this.number = number;
    this.plan = plan;
    this.placement = placement;
    this.workers = workersOf(placement);
    this.began = now;
  }

  get step(): Step['name'] {
    return this.#step.name;
  }

  get inputHasEnded(): boolean {
    return this.#ended.size === this.placement.length;
  }

  slotEnded(slot: number): void {
    this.#ended.add(slot);
  }

  /** True when that was the last one. */
  slotReady(slot: number): boolean {
    if (this.#step.name !== 'deploying' || !this.#completes(slot)) return false;
    this.#enter({ name: 'between-checkpoints' });
    return true;
  }

  beginCheckpoint(id: number, purpose: CheckpointPurpose, now: Instant): void {
    assert(this.#step.name === 'between-checkpoints', 'checkpoints overlap');
    this.checkpointDue = false;
    this.#enter({ name: 'snapshotting', id, purpose, began: now, subtasks: [] });
  }

  /** Returns the checkpoint once it is whole. */
  slotSnapshotted(slot: number, id: number, subtasks: SubtaskSnapshot[], now: Instant): Checkpoint | undefined {
    const step = this.#step;
    if (step.name !== 'snapshotting' || step.id !== id || this.#done.has(slot)) return undefined;
    step.subtasks.push(...subtasks);
    if (!this.#completes(slot)) return undefined;
    const checkpoint: Checkpoint = {
      id,
      attempt: this.number,
      purpose: step.purpose,
      completedAt: now.epochMs,
      durationMs: Math.round(now.monotonicMs - step.began.monotonicMs),
      bytes: step.subtasks.reduce((sum, subtask) => sum + sizeOfSnapshot(subtask), 0),
      subtasks: step.subtasks,
    };
    this.#enter({ name: 'committing', checkpoint });
    return checkpoint;
  }

  /** Returns the checkpoint once every slot has committed it. */
  slotCommitted(slot: number, id: number): Checkpoint | undefined {
    const step = this.#step;
    if (step.name !== 'committing' || step.checkpoint.id !== id || !this.#completes(slot)) return undefined;
    this.#enter({ name: step.checkpoint.purpose === 'continue' ? 'between-checkpoints' : 'suspended' });
    return step.checkpoint;
  }

  beginHalt(): void {
    this.#enter({ name: 'halting' });
  }

  /** True when that was the last one. */
  slotHalted(slot: number): boolean {
    return this.#step.name === 'halting' && this.#completes(slot);
  }

  #completes(slot: number): boolean {
    return this.#done.add(slot).size === this.placement.length;
  }

  #enter(step: Step): void {
    this.#step = step;
    this.#done.clear();
  }
}
