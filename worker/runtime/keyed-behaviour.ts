/** Runs a step that keeps state by key, and restores it from however many subtasks held its key groups before. */
import { Batch } from '../../shared/batch/batch.js';
import { NO_MARKS } from '../../shared/batch/marks.js';
import type { SubtaskReport } from '../../shared/protocol/report.js';
import type { Bounds } from '../../shared/time/windows.js';
import type { Effect, KeyedOperator, KeyedStep, KeyGroupStates } from '../contracts/operator.js';
import type { Behaviour, SavedState } from './behaviour.js';
import type { Restored } from './restore.js';

export class KeyedBehaviour implements Behaviour {
  readonly #step: KeyedStep;
  readonly #floor: number;
  readonly #lagMs: number;
  #parts: { watermark: number; groups: KeyGroupStates }[];
  #operator: KeyedOperator | undefined;

  constructor(step: KeyedStep, restored: Restored, lagMs: number) {
    this.#step = step;
    this.#floor = restored.floor;
    this.#lagMs = lagMs;
    this.#parts = restored.parts.map(({ watermark, state }) => ({
      watermark,
      groups: state.groups ?? new Map<number, Uint8Array>(),
    }));
    // Bad state should fail the deployment, not the running job.
    if (this.#parts.every((part) => part.watermark === this.#floor)) this.#merge();
  }

  /** Idleness can leave old subtasks at different watermarks. Those behind first fire what the highest had fired. */
  *open(): Iterable<Effect> {
    if (this.#operator) return;
    for (const part of this.#parts.filter(({ watermark }) => watermark < this.#floor)) {
      const lagging = this.#step.createOperator(part.groups, part.watermark);
      for (const effect of lagging.process(Batch.ofWatermark(this.#floor + this.#lagMs))) {
        yield 'out' in effect ? { out: effect.out.with({ marks: NO_MARKS }) } : effect;
      }
      part.groups = lagging.snapshot();
    }
    this.#merge();
  }

  #merge(): void {
    this.#operator = this.#step.createOperator(new Map(this.#parts.flatMap((part) => [...part.groups])), this.#floor);
    this.#parts = [];
  }

  process(batch: Batch): Iterable<Effect> {
    return this.#operator!.process(batch);
  }

  lastSession(): Bounds | undefined {
    return this.#operator!.lastSession?.();
  }

  save(): SavedState {
    return { groups: this.#operator!.snapshot() };
  }

  describe(): Partial<SubtaskReport> {
    return this.#operator ? { keyedState: this.#operator.inspect() } : {};
  }
}
