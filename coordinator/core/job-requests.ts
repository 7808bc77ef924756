/** Users' requests that wait on a job, and the reasons to refuse one. */
import { hasEnded } from '../../shared/api/job-state.js';
import type { Failure } from '../../shared/errors.js';
import type { JobRequest } from './job-events.js';
import type { JobRecord } from './job-record.js';

/** A savepoint must hold all that came before it was asked for, so a checkpoint under way by then will not do. */
type Waiting = { type: 'savepoint'; afterCheckpointId: number } | { type: 'stop' | 'rescale' | 'cancel' };

export class WaitingRequests {
  readonly #byId = new Map<number, Waiting>();

  add(requestId: number, waiting: Waiting): void {
    this.#byId.set(requestId, waiting);
  }

  get wantSavepoint(): boolean {
    return [...this.#byId.values()].some(({ type }) => type === 'savepoint');
  }

  take(...types: Waiting['type'][]): number[] {
    return this.#takeIf(({ type }) => types.includes(type));
  }

  takeServedBy(checkpointId: number): number[] {
    return this.#takeIf((waiting) => waiting.type === 'savepoint' && waiting.afterCheckpointId < checkpointId);
  }

  #takeIf(matches: (waiting: Waiting) => boolean): number[] {
    const ids = [...this.#byId].filter(([, waiting]) => matches(waiting)).map(([id]) => id);
    for (const id of ids) this.#byId.delete(id);
    return ids;
  }
}

export function refusalOf(request: JobRequest, record: JobRecord): Failure | undefined {
  const { state, stop } = record;
  if (record.deleted) return refusal('JOB_NOT_FOUND', 'The job has been deleted.');
  if (request.type === 'delete') {
    return hasEnded(state) ? undefined : refusal('JOB_NOT_ENDED', `The job is ${state}. Cancel or stop it first.`);
  }
  if (hasEnded(state)) {
    if (makesSenseAfterEnd(request, record)) return undefined;
    return request.type === 'savepoint' ? refusal('JOB_ENDED', whyUnsavable(record)) : endedRefusal(record);
  }
  if (stop && (request.type === 'rescale' || (request.type === 'stop' && request.mode !== stop))) {
    return refusal('JOB_STOPPING', `The job is already stopping, ${stop === 'drain' ? 'with' : 'without'} drain.`);
  }
  return undefined;
}

export function endedRefusal({ state, error }: JobRecord): Failure {
  return refusal('JOB_ENDED', error ? `The job has failed: ${error.message}` : `The job has ended: it is ${state}.`);
}

export const NO_WORKERS = refusal(
  'NO_WORKERS',
  'The job is waiting for a worker, and has none to take a savepoint. Start one. A stop will then go ahead.',
);

/** A repeated request gets its first answer, and what a cancelled or failed job had committed can still be saved. */
function makesSenseAfterEnd(request: JobRequest, { state, stop, committed, checkpoints }: JobRecord): boolean {
  if (request.type === 'cancel') return state === 'cancelled';
  if (request.type === 'stop') return state === 'stopped' && request.mode === stop;
  const keptItsState = (state === 'cancelled' || state === 'failed') && checkpoints.length > 0;
  return request.type === 'savepoint' && keptItsState && committed;
}

function whyUnsavable(record: JobRecord): string {
  const { state, checkpoints, savepoints } = record;
  const last = savepoints.at(-1);
  const advice = last ? `Its latest savepoint is ${last.id}.` : 'It has no savepoint.';
  const ended = endedRefusal(record).message;
  if (state === 'stopped' || state === 'finished') return `${ended} ${advice}`;
  const reason = checkpoints.length === 0 ? 'It has no checkpoint' : 'Its last checkpoint may be only partly committed';
  return `${reason}, so it cannot be saved. ${advice} ${ended}`;
}

function refusal(code: string, message: string): Failure {
  return { code, message, fatal: false };
}
