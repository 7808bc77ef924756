/** A run need never end, so it also tells a warning once that has stood for a while. Some go away by themselves. */
import { hasEnded } from '../../shared/api/job-state.js';
import type { JobStatus } from '../../shared/api/status.js';

const STOOD_MS = 5000;

export class WarningWatch {
  /** Both by wording, without the counts that change. */
  #sinceMs = new Map<string, number>();
  readonly #told = new Set<string>();

  /** Returns the warnings to tell now. Those of a job that has ended are left to the summary. */
  check({ state, warnings }: JobStatus, nowMs = performance.now()): string[] {
    if (hasEnded(state)) return [];
    const before = this.#sinceMs;
    this.#sinceMs = new Map(warnings.map(wordingOf).map((wording) => [wording, before.get(wording) ?? nowMs]));
    return warnings.filter((warning) => {
      const wording = wordingOf(warning);
      return nowMs - this.#sinceMs.get(wording)! >= STOOD_MS && !this.#told.has(wording) && this.#told.add(wording);
    });
  }
}

/** From a share on, a warning holds figures and samples. */
function wordingOf(warning: string): string {
  return warning.replace(/\d+%.*/s, '');
}
