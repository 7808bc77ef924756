import type { Judgement } from '../../shared/time/time-judge.js';
import type { TimeReader } from './event-times.js';
import type { WatermarkGenerator } from './generators.js';
import type { ValveInput } from './valve.js';

/** Stored in checkpoints. Times are `-Infinity` until there is one. */
export interface SavedTracker {
  watermark: number;
  generated: number;
  highestTime: number;
  ended: boolean;
  /** The state of a job's own generator. */
  generator?: Uint8Array | undefined;
  /** How its time column is read. Format 1 has none. */
  judgement?: Judgement | undefined;
}

/** One stream of records with a generator of its own: a source's partition, or all that a `watermark` subtask gets. */
export class WatermarkTracker {
  readonly generator: WatermarkGenerator;
  readonly input: ValveInput;
  /** Undefined if its times come from no field. */
  readonly timeReader: TimeReader | undefined;
  /** The generator's latest watermark. Under `interval` it runs ahead of `input`'s. */
  generated: number;
  highestTime: number;
  #quietBeforeMs = 0;
  #starvedSinceMs: number | undefined;

  constructor(
    generator: WatermarkGenerator,
    input: ValveInput,
    timeReader: TimeReader | undefined,
    saved: SavedTracker | undefined,
  ) {
    this.generator = generator;
    this.input = input;
    this.timeReader = timeReader;
    this.generated = saved?.generated ?? -Infinity;
    this.highestTime = saved?.highestTime ?? -Infinity;
  }

  /** Whether it is known to have nothing to read. Only such time counts as quiet. */
  setStarved(starved: boolean, nowMs: number): void {
    this.#quietBeforeMs = this.quietMs(nowMs);
    this.#starvedSinceMs = starved ? nowMs : undefined;
  }

  askPeriodic(): void {
    if (!this.generator.periodic || this.input.state !== 'active') return;
    this.generated = Math.max(this.generated, this.generator.periodic());
  }

  heardFrom(): void {
    this.#quietBeforeMs = 0;
    this.#starvedSinceMs = undefined;
  }

  quietMs(nowMs: number): number {
    return this.#quietBeforeMs + nowMs - (this.#starvedSinceMs ?? nowMs);
  }

  save(): SavedTracker {
    const { generated, highestTime, input } = this;
    return {
      watermark: input.watermark,
      generated,
      highestTime,
      ended: input.state === 'ended',
      generator: this.generator.save?.(),
      judgement: this.timeReader?.judgement,
    };
  }
}
