import type { Problem } from '../../shared/api/problem.js';
import { StrandlineError } from '../../shared/errors.js';

/** The coordinator refused a request. `message` gives the cause and the fix, and `code` is stable. */
export class ApiError extends StrandlineError {
  override readonly name = 'ApiError';
  /** The HTTP status, such as 404. */
  readonly status: number;
  /** Of a refused job: each mistake and its place, such as `steps.counts.window.size`. */
  readonly errors: { path: string; message: string }[];
  /** Of a 429: how long to wait before trying again. */
  readonly retryAfterMs: number | undefined;

  constructor(problem: Pick<Problem, 'status' | 'code' | 'detail' | 'errors'>, retryAfterMs?: number) {
    super(problem.code, problem.detail);
    this.status = problem.status;
    this.errors = problem.errors ?? [];
    this.retryAfterMs = retryAfterMs;
  }
}

/** No whole answer came, so the request may or may not have taken effect. */
export class ConnectionError extends StrandlineError {
  override readonly name = 'ConnectionError';

  constructor(message: string, cause: unknown) {
    super('COORDINATOR_UNREACHABLE', message, { cause });
  }
}
