/**
 * The watermark rule: the minimum over the inputs that count, be they a subtask's channels or a source's partitions.
 * Invariants: the output never falls; it is final only when every input has ended; and once no input is active it is
 * the highest that any input reached, whatever the order in which they stopped.
 */
import { type Marks, NO_MARKS } from '../../shared/batch/marks.js';
import type { InputState } from '../../shared/protocol/report.js';
import { FINAL_WATERMARK, NO_WATERMARK } from '../../shared/time/watermark.js';

export interface ValveInput {
  /** The last one before the final one. */
  readonly watermark: number;
  readonly state: InputState;
  /** It is part of the minimum. */
  readonly counts: boolean;
}

type Input = { -readonly [K in keyof ValveInput]: ValveInput[K] };

/** As in Flink, a partition that wakes behind the output holds it at once, and a channel only when it has caught up. */
type Rejoin = 'at-once' | 'when-caught-up';

export class WatermarkValve {
  readonly #inputs: Input[] = [];
  readonly #rejoin: Rejoin;
  #watermark = NO_WATERMARK;
  #activeInputs = 0;
  #endedInputs = 0;
  #moreInputsMayCome = true;

  constructor(rejoin: Rejoin) {
    this.#rejoin = rejoin;
  }

  get watermark(): number {
    return this.#watermark;
  }

  get state(): InputState {
    if (this.#activeInputs > 0) return 'active';
    return this.#endedInputs === this.#inputs.length && !this.#moreInputsMayCome ? 'ended' : 'idle';
  }

  addInput(watermark = NO_WATERMARK, state: 'active' | 'ended' = 'active'): ValveInput {
    const input = { watermark, state, counts: state === 'active' };
    this.#inputs.push(input);
    if (state === 'active') this.#activeInputs++;
    else this.#endedInputs++;
    return input;
  }

  /** Until this is called, a valve with nothing left to wait for is idle, not ended. */
  expectNoMoreInputs(): void {
    this.#moreInputsMayCome = false;
  }

  /** Turns the watermarks of one input's batch into the output's. O(inputs + marks). */
  advance(input: ValveInput, marks: Marks): Marks {
    if (marks.values.length === 0) return NO_MARKS;
    const own: Input = input;
    const lowestOther = this.#lowestCounted(own);
    const rows: number[] = [];
    const values: number[] = [];
    for (let i = 0; i < marks.values.length; i++) {
      const before = this.#watermark;
      const value = marks.values[i]!;
      if (value === FINAL_WATERMARK) {
        this.end(own);
        this.recompute();
      } else if (own.state === 'active' && value > own.watermark) {
        own.watermark = value;
        own.counts ||= value >= before;
        if (own.counts) this.#watermark = Math.max(before, Math.min(value, lowestOther));
      }
      if (this.#watermark === before) continue;
      rows.push(marks.rows[i]!);
      values.push(this.#watermark);
    }
    return { rows, values };
  }

  /** Call `recompute` afterwards: changing several inputs first is cheaper, and is one step to the output. */
  setIdle(input: ValveInput, idle: boolean): void {
    this.#move(input, idle ? 'idle' : 'active');
  }

  /** Makes an active input part of the minimum, even if it is behind the output. */
  hold(input: ValveInput): void {
    (input as Input).counts = input.state === 'active';
  }

  /** Call `recompute` afterwards. */
  end(input: ValveInput): void {
    this.#move(input, 'ended');
  }

  /** Lifts an input, even an idle one, without waking it. Call `recompute` afterwards. */
  raise(input: ValveInput, watermark: number): void {
    (input as Input).watermark = Math.max(input.watermark, watermark);
  }

  /** Returns the output if it rose. O(inputs). */
  recompute(): number | undefined {
    const candidate = this.#candidate();
    if (candidate <= this.#watermark) return undefined;
    return (this.#watermark = candidate);
  }

  #candidate(): number {
    switch (this.state) {
      case 'ended':
        return FINAL_WATERMARK;
      case 'idle':
        return this.#inputs.reduce((highest, input) => Math.max(highest, input.watermark), NO_WATERMARK);
      case 'active': {
        const lowest = this.#lowestCounted();
        return lowest === Infinity ? NO_WATERMARK : lowest;
      }
    }
  }

  #move(input: Input, state: InputState): void {
    if (input.state === state || input.state === 'ended') return;
    if (input.state === 'active') this.#activeInputs--;
    if (state === 'active') this.#activeInputs++;
    if (state === 'ended') this.#endedInputs++;
    input.state = state;
    input.counts = state === 'active' && (this.#rejoin === 'at-once' || input.watermark >= this.#watermark);
  }

  #lowestCounted(except?: Input): number {
    let lowest = Infinity;
    for (const input of this.#inputs) {
      if (input.counts && input !== except && input.watermark < lowest) lowest = input.watermark;
    }
    return lowest;
  }
}
