/** The coordinator without its sockets: it runs the core on the clock, storage and connections that it is given. */
import type { DryRun } from '../../shared/api/requests.js';
import type { WorkerStatus } from '../../shared/api/workers.js';
import { assert } from '../../shared/assert.js';
import { type Cancel, type Clock, every } from '../../shared/clock.js';
import { type Failure, StrandlineError, toFailure } from '../../shared/errors.js';
import type { Log } from '../../shared/log.js';
import { storeBundle } from '../../shared/storage/bundles.js';
import type { Storage } from '../../shared/storage/storage.js';
import { ClusterCore, type ClusterEvent } from '../core/cluster-core.js';
import { NEW_JOB } from '../core/job-record.js';
import { jobWarnings, nodeStatuses } from '../core/job-status.js';
import { Progress } from '../core/progress.js';
import { retried } from '../core/recovery.js';
import { FencedStorage } from '../store/fenced-storage.js';
import { JobStore } from '../store/job-store.js';
import { type Admitted, checkSubmission, readmit } from './admission.js';
import type { JobEnvironment } from './environment.js';
import { Job } from './job.js';
import { ReaderMemory } from './reader-memory.js';
import { type WorkerLink, type WorkerLinkEvents, WorkerSessions } from './worker-sessions.js';

/** Writes check the epoch themselves. This is for a coordinator that has nothing to write. */
const EPOCH_POLL_MS = 500;
const LIVE_JOBS_MAX = 1000;
const KEPT_JOBS_MAX = 10_000;

export interface ServiceOptions {
  storage: Storage;
  /** Where workers find the same storage. */
  data: string;
  clock: Clock;
  log: Log;
  /** Letters and digits that have never been returned before. */
  newId: () => string;
  /** Runs no TypeScript job, not even a stored one. */
  refusesCode?: boolean | undefined;
}

export class CoordinatorService {
  /** Settles once another coordinator has taken over, and this one has closed. */
  readonly fenced: Promise<Failure>;
  readonly #options: ServiceOptions;
  readonly #storage: FencedStorage;
  readonly #core = new ClusterCore();
  readonly #jobs = new Map<string, Job>();
  readonly #readers = new ReaderMemory();
  readonly #sessions: WorkerSessions;
  readonly #stopPolling: Cancel;
  /** Jobs that have been let in, and are being stored. */
  #arriving = 0;
  #closing: Promise<void> | undefined;

