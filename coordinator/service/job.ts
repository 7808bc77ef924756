/** One job, as the API and the workers' messages reach it. */
import type { Explanation } from '../../shared/api/explanation.js';
import { hasEnded } from '../../shared/api/job-state.js';
import type { PostAnswer } from '../../shared/api/requests.js';
import type { JobStatus } from '../../shared/api/status.js';
import type { WorkerStatus } from '../../shared/api/workers.js';
import { StrandlineError, toFailure } from '../../shared/errors.js';
import type { Plan } from '../../shared/job/plan.js';
import { planJob } from '../../shared/job/plan-job.js';
import type { SlotMessage } from '../../shared/protocol/control.js';
import type { JobCommand } from '../core/job-events.js';
import type { JobMachine } from '../core/job-machine.js';
import { endedRefusal } from '../core/job-requests.js';
import { jobStatus, jobWarnings } from '../core/job-status.js';
import { explain } from '../explain/explain.js';
import type { JobStore } from '../store/job-store.js';
import { TraceLog } from '../trace/trace-log.js';
import type { JobEnvironment } from './environment.js';
import { JobLogs, type ResultsQuery } from './job-logs.js';
import { JobRunner } from './job-runner.js';
import type { ReaderMemory } from './reader-memory.js';
import type { TableQuery } from './table-reading.js';

export class Job {
  readonly trace: TraceLog;
  readonly #machine: JobMachine;
  readonly #logs: JobLogs;
  readonly #runner: JobRunner;
  readonly #environment: JobEnvironment;

  constructor(machine: JobMachine, store: JobStore, environment: JobEnvironment, readers: ReaderMemory) {
    this.#machine = machine;
    this.#environment = environment;
    this.trace = new TraceLog(environment.clock, (filter) => environment.tell({ type: 'trace', filter }));
    const { origin } = machine.definition;
    const { state, logEnds } = machine.record;
    this.#logs = new JobLogs(environment.storage, store.folder, this.plan, origin, hasEnded(state), logEnds, readers);
    this.#runner = new JobRunner(machine.definition, machine.record, store, this.#logs, environment);
  }

  get id(): string {
    return this.#machine.definition.id;
  }

  /** The plan that the status describes. */
  get plan(): Plan {
    return this.#machine.progress.plan;
  }

  get hasEnded(): boolean {
    return hasEnded(this.#runner.record.state);
  }

  status(): JobStatus {
    const { record, storageFailure: failure } = this.#runner;
    const status = jobStatus(this.#machine, record);
    return failure ? { ...status, storageError: { code: failure.code, message: failure.message } } : status;
  }

  explain(workers: readonly WorkerStatus[]): Explanation {
    const { state, error, restarts } = this.#runner.record;
    const { definition, progress } = this.#machine;
    const { plan, reports } = progress;
    const warnings = jobWarnings(definition, progress);
    const cause = error ?? restarts.at(-1)?.cause;
    const nowMs = this.#environment.clock.nowMs();
    return explain({ plan, reports, state, error: cause?.message, warnings, workers, nowMs });
  }

  async cancel(): Promise<void> {
    await this.#runner.request({ type: 'cancel' });
  }

  async delete(): Promise<void> {
    await this.#runner.request({ type: 'delete' });
  }

  async savepoint(): Promise<string> {
    return (await this.#runner.request({ type: 'savepoint' }))!;
  }

  async stop(drain: boolean): Promise<string> {
    return (await this.#runner.request({ type: 'stop', mode: drain ? 'drain' : 'suspend' }))!;
  }

  /** Resolves when the job runs at the new parallelism, or would if it had a worker. */
  async rescale(parallelism: number): Promise<void> {
    if (this.hasEnded) throw this.#refusalOfInput()!;
    const plan = planJob(JSON.parse(this.#machine.definition.document), { parallelism });
    await this.#runner.request({ type: 'rescale', parallelism, plan });
  }

  async post(source: string, partition: number, body: Uint8Array, key: string | null): Promise<PostAnswer> {
    const log = await this.#logs.source(source, partition);
    try {
      return { partition, bytes: body.length, ...(await log.post(partition, body, key, this.#refusalOfInput())) };
    } catch (error) {
      // Only checkpoints make room, and the next may be far off.
      if (toFailure(error).code === 'LOG_FULL') this.#environment.tell({ type: 'checkpoint-wanted' });
      throw error;
    }
  }

  /** Returns the partitions that it closed: the one given, or all. */
  async closeSource(source: string, partition: number | undefined): Promise<number[]> {
    const log = await this.#logs.source(source, partition);
    const partitions = partition === undefined ? [...Array(this.#logs.partitionCount(source)).keys()] : [partition];
    await log.close(partitions, this.#refusalOfInput());
    return partitions;
  }

  results(sink: string, query: ResultsQuery): Promise<AsyncIterable<Buffer>> {
    return this.#logs.results(sink, query);
  }

  table(sink: string, query: TableQuery): Promise<Iterable<Uint8Array | string>> {
    return this.#logs.table(sink, query);
  }

  receive(worker: string, message: SlotMessage): void {
    if (message.type !== 'call' && message.type !== 'traced') {
      return this.#environment.tell({ type: 'slot', worker, message });
    }
    if (!this.#machine.isCurrent(worker, message)) return;
    if (message.type === 'call') void this.#serve(worker, message);
    else this.trace.add(`${message.attempt}/${message.slot}`, message);
  }

  run(commands: readonly JobCommand[]): void {
    this.#runner.run(commands);
  }

  async close(): Promise<void> {
    this.trace.close();
    await this.#runner.close();
    await this.#logs.settled();
  }

  async #serve(worker: string, { job, attempt, slot, callId, call }: SlotMessage & { type: 'call' }): Promise<void> {
    const result = await this.#logs.serve(call).then(
      (value) => ({ value }),
      (error: unknown) => ({ failure: toFailure(error) }),
    );
    this.#environment.send(worker, { type: 'reply', job, attempt, slot, callId, result });
  }

  /** It goes by the record that is not durable yet, so that no post slips in behind a stop. */
  #refusalOfInput(): StrandlineError | undefined {
    const { record } = this.#machine;
    if (hasEnded(record.state)) return new StrandlineError('JOB_ENDED', endedRefusal(record).message);
    return record.stop ? new StrandlineError('JOB_STOPPING', 'The job is stopping, and takes no more.') : undefined;
  }
}
