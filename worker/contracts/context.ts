import type { Clock } from '../../shared/clock.js';
import type { Plan } from '../../shared/job/plan.js';
import type { Log } from '../../shared/log.js';
import type { CallCoordinator } from '../../shared/protocol/calls.js';
import type { JobCode } from './code.js';

/** Where jobs' file paths resolve, and whether they may leave it. */
export interface FileAccess {
  root: string;
  confined: boolean;
}

/** All that a source or sink knows of the world around its subtask. It sees its own node, and none of the job's others. */
export interface ConnectorContext {
  readonly jobId: string;
  readonly attempt: number;
  /** False if the job's only barrier is its last. */
  readonly hasCheckpoints: boolean;
  /** The functions of a TypeScript job. */
  readonly code: JobCode;
  /** The subtask's number within its node. */
  readonly index: number;
  readonly clock: Clock;
  readonly log: Log;
  /** Tells the user of something that may give a wrong answer. A sentence is kept once, so it should hold no count. */
  readonly warn: (sentence: string) => void;
  readonly files: FileAccess;
  /** Aborted when the attempt is over. */
  readonly signal: AbortSignal;
  readonly callCoordinator: CallCoordinator;
  /** Writes whole lines to the worker's standard output, and resolves when it has taken them. */
  readonly print: (lines: Uint8Array) => Promise<void>;
  /** Throws if the job may have moved to another worker. Call it just before any write that others can see. */
  readonly checkLease: () => void;
}

/** What the runtime and operators know besides. */
export interface SubtaskContext extends ConnectorContext {
  readonly plan: Plan;
  /** Asked once for each batch. */
  readonly isTraced: () => boolean;
}
