/** Apart from the schemas, so that a client or the web page can use it without loading zod. */
import type { JobState } from './status.js';

export type EndState = Exclude<JobState, 'pending' | 'running' | 'restarting'>;

export function hasEnded(state: JobState): state is EndState {
  return state !== 'pending' && state !== 'running' && state !== 'restarting';
}
