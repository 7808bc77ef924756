/** A TypeScript job's functions, as the operators of one thread reach them. */
import { messageOf, StrandlineError } from '../../shared/errors.js';
import type { LoadedJob, Locate } from '../../shared/job/bundle.js';
import type { NodeFunctions } from '../../shared/job/code.js';
import type { Plan } from '../../shared/job/plan.js';
import { fetchBundle } from '../../shared/storage/bundles.js';
import type { Storage } from '../../shared/storage/storage.js';

export class JobCode {
  #loaded: LoadedJob | undefined;

  /** `strandline/testing` has the job at hand, and needs no bundle. */
  constructor(loaded?: LoadedJob) {
    this.#loaded = loaded;
  }

  async load(jobId: string, plan: Plan, storage: Storage): Promise<void> {
    if (!plan.code || this.#loaded) return;
    const { runBundle } = await import('../../shared/job/bundle.js');
    this.#loaded = await runBundle(await fetchBundle(storage, jobId, plan.code.hash));
    const built = [...this.#loaded.job.functions.keys()];
    const planned = plan.nodes.map(({ id }) => id);
    const odd = planned.find((id) => !built.includes(id)) ?? built.find((id) => !planned.includes(id));
    if (odd === undefined) return;
    const message = `The job has "${odd}" only where it was submitted, or only on the worker. Its function must add the same steps wherever it runs.`;
    throw new StrandlineError('JOB_CODE_FAILED', message, { fatal: true });
  }

  of(nodeId: string): NodeCode {
    const { job, locate } = this.#loaded!;
    return new NodeCode(nodeId, job.functions.get(nodeId)!, locate);
  }

  /** For an error that nothing caught: it is the job's own if its stack says so. */
  attribute(error: unknown): unknown {
    const place = error instanceof StrandlineError ? undefined : this.#loaded?.locate(error);
    if (place === undefined) return error;
    return new StrandlineError(
      'JOB_CODE_FAILED',
      `Nothing caught an error of the job's: ${messageOf(error)} (at ${place})`,
      { fatal: true, cause: error },
    );
  }
}

/** Thrown by us about what a function did. It has no stack, so the place named is where the step was added. */
export class Misuse extends Error {
  override readonly stack = '';
}

export class NodeCode {
  readonly functions: NodeFunctions;
  readonly #nodeId: string;
  readonly #locate: Locate;
  readonly #declaredAt: string | undefined;

  constructor(nodeId: string, functions: NodeFunctions, locate: Locate) {
    this.#nodeId = nodeId;
    this.functions = functions;
    this.#locate = locate;
    this.#declaredAt = locate(functions.declaration);
  }

  /** What went wrong, and at which line of the user's file. */
  reason(error: unknown): string {
    const place = this.#locate(error) ?? this.#declaredAt;
    return place === undefined ? messageOf(error) : `${messageOf(error)} (at ${place})`;
  }

  /** The same records would fail a function with state again, so by default the job is not restarted. */
  failure(error: unknown, fatal = true): StrandlineError {
    if (error instanceof StrandlineError && error.code === 'JOB_CODE_FAILED') return error;
    return new StrandlineError('JOB_CODE_FAILED', `${this.#nodeId} failed: ${this.reason(error)}`, {
      fatal,
      cause: error,
    });
  }

  /** Runs code that calls functions with state. */
  guard<T>(run: () => T): T {
    try {
      return run();
    } catch (error) {
      throw this.failure(error);
    }
  }
}

/** Refuses what a function cannot have meant as a record or a value. */
export function checkReturned<T>(value: T, caller: string): T {
  if (value === undefined || value === null)
    throw new Misuse(`${caller} gave ${String(value)}, where a value is needed`);
  return checkNotAsync(value, caller);
}

export function checkNotAsync<T>(value: T, caller: string): T {
  if (!(value instanceof Promise)) return value;
  value.catch(() => {});
  throw new Misuse(`${caller} gave a promise, and is not awaited: do async work in mapAsync`);
}

/** Adds what `flatMap` or a window's `process` returned to `records`. */
export function appendRecords(records: unknown[], returned: unknown, caller: string): void {
  checkNotAsync(returned, caller);
  if (typeof returned !== 'object' || returned === null || !(Symbol.iterator in returned)) {
    throw new Misuse(`${caller} must return an array, or be a generator`);
  }
  for (const record of returned as Iterable<unknown>) records.push(checkReturned(record, caller));
}
