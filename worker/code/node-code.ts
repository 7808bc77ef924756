/** Calls a TypeScript job's functions, and turns their mistakes into errors that name the user's own line. */
import { messageOf, StrandlineError } from '../../shared/errors.js';
import type { Locate } from '../../shared/job/bundle.js';
import type { NodeFunctions } from '../../shared/job/code.js';
import type { NodeCode } from '../contracts/code.js';

/** Thrown by us about what a function did. It has no stack, so the place named is where the step was added. */
export class Misuse extends Error {
  override readonly stack = '';
}

export class LocatedCode implements NodeCode {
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

  reason(error: unknown): string {
    const place = this.#locate(error) ?? this.#declaredAt;
    return place === undefined ? withCause(error) : `${withCause(error)} (at ${place})`;
  }

  failure(error: unknown, fatal = true): StrandlineError {
    if (error instanceof StrandlineError && error.code === 'JOB_CODE_FAILED') return error;
    return new StrandlineError('JOB_CODE_FAILED', `${this.#nodeId} failed: ${this.reason(error)}`, {
      fatal,
      cause: error,
    });
  }

  guard<T>(run: () => T): T {
    try {
      return run();
    } catch (error) {
      throw this.failure(error);
    }
  }
}

/** Whatever goes wrong, `fetch` says "fetch failed", and leaves the rest to the error's cause. */
function withCause(error: unknown): string {
  const message = messageOf(error);
  if (!(error instanceof Error && error.cause instanceof Error)) return message;
  const cause = error.cause.message || ((error.cause as NodeJS.ErrnoException).code ?? '');
  return message.includes(cause) ? message : `${message}: ${cause}`;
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
