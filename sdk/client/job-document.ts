import { BUILD } from '../../shared/job/code.js';
import { ApiError } from './api-error.js';

const NEEDS_BUILDING =
  'This is a job made with job(), whose functions cannot be sent as they are. Make it the default export of a file, ' +
  'run "strandline build FILE", and give the client what that prints. Or run "strandline submit FILE".';

/** As JSON, a `job(…)` is only its name, and the coordinator could not tell what was meant. */
export function checked(document: unknown): unknown {
  const given = [document, (document as { default?: unknown } | null | undefined)?.default];
  if (!given.some((each) => typeof each === 'object' && each !== null && BUILD in each)) return document;
  const errors = [{ path: '', message: NEEDS_BUILDING }];
  throw new ApiError({ status: 400, code: 'INVALID_JOB', detail: NEEDS_BUILDING, errors });
}
