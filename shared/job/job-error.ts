/** Why a job was refused: every problem that was found, each with its place. */
import { StrandlineError } from '../errors.js';

export interface JobProblem {
  /** Such as `steps.counts.window.size`; empty for the document as a whole. */
  path: string;
  message: string;
}

export type Path = readonly PropertyKey[];

/** Notes a problem at a path below the reporter's own. */
export type Report = (path: Path, message: string) => void;

const PROBLEMS_MAX = 100;

export class JobError extends StrandlineError {
  override readonly name = 'JobError';
  readonly errors: JobProblem[];

  constructor(errors: JobProblem[]) {
    const lines = errors.map(({ path, message }) => (path ? `${path}: ${message}` : message));
    super('INVALID_JOB', lines.join('\n'), { fatal: true });
    this.errors = errors;
  }
}

/** Collects problems, so that one refusal names them all. */
export class Problems {
  readonly #found: JobProblem[] = [];

  at(...base: Path): Report {
    return (path, message) => {
      const problem = { path: formatPath([...base, ...path]), message };
      if (this.#found.some((other) => other.path === problem.path && other.message === message)) return;
      if (this.#found.push(problem) === PROBLEMS_MAX) this.throwIfAny();
    };
  }

  throwIfAny(): void {
    if (this.#found.length > 0) throw new JobError(this.#found);
  }
}

export function refusal(path: Path, message: string): JobError {
  return new JobError([{ path: formatPath(path), message }]);
}

function formatPath(path: Path): string {
  const parts = path.map((part) => (typeof part === 'number' ? `[${part}]` : `.${String(part).slice(0, 80)}`));
  return parts.join('').replace(/^\./, '');
}
