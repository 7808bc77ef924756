/** A TypeScript job's functions, as operators and connectors reach them. */
import type { StrandlineError } from '../../shared/errors.js';
import type { NodeFunctions } from '../../shared/job/code.js';

export interface JobCode {
  of(nodeId: string): NodeCode;
}

export interface NodeCode {
  readonly functions: NodeFunctions;
  /** What went wrong, and at which line of the user's file. */
  reason(error: unknown): string;
  /** The same records would fail a function with state again, so by default the job is not restarted. */
  failure(error: unknown, fatal?: boolean): StrandlineError;
  /** Runs code that calls functions with state. */
  guard<T>(run: () => T): T;
}
