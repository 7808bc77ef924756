/** The workers and jobs of a cluster. It passes events to the jobs that they concern, and does no I/O. */
import type { WorkerStatus } from '../../shared/api/workers.js';
import { unreachable } from '../../shared/assert.js';
import type { Plan } from '../../shared/job/plan.js';
import type { Instant, JobCommand, JobEvent } from './job-events.js';
import { JobMachine } from './job-machine.js';
import type { JobDefinition, JobRecord } from './job-record.js';
import type { Candidate } from './placement.js';

export type WorkerInfo = Pick<WorkerStatus, 'id' | 'name' | 'address' | 'pid' | 'threads'>;

export type ClusterEvent =
  | { type: 'worker-joined'; worker: WorkerInfo }
  | { type: 'worker-leaving'; worker: string }
  | { type: 'worker-lost'; worker: string; reason: string }
  | { type: 'job'; job: string; event: JobEvent };

export type ClusterCommand =
  | { type: 'job'; job: string; commands: JobCommand[] }
  /** A leaving worker runs nothing any more. */
  | { type: 'dismiss'; worker: string };

export class ClusterCore {
  readonly #workers = new Map<string, Omit<WorkerStatus, 'slots' | 'jobs'>>();
  readonly #jobs = new Map<string, JobMachine>();

  /** The job does nothing until it gets the event `opened`. */
  addJob(definition: JobDefinition, record: JobRecord, plan: Plan): JobMachine {
    const machine = new JobMachine(definition, record, plan, {
      candidates: () => this.#candidates(),
      isLeaving: (worker) => this.#workers.get(worker)?.state === 'leaving',
    });
    this.#jobs.set(definition.id, machine);
    return machine;
  }

  removeJob(id: string): void {
    this.#jobs.delete(id);
  }

  workers(): WorkerStatus[] {
    const statuses = new Map<string, WorkerStatus>();
    for (const [id, worker] of this.#workers) statuses.set(id, { ...worker, slots: 0, jobs: [] });
    for (const [job, { placement }] of this.#jobs) {
      for (const { worker } of placement) {
        const status = statuses.get(worker);
        if (!status) continue;
        status.slots++;
        if (status.jobs.at(-1) !== job) status.jobs.push(job);
      }
    }
    return [...statuses.values()];
  }

  handle(event: ClusterEvent, now: Instant): ClusterCommand[] {
    return [...this.#react(event, now), ...this.#dismissals()];
  }

  #react(event: ClusterEvent, now: Instant): ClusterCommand[] {
    const tell = (jobs: Iterable<string>, jobEvent: JobEvent): ClusterCommand[] =>
      [...jobs].map((job) => ({ type: 'job', job, commands: this.#jobs.get(job)?.handle(jobEvent, now) ?? [] }));
    switch (event.type) {
      case 'worker-joined':
        this.#workers.set(event.worker.id, { ...event.worker, state: 'active', joinedAt: now.epochMs });
        return tell(this.#jobs.keys(), { type: 'workers-changed' });
      case 'worker-leaving': {
        const worker = this.#workers.get(event.worker);
        if (worker) worker.state = 'leaving';
        return tell(this.#jobs.keys(), { type: 'workers-changed' });
      }
      case 'worker-lost':
        this.#workers.delete(event.worker);
        return tell(this.#jobs.keys(), event);
      case 'job':
        return tell([event.job], event.event);
      default:
        return unreachable(event);
    }
  }

  #candidates(): Candidate[] {
    return this.workers()
      .filter(({ state }) => state === 'active')
      .map(({ id, address, slots }) => ({ id, address, load: slots }));
  }

  #dismissals(): ClusterCommand[] {
    if (![...this.#workers.values()].some(({ state }) => state === 'leaving')) return [];
    const free = this.workers().filter(({ state, slots }) => state === 'leaving' && slots === 0);
    for (const { id } of free) this.#workers.delete(id);
    return free.map(({ id }) => ({ type: 'dismiss', worker: id }));
  }
}
