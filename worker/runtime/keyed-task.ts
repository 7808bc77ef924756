/** Runs a keyed step's driver, and restores it from however many subtasks held its key groups before. */
import { Batch } from '../../shared/batch/batch.js';
import { NO_MARKS } from '../../shared/batch/marks.js';
import { type KeyedStepType, stepKind, type StepNode } from '../../shared/job/steps/kinds.js';
import type { SubtaskReport } from '../../shared/protocol/report.js';
import { FINAL_WATERMARK } from '../../shared/time/watermark.js';
import type { SubtaskContext } from '../contracts/context.js';
import type { Effect, Operator } from '../contracts/operator.js';
import { type DriverStart, KeyedDriver } from '../operators/keyed/driver.js';
import { createStep } from '../operators/operators.js';
import type { Restored } from './restore.js';
import { type HasWallTimers, inputOf, type KeepsState, type SavedState, type Task } from './task.js';

export function keyedTask(node: StepNode<KeyedStepType>, context: SubtaskContext, restored: Restored): Task {
  const task = new KeyedTask(node, context, restored);
  return { input: inputOf(task), state: task, timers: task };
}

class KeyedTask implements Operator, KeepsState, HasWallTimers {
  readonly #createDriver: (start: DriverStart) => KeyedDriver;
  /** The highest input watermark of the old subtasks. */
  readonly #floor: number;
  readonly #tallies: readonly number[];
  #parts: DriverStart[];
  #driver: KeyedDriver | undefined;

  constructor(node: StepNode<KeyedStepType>, context: SubtaskContext, restored: Restored) {
    const step = createStep(node, context);
    const lagMs = stepKind(node).lagMs(node);
    this.#createDriver = (start) => new KeyedDriver(node, step, context, start);
    this.#parts = restored.parts.map(({ watermark, state }) => ({
      // Format 1 saved only the output's.
      watermark: state.inputWatermark ?? (watermark === FINAL_WATERMARK ? watermark : watermark + lagMs),
      states: state.groups ?? new Map<number, Uint8Array>(),
    }));
    this.#tallies = restored.tallies;
    this.#floor = Math.max(...this.#parts.map(({ watermark }) => watermark));
    // Bad state should fail the deployment, not the running job.
    if (this.#parts.every(({ watermark }) => watermark === this.#floor)) this.#merge();
  }

  /** Idleness can leave old subtasks at different watermarks. Those behind first fire what the highest had fired. */
  *open(): Iterable<Effect> {
    if (this.#driver) return;
    for (const part of this.#parts.filter(({ watermark }) => watermark < this.#floor)) {
      const lagging = this.#createDriver(part);
      for (const effect of lagging.process(Batch.ofWatermark(this.#floor), 0)) {
        if ('out' in effect) yield { out: effect.out.with({ marks: NO_MARKS }) };
      }
      part.states = lagging.snapshot();
    }
    this.#merge();
  }

  #merge(): void {
    const states = new Map(this.#parts.flatMap((part) => [...part.states]));
    this.#driver = this.#createDriver({ states, watermark: this.#floor, tallies: this.#tallies });
    this.#parts = [];
  }

  process(batch: Batch, side: number): Iterable<Effect> {
    return this.#driver!.process(batch, side);
  }

  runWallTimers(): Iterable<Effect> {
    return this.#driver!.tick();
  }

  get nextWallTimer(): number {
    return this.#driver?.nextWallTimer ?? Infinity;
  }

  save(): SavedState {
    const driver = this.#driver!;
    return {
      groups: driver.hasChanged ? driver.snapshot() : 'unchanged',
      inputWatermark: driver.watermark,
      tallies: [...driver.tallies],
    };
  }

  get countedBytes(): number {
    return this.#driver?.countedBytes ?? 0;
  }

  describe(): Partial<SubtaskReport> {
    return this.#driver ? { keyedState: this.#driver.inspect() } : {};
  }
}
