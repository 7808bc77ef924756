/** The real runtime at any parallelism inside the calling thread, with no coordinator. For tests, ours and users'. */
import type { TraceFilter } from '../../shared/api/trace.js';
import { type Clock, systemClock } from '../../shared/clock.js';
import { StrandlineError } from '../../shared/errors.js';
import type { LoadedJob } from '../../shared/job/bundle.js';
import { type Plan, slotCount } from '../../shared/job/plan.js';
import type { AttemptCommand, RestorePoint, SlotEvent, StopMode } from '../../shared/protocol/control.js';
import type { SubtaskReport } from '../../shared/protocol/report.js';
import type { TraceUpdate } from '../../shared/protocol/trace.js';
import { MemoryStorage } from '../../shared/storage/memory-storage.js';
import type { Storage } from '../../shared/storage/storage.js';
import type { Connectors } from '../contracts/connectors.js';
import { JobHost } from './job-host.js';
import type { FromThread } from './thread-messages.js';

export interface LocalJobOptions {
  connectors: Connectors;
  /** For a TypeScript job. */
  code?: LoadedJob | undefined;
  /** With a `ManualClock` nothing happens between calls to `advance`, so await this class's promises after one. */
  clock?: Clock;
  /** To restore, pass the storage that the checkpoint was written to, and a higher attempt. */
  storage?: Storage;
  restore?: RestorePoint;
  attempt?: number;
  /** Sends frames between slots as bytes, as a cluster does. */
  encodeFrames?: boolean;
}

type EventOf<T extends SlotEvent['type']> = SlotEvent & { type: T };

export class LocalJob {
  /** Why the job failed, if it did. */
  error: StrandlineError | undefined;
  readonly #hosts: JobHost[];
  readonly #slotCount: number;
  readonly #events: SlotEvent[] = [];
  readonly #watchers = new Set<() => void>();
  readonly #started: Promise<void>;
  #lastCheckpointId = 0;

  /** Starts at once. */
  constructor(plan: Plan, options: LocalJobOptions) {
    const { connectors, clock = systemClock, storage = new MemoryStorage(), restore = null, attempt = 1 } = options;
    const slots = Array.from({ length: (this.#slotCount = slotCount(plan)) }, (_, slot) => slot);
    const deployment = {
      job: 'local',
      attempt,
      plan,
      restore,
      slots: slots.map(() => ({ worker: 'local', address: '' })),
    };
    const setup = {
      deployment,
      data: '',
      files: { root: process.cwd(), confined: false },
      memoryBytes: Infinity,
      lease: Float64Array.of(Infinity),
    };
    this.#hosts = (options.encodeFrames ? slots.map((slot) => [slot]) : [slots]).map((own) => {
      const host: JobHost = new JobHost(
        { ...setup, slots: own },
        { clock, storage, connectors, code: options.code, post: (message) => this.#onMessage(host, message) },
      );
      return host;
    });
    this.#started = this.#fromEverySlot('ready').then(() => this.#command({ type: 'start' }));
    // Whoever waits for something hears of a failure; nobody need wait.
    this.#started.catch(() => {});
  }

  /** Starts a trace, or with null ends it. Called before any record is read, it sees them all. */
  trace(filter: TraceFilter | null): void {
    this.#command({ type: 'trace', filter });
  }

  /** What the slots have traced so far. */
  get traced(): TraceUpdate[] {
    return this.#events.filter((event) => event.type === 'traced');
  }

  report(): SubtaskReport[] {
    return this.#hosts.flatMap((host) => host.report());
  }

  /** The first time by the wall clock that any step waits for, or `Infinity`. */
  get nextWallTimer(): number {
    return Math.min(...this.#hosts.map((host) => host.nextWallTimer));
  }

  /** Takes a checkpoint and commits it. One at a time. */
  async checkpoint(stop: StopMode | null = null): Promise<RestorePoint> {
    await this.#started;
    const checkpointId = ++this.#lastCheckpointId;
    this.#command({ type: 'checkpoint', checkpointId, stop });
    const snapshots = await this.#fromEverySlot('snapshot');
    this.#command({ type: 'commit', checkpointId });
    await this.#fromEverySlot('committed');
    return { subtasks: snapshots.flatMap((snapshot) => snapshot.subtasks), foreign: false };
  }

  /** Waits for the input to end, commits the last rows and closes the connectors. Rejects if the job fails. */
  async finish(): Promise<void> {
    try {
      await this.#fromEverySlot('ended');
      await this.checkpoint();
    } finally {
      await this.cancel();
    }
  }

  async cancel(): Promise<void> {
    await Promise.all(this.#hosts.map((host) => host.stop()));
  }

  #command(command: AttemptCommand): void {
    for (const host of this.#hosts) host.receive({ type: 'command', command });
  }

  #onMessage(host: JobHost, message: FromThread): void {
    if (message.type === 'frame') this.#hosts[message.slot]!.receive(message);
    if (message.type === 'print') process.stdout.write(message.bytes, () => host.receive({ type: 'printed' }));
    if (message.type !== 'event' || message.event.type === 'report') return;
    const { event } = message;
    if (event.type === 'failed')
      this.error ??= new StrandlineError(event.failure.code, event.failure.message, event.failure);
    this.#events.push(event);
    for (const watcher of this.#watchers) watcher();
  }

  /** Waits until every slot has sent such an event, and takes those events. */
  #fromEverySlot<T extends SlotEvent['type']>(type: T): Promise<EventOf<T>[]> {
    return new Promise((resolve, reject) => {
      const watcher = (): void => {
        const events = this.#events.filter((event): event is EventOf<T> => event.type === type);
        if (!this.error && events.length < this.#slotCount) return;
        this.#watchers.delete(watcher);
        for (const event of events) this.#events.splice(this.#events.indexOf(event), 1);
        if (this.error) reject(this.error);
        else resolve(events);
      };
      this.#watchers.add(watcher);
      watcher();
    });
  }
}
