/** The worker processes of `run` and `cluster`. One that dies is replaced, and none outlives this process. */
import { fork, type ChildProcess } from 'node:child_process';
import { setTimeout as sleep } from 'node:timers/promises';
import { StrandlineError, type Failure } from '../../shared/errors.js';
import type { WorkerSettings } from '../launch-worker.js';
import { wholeLines } from './whole-lines.js';

export interface Assignment {
  settings: WorkerSettings;
  /** A folder to remove if this process is killed. */
  scratch?: string | undefined;
}

export type ToChild = ({ type: 'join' } & Assignment) | { type: 'close' };
export type FromChild = { type: 'started' } | { type: 'failed'; failure: Failure };

/** This code is bundled into `dist/chunks`. */
const CHILD_ENTRY = new URL('../local-worker.js', import.meta.url);
const REPLACE_AFTER_MS = 200;
/** A worker that has not ended this long after it was told to is killed. */
const GRACE_MS = { leave: 15_000, close: 3000 };

export class LocalWorkers {
  readonly count: number;
  /** Rejects if a worker cannot start. */
  readonly failed: Promise<never>;
  /** Called before any worker's lines go to standard output. */
  beforeOutput = (): void => {};

  /** With each, a promise of its end and of the end of its output. */
  readonly #children = new Map<ChildProcess, { exited: Promise<unknown>; drained: Promise<void> }>();
  #fail!: (error: Error) => void;
  #assignment: Assignment | undefined;
  #ending = false;

  constructor(count: number) {
    this.count = count;
    this.failed = new Promise((_, reject) => (this.#fail = reject));
    this.failed.catch(() => {});
    process.on('exit', () => this.#children.forEach((_, child) => child.kill('SIGKILL')));
    for (let started = 0; started < count; started++) this.#spawn();
  }

  join(assignment: Assignment): void {
    this.#assignment = assignment;
    for (const child of this.#children.keys()) tell(child, { type: 'join', ...assignment });
  }

  /** `leave` lets their jobs checkpoint first. Resolves once all that they printed has been passed on. */
  async end(how: 'leave' | 'close'): Promise<void> {
    this.#ending = true;
    const ends = Array.from(this.#children, async ([child, { exited, drained }]) => {
      if (how === 'leave') child.kill('SIGTERM');
      else tell(child, { type: 'close' });
      const deadline = setInterval(() => {
        // A worker is not to blame for a slow reader of its last lines.
        if (!process.stdout.writableNeedDrain) child.kill('SIGKILL');
      }, GRACE_MS[how]);
      await exited;
      clearInterval(deadline);
      await drained;
    });
    await Promise.all(ends);
  }

  #spawn(): void {
    const child = fork(CHILD_ENTRY, { stdio: ['ignore', 'pipe', 'inherit', 'ipc'] });
    let hasStarted = false;
    child.on('error', this.#fail).on('message', (message: FromChild) => {
      if (message.type === 'started') hasStarted = true;
      else this.#fail(new StrandlineError(message.failure.code, message.failure.message));
    });
    if (this.#assignment) tell(child, { type: 'join', ...this.#assignment });

    const exited = new Promise((resolve) => child.once('exit', resolve).once('error', resolve));
    const drained = this.#forwardOutput(child);
    this.#children.set(child, { exited, drained });
    void Promise.all([exited, drained, exited.then(() => sleep(REPLACE_AFTER_MS))]).then(() => {
      this.#children.delete(child);
      if (this.#ending) return;
      if (hasStarted || child.signalCode === 'SIGKILL') return this.#spawn();
      const cause = child.signalCode ?? `status ${child.exitCode}`;
      this.#fail(new StrandlineError('WORKER_DID_NOT_START', `A worker process ended as it started (${cause}).`));
    });
  }

  /** Workers do not share standard output, since a pipe would mix their longer writes in mid-line. */
  async #forwardOutput(child: ChildProcess): Promise<void> {
    for await (const lines of wholeLines(child.stdout!)) {
      this.beforeOutput();
      await new Promise((done) => process.stdout.write(lines, done));
    }
  }
}

/** A failure to send means that the child has died, which its `exit` event deals with. */
function tell(child: ChildProcess, message: ToChild): void {
  child.send(message, () => {});
}
