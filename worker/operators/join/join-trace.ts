/** Says, for a trace, what a join did with a record, and for one that it kept, what became of it in the end. */
import type { JoinSpec } from '../../../shared/job/steps/join/spec.js';
import { describeTime } from '../../../shared/time/describe.js';
import type { Fate, FateListener } from '../../contracts/operator.js';
import type { Arrival, JoinForm } from './join-form.js';
import { HAS_MATCHED, HAS_NULL_KEY, type JoinSides, WAS_REFUSED } from './join-side.js';

/** For each side. Beyond that, the oldest are followed no further. */
const FOLLOWED_MAX = 2000;

export class JoinTrace {
  readonly #spec: JoinSpec;
  readonly #sides: JoinSides;
  readonly #form: JoinForm;
  /** By side, and then by row. */
  readonly #followed = [new Map<number, FateListener>(), new Map<number, FateListener>()];

  constructor(spec: JoinSpec, sides: JoinSides, form: JoinForm) {
    this.#spec = spec;
    this.#sides = sides;
    this.#form = form;
  }

  late(time: number, watermark: number): Fate {
    const reason =
      this.#spec.form.type === 'window'
        ? 'its windows had fired'
        : `its time, ${describeTime(time)}, is below the watermark, ${describeTime(watermark)}`;
    return { outcome: 'late', reason, watermark, windows: [] };
  }

  /** The matcher's notes have been settled. `isRetired` if it has gone already. */
  fateOf({ side, row, time }: Arrival, isRetired: boolean, watermark: number): Fate {
    const fate = { watermark, windows: [] };
    if (this.#sides[side]!.flags[row]! & HAS_MATCHED) return { ...fate, outcome: 'matched' };
    if (isRetired) return { ...fate, outcome: 'unmatched', reason: this.#whyUnmatched(side, row, time) };
    const follow = (listener: FateListener): void => {
      const followed = this.#followed[side]!.set(row, listener);
      if (followed.size > FOLLOWED_MAX) followed.delete(followed.keys().next().value!);
    };
    return { ...fate, outcome: 'kept', reason: this.#form.whyKept(side, time), follow };
  }

  onMatched(side: number, row: number): void {
    this.#take(side, row)?.({ outcome: 'matched' });
  }

  onUnmatched(side: number, row: number, time: number): void {
    this.#take(side, row)?.({ outcome: 'unmatched', reason: this.#whyUnmatched(side, row, time) });
  }

  #take(side: number, row: number): FateListener | undefined {
    const followed = this.#followed[side]!;
    const listener = followed.size === 0 ? undefined : followed.get(row);
    if (listener) followed.delete(row);
    return listener;
  }

  #whyUnmatched(side: number, row: number, time: number): string {
    const flags = this.#sides[side]!.flags[row]!;
    if (flags & HAS_NULL_KEY) return 'its key is null, which matches nothing';
    if (flags & WAS_REFUSED) return `its key was there on the other side, but not with ${this.#spec.where!.text}`;
    return this.#form.whyUnmatched(side, time);
  }
}