  private constructor(options: ServiceOptions, storage: FencedStorage) {
    const { data, clock, log } = options;
    this.#options = options;
    this.#storage = storage;
    this.#sessions = new WorkerSessions({
      epoch: storage.epoch,
      data,
      clock,
      log,
      onEvent: (event) => this.#handle(event),
      onSlotMessage: (worker, message) => this.#jobs.get(message.job)?.receive(worker, message),
    });
    this.#stopPolling = every(clock, EPOCH_POLL_MS, () => void storage.checkEpoch().catch(() => {}));
    this.fenced = storage.fenced.then(async (error) => {
      await this.close();
      return toFailure(error);
    });
  }

  /** Fences off any other coordinator of this storage, and resumes its jobs. */
  static async open(options: ServiceOptions): Promise<CoordinatorService> {
    const storage = await FencedStorage.takeOver(options.storage, options.clock.nowMs());
    const stored = await JobStore.loadAll(storage);
    const service = new CoordinatorService(options, storage);
    stored.sort((a, b) => (a.definition?.submittedAt ?? 0) - (b.definition?.submittedAt ?? 0));
    for (const job of stored) {
      if ('failure' in job) options.log.error({ job: job.id, cause: job.failure.message }, 'cannot read a stored job');
      service.#addJob(readmit(job, options), job.store);
    }
    return service;
  }

  /** A job submitted now would run. */
  get isReady(): boolean {
    return !this.#closing && this.workers().some(({ state }) => state === 'active');
  }

  workers(): WorkerStatus[] {
    return this.#core.workers();
  }

  /** Oldest first. */
  jobs(): Job[] {
    return [...this.#jobs.values()];
  }

  job(id: string): Job {
    const job = this.#jobs.get(id);
    if (job) return job;
    throw new StrandlineError('JOB_NOT_FOUND', `There is no job ${JSON.stringify(id)}. GET /v1/jobs lists them.`);
  }

  async dryRun(document: unknown, from?: string): Promise<DryRun> {
    const { plan, ...submission } = await checkSubmission(this.#storage, document, { ...this.#options, from });
    const progress = new Progress(plan);
    const warnings = jobWarnings(submission, progress);
    return { name: plan.name, guarantee: plan.guarantee, warnings, nodes: nodeStatuses(progress) };
  }

  /** Resolves once the job is durable. */
  async submit(document: unknown, from?: string): Promise<Job> {
    const { plan, bundle, ...submission } = await checkSubmission(this.#storage, document, { ...this.#options, from });
    this.#checkRoom();
    const definition = { id: this.#options.newId(), submittedAt: this.#options.clock.nowMs(), ...submission };
    const store = new JobStore(this.#storage, definition.id);
    this.#arriving++;
    try {
      if (bundle) await storeBundle(this.#storage, definition.id, plan.code!.hash, bundle);
      await store.create(definition, NEW_JOB);
    } finally {
      this.#arriving--;
    }
    this.#options.log.info({ job: definition.id, name: plan.name }, 'job submitted');
    return this.#addJob({ definition, record: NEW_JOB, plan }, store);
  }

  /**
   * Lets a failed job go on from its last checkpoint. A new job could not: that checkpoint may be half committed.
   * Only for `run`, before any client or worker has come, as clients take an end for final.
   */
  async retry(id: string): Promise<void> {
    const stored = (await JobStore.loadAll(this.#storage)).find((job) => job.id === id);
    assert(stored && 'record' in stored && stored.record.state === 'failed', 'only a failed job can be retried');
    await this.job(id).close();
    this.#core.removeJob(id);
    const record = retried(stored.record);
    await stored.store.append(record);
    this.#addJob(readmit({ ...stored, record }, this.#options), stored.store);
  }

  connect(link: WorkerLink): WorkerLinkEvents {
    return this.#sessions.connect(link);
  }

  /** Jobs stay as they are in storage, for the next coordinator. */
  close(): Promise<void> {
    return (this.#closing ??= this.#shutDown());
  }

  async #shutDown(): Promise<void> {
    this.#stopPolling();
    this.#sessions.close();
    await Promise.all(this.jobs().map((job) => job.close()));
    this.#storage.close();
  }

  #addJob({ definition, record, plan }: Admitted, store: JobStore): Job {
    const { id } = definition;
    const environment: JobEnvironment = {
      ...this.#options,
      storage: this.#storage,
      send: (worker, message) => this.#sessions.send(worker, message),
      tell: (event) => this.#handle({ type: 'job', job: id, event }),
      forget: () => {
        this.#jobs.delete(id);
        this.#core.removeJob(id);
      },
    };
    const job = new Job(this.#core.addJob(definition, record, plan), store, environment, this.#readers);
    this.#jobs.set(id, job);
    this.#handle({ type: 'job', job: id, event: { type: 'opened' } });
    return job;
  }

  #handle(event: ClusterEvent): void {
    if (this.#closing) return;
    const { clock } = this.#options;
    for (const command of this.#core.handle(event, { epochMs: clock.nowMs(), monotonicMs: clock.monotonicMs() })) {
      if (command.type === 'dismiss') this.#sessions.dismiss(command.worker);
      else this.#jobs.get(command.job)?.run(command.commands);
    }
  }

  #checkRoom(): void {
    const refuse = (message: string): never => {
      throw new StrandlineError('TOO_MANY_JOBS', message);
    };
    if (this.#jobs.size + this.#arriving >= KEPT_JOBS_MAX)
      refuse(`A cluster keeps ${KEPT_JOBS_MAX} jobs at most. Delete ended ones.`);
    const liveCount = this.jobs().filter((job) => !job.hasEnded).length;
    if (liveCount + this.#arriving >= LIVE_JOBS_MAX)
      refuse(`A cluster runs ${LIVE_JOBS_MAX} jobs at most. Cancel or stop one.`);
  }
}
