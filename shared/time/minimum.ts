/** Reads from a subtask's report which of its inputs hold its watermark back. */
import type { InputState } from '../protocol/report.js';
import { NO_WATERMARK } from './watermark.js';

interface Timed {
  watermark: number | null;
}

type Input = Timed & { state: InputState };

/** A watermark as a number that compares: none is lower than any. */
export function levelOf({ watermark }: Timed): number {
  return watermark ?? NO_WATERMARK;
}

/** The inputs that count in the minimum. One that came back from idleness counts only once it has caught up. */
export function countingInputs<T extends Input>(subtask: Timed & { inputs: readonly T[] }): T[] {
  const active = subtask.inputs.filter((input) => input.state === 'active');
  const caughtUp = active.filter((input) => levelOf(input) >= levelOf(subtask));
  return caughtUp.length > 0 ? caughtUp : active;
}

export function holdsMinimum<T extends Input>(subtask: Timed & { inputs: readonly T[] }): T[] {
  const counting = countingInputs(subtask);
  const minimum = Math.min(...counting.map(levelOf));
  return counting.filter((input) => levelOf(input) === minimum);
}
