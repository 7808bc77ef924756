/** A job's record, and the commands that the event in hand has caused so far. */
import { assert } from '../../shared/assert.js';
import type { ToWorker } from '../../shared/protocol/control.js';
import type { Answer, JobCommand } from './job-events.js';
import { type JobRecord, mayBecome } from './job-record.js';

export class JobOutbox {
  #record: JobRecord;
  #commands: JobCommand[] = [];
  #timerId = 0;

  constructor(record: JobRecord) {
    this.#record = record;
  }

  get record(): JobRecord {
    return this.#record;
  }

  /** For a change that a crash may forget. It goes to storage with the next one that may not. */
  note(changes: Partial<JobRecord>): void {
    const from = this.#record.state;
    this.#record = { ...this.#record, ...changes };
    assert(mayBecome(from, this.#record.state), `a ${from} job cannot become ${this.#record.state}`);
  }

  store(changes: Partial<JobRecord>): void {
    this.note(changes);
    if (this.#commands.at(-1)?.type === 'store') this.#commands.pop();
    this.push({ type: 'store', record: this.#record });
  }

  send(workers: readonly string[], message: ToWorker): void {
    for (const worker of workers) this.push({ type: 'send', worker, message });
  }

  answer(requestIds: readonly number[], answer: Answer): void {
    for (const requestId of requestIds) this.push({ type: 'answer', requestId, answer });
  }

  setTimer(delayMs: number): void {
    this.push({ type: 'set-timer', timerId: ++this.#timerId, delayMs });
  }

  clearTimer(): void {
    this.#timerId++;
  }

  isCurrentTimer(timerId: number): boolean {
    return timerId === this.#timerId;
  }

  push(command: JobCommand): void {
    this.#commands.push(command);
  }

  take(): JobCommand[] {
    return this.#commands.splice(0);
  }
}
