/** Carries out one job's commands, each when the one before is done, and hands what comes of them back as events. */
import { hasEnded } from '../../shared/api/job-state.js';
import { unreachable } from '../../shared/assert.js';
import type { Cancel } from '../../shared/clock.js';
import { type Failure, messageOf, StrandlineError, toFailure } from '../../shared/errors.js';
import type { Answer, JobCommand, JobRequest } from '../core/job-events.js';
import { isLast, type JobDefinition, type JobRecord } from '../core/job-record.js';
import type { JobStore } from '../store/job-store.js';
import { writeSavepoint } from '../store/savepoints.js';
import type { JobEnvironment } from './environment.js';
import type { JobLogs } from './job-logs.js';

const STORE_RETRY_FIRST_MS = 50;
const STORE_RETRY_MAX_MS = 2000;
/** After so many failed tries, those who wait are told. */
const STORE_TRIES_QUIET = 3;

export class JobRunner {
  /** The last record that is durable. */
  record: JobRecord;
  storageFailure: Failure | undefined;
  readonly #definition: JobDefinition;
  readonly #store: JobStore;
  readonly #logs: JobLogs;
  readonly #environment: JobEnvironment;
  readonly #waiting = new Map<number, (answer: Answer) => void>();
  #lastRequestId = 0;
  #lastWork: Promise<void> = Promise.resolve();
  #cancelTimer: Cancel | undefined;
  #endPause: (() => void) | undefined;
  #isClosing = false;

  constructor(
    definition: JobDefinition,
    record: JobRecord,
    store: JobStore,
    logs: JobLogs,
    environment: JobEnvironment,
  ) {
    this.record = record;
    this.#definition = definition;
    this.#store = store;
    this.#logs = logs;
    this.#environment = environment;
  }

  /** Resolves with the savepoint, for the requests that make one. */
  async request(request: JobRequest): Promise<string | null> {
    const answer = await new Promise<Answer>((resolve) => {
      // Refusing here is what bounds the commands that can pile up behind a failing write.
      if (this.storageFailure) return resolve({ failure: this.storageFailure });
      this.#waiting.set(++this.#lastRequestId, resolve);
      this.#environment.tell({ type: 'request', requestId: this.#lastRequestId, request });
    });
    if ('failure' in answer) throw new StrandlineError(answer.failure.code, answer.failure.message);
    return answer.savepoint;
  }

  run(commands: readonly JobCommand[]): void {
    if (commands.length === 0) return;
    this.#lastWork = this.#lastWork.then(async () => {
      for (const command of commands) await this.#carryOut(command);
    });
    // Only closing or fencing may end the chain, and nothing may follow a write that was given up.
    this.#lastWork.catch((error: unknown) => {
      if (this.#environment.storage.isOpen && !this.#isClosing) throw error;
    });
  }

  /** Finishes what is under way, as far as storage allows. */
  async close(): Promise<void> {
    this.#isClosing = true;
    this.#endPause?.();
    await this.#lastWork.catch(() => {});
    this.#cancelTimer?.();
    const message = 'The coordinator stopped before it could answer. See the job’s status once one is running.';
    this.#answerAll({ code: 'SHUTTING_DOWN', message, fatal: false });
  }

  async #carryOut(command: JobCommand): Promise<void> {
    const { clock, send, tell, forget } = this.#environment;
    switch (command.type) {
      case 'store':
        await this.#persistently(() => this.#store.append({ ...command.record, logEnds: this.#logs.ends() }));
        return this.#publish(command.record);
      case 'send':
        return send(command.worker, command.message);
      case 'set-timer':
        this.#cancelTimer?.();
        this.#cancelTimer = clock.after(command.delayMs, () => tell({ type: 'timer', timerId: command.timerId }));
        return;
      case 'answer':
        this.#waiting.get(command.requestId)?.(command.answer);
        this.#waiting.delete(command.requestId);
        return;
      case 'save':
        return this.#save(command);
      case 'sweep':
        return this.#tidy(async () => {
          await this.#store.removeOldRecords();
          await this.#store.sweep(command.record);
          if (this.record.state === 'finished' || this.record.state === 'stopped') await this.#logs.trimSources();
        });
      case 'erase':
        this.#cancelTimer?.();
        await this.#logs.settled();
        await this.#persistently(() => this.#store.erase());
        return forget();
      default:
        unreachable(command);
    }
  }

  #publish(record: JobRecord): void {
    const { state, attempt, error, restarts } = record;
    const isNews = state !== this.record.state || attempt !== this.record.attempt;
    this.record = record;
    if (!isNews) return;
    if (hasEnded(state)) this.#logs.jobEnded();
    const cause = state === 'restarting' ? restarts.at(-1)?.cause : error;
    const fields = { job: this.#definition.id, attempt, ...(cause && { cause: cause.message }) };
    this.#environment.log[cause ? 'warn' : 'info'](fields, `job ${state}`);
  }

  async #save({ checkpoint, requestIds }: JobCommand & { type: 'save' }): Promise<void> {
    const { storage, clock, newId, tell } = this.#environment;
    const drained = checkpoint.purpose === 'drain' || checkpoint.purpose === 'finish';
    const savepoint = { id: `sp-${newId()}`, createdAt: clock.nowMs(), drained };
    const { id: job, document } = this.#definition;
    const isFinal = isLast(checkpoint) || hasEnded(this.record.state);
    const { subtasks } = checkpoint;
    try {
      await writeSavepoint(storage, { ...savepoint, job, document, subtasks, isFinal });
      // Commands are carried out in turn, so no later commit has changed the tables since the checkpoint.
      await this.#logs.saveTables(savepoint.id);
    } catch (error) {
      return tell({ type: 'saved', requestIds, result: { failure: toFailure(error) } });
    }
    tell({ type: 'saved', requestIds, result: { savepoint } });
  }

  /** A job cannot go on without this write, and a disk can be given room, so it waits. */
  async #persistently(write: () => Promise<void>): Promise<void> {
    const { storage, log } = this.#environment;
    for (let tries = 1; ; tries++) {
      try {
        await write();
        this.storageFailure = undefined;
        return;
      } catch (error) {
        if (!storage.isOpen || this.#isClosing) throw error;
        if (tries === STORE_TRIES_QUIET) {
          const failure = (this.storageFailure = toFailure(error));
          log.error({ job: this.#definition.id, cause: failure.message }, 'cannot store the job, and keeps trying');
          this.#answerAll({ ...failure, message: `${failure.message} The request will go ahead once that is mended.` });
        }
        await this.#pause(Math.min(STORE_RETRY_FIRST_MS * 2 ** (tries - 1), STORE_RETRY_MAX_MS));
      }
    }
  }

  #pause(delayMs: number): Promise<void> {
    return new Promise((resolve) => {
      const cancel = this.#environment.clock.after(delayMs, resolve);
      this.#endPause = () => {
        cancel();
        resolve();
      };
    });
  }

  /** What is left behind now goes with the next checkpoint. */
  async #tidy(remove: () => Promise<void>): Promise<void> {
    const { storage, log } = this.#environment;
    await remove().catch((error: unknown) => {
      if (storage.isOpen) log.warn({ job: this.#definition.id, cause: messageOf(error) }, 'cannot remove old files');
    });
  }

  #answerAll(failure: Failure): void {
    for (const answer of this.#waiting.values()) answer({ failure });
    this.#waiting.clear();
  }
}
