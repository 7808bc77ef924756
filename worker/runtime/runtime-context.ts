import type { SubtaskContext } from '../contracts/context.js';
import type { SendFrame } from '../exchange/frames.js';
import type { Progress } from '../time/progress.js';
import type { Scheduler } from './scheduler.js';

/** What the runtime's own tasks know beyond a `SubtaskContext`. */
export interface RuntimeContext {
  readonly context: SubtaskContext;
  readonly scheduler: Scheduler;
  readonly sendFrame: SendFrame;
  /** Undefined until every slot has been heard from. */
  readonly jobProgress: () => Progress | undefined;
  /** Tells the other slots soon, instead of at the next tick. */
  readonly progressChanged: () => void;
  readonly fail: (error: unknown) => void;
}
