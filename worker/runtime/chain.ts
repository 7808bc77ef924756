/**
 * The loop that drives a chain: the nodes that pass batches by a plain call, with no channel between them.
 * Callbacks only set a flag and wake it, so each step is finished before the next begins.
 */
import type { InputGate } from '../exchange/input-gate.js';
import type { Scheduler } from './scheduler.js';
import type { Stage } from './stage.js';

/** Where the head of a chain gets its work: a source's partitions, or an input gate. */
export interface Feed {
  /** Does one piece of work, if there is any. */
  step(head: Stage): Promise<boolean>;
  /** Channels are emptied before sources read more, so that batches are used while they are still in the cache. */
  readonly goesFirst?: boolean;
  /** It has input, and may not read it now. */
  readonly heldBack: boolean;
}

export class Chain {
  /** The head is first. */
  readonly stages: Stage[] = [];
  readonly scheduler: Scheduler;
  readonly #feed: Feed;
  #tickIsDue = false;
  #runsWallTimers = true;

  constructor(scheduler: Scheduler, feed: Feed) {
    this.scheduler = scheduler;
    this.#feed = feed;
  }

  get heldBack(): boolean {
    return this.scheduler.blocked || this.#feed.heldBack;
  }

  /** `Infinity` if no stage waits for a time by the wall clock. */
  get nextWallTimer(): number {
    if (!this.#runsWallTimers) return Infinity;
    return this.stages.reduce((dueMs, { task }) => Math.min(dueMs, task.timers?.nextWallTimer ?? Infinity), Infinity);
  }

  /** For a job that is stopping. What a timer emitted after the last barrier, it would emit again when the job goes on. */
  stopWallTimers(): void {
    this.#runsWallTimers = false;
  }

  requestTick(): void {
    this.#tickIsDue = true;
    this.scheduler.wake();
  }

  /** Ends only by throwing: with the abort signal's reason, or with what failed. `onStir` hears of all but ticks. */
  async run(onStir: () => void): Promise<never> {
    for (const stage of this.stages.toReversed()) await stage.open();
    const head = this.stages[0]!;
    for (let worked = false; ;) {
      const hasDueTimers = this.scheduler.hasReached(this.nextWallTimer);
      if (hasDueTimers) for (const stage of this.stages) await stage.apply(stage.task.timers?.runWallTimers() ?? []);
      if ((await this.#feed.step(head)) || hasDueTimers) {
        worked = true;
        onStir();
        await (this.#feed.goesFirst ? this.scheduler.yieldIfDue() : this.scheduler.yield());
      } else if (worked) {
        worked = false;
        await head.pause();
      } else {
        await this.scheduler.sleep(this.nextWallTimer);
        if (!this.#tickIsDue) onStir();
      }
      if (this.#tickIsDue) {
        this.#tickIsDue = false;
        await head.tick();
      }
    }
  }
}

export function gateFeed(gate: InputGate): Feed {
  return {
    goesFirst: true,
    async step(head) {
      const taken = gate.take();
      for (const element of taken?.elements ?? []) await head.accept(element, taken!.side);
      return taken !== undefined;
    },
    get heldBack() {
      return gate.aligning;
    },
  };
}
