import type { Clock } from '../../shared/clock.js';
import type { Log } from '../../shared/log.js';
import type { ToWorker } from '../../shared/protocol/control.js';
import type { JobEvent } from '../core/job-events.js';
import type { FencedStorage } from '../store/fenced-storage.js';

/** What a job may use of the coordinator that runs it. */
export interface JobEnvironment {
  storage: FencedStorage;
  clock: Clock;
  log: Log;
  /** Letters and digits that have never been returned before. */
  newId: () => string;
  /** Does nothing if the worker is gone. */
  send: (worker: string, message: ToWorker) => void;
  /** Hands an event to the job's state machine. */
  tell: (event: JobEvent) => void;
  /** Its files are gone. */
  forget: () => void;
}
