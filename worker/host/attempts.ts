/** The attempts that a worker is running: their threads, and the frames between those and other workers. */
import type { Failure } from '../../shared/errors.js';
import type { Log } from '../../shared/log.js';
import { decodeMessage, encodeMessage } from '../../shared/protocol/codec.js';
import type { AttemptCommand, AttemptId, Deployment, SlotMessage } from '../../shared/protocol/control.js';
import type { FileAccess } from '../contracts/context.js';
import type { FrameBytes, FromThread, ThreadSetup } from './thread-messages.js';
import type { JobThread, ThreadHandlers } from './threads.js';

/** A job's own error may quote any amount of data, and goes over the link that all jobs share, into every status. */
const FAILURE_CHARS_MAX = 10_000;

export interface AttemptsEnvironment {
  log: Log;
  files: FileAccess;
  /** The most threads that one job gets here. */
  threadsPerJob: number;
  threadMemoryBytes: number;
  startThread: (setup: ThreadSetup, handlers: ThreadHandlers) => JobThread;
  /** In order, or not at all: a link that loses anything must be reported to `onPeerLost`. */
  sendToPeer: (address: string, bytes: Uint8Array) => void;
  print: (lines: Uint8Array) => Promise<void>;
}

/** What a worker is given when it joins, and loses with the connection. */
export interface Membership {
  workerId: string;
  data: string;
  lease: Float64Array;
  tell: (message: SlotMessage) => void;
}

interface Attempt {
  deployment: Deployment;
  membership: Membership;
  /** By slot. */
  threads: Map<number, JobThread>;
}

/** The main thread reads only this much of a frame. */
type Envelope = [job: string, attempt: number, slot: number, frame: Uint8Array];

export class Attempts {
  readonly #environment: AttemptsEnvironment;
  readonly #byJob = new Map<string, Attempt>();

  constructor(environment: AttemptsEnvironment) {
    this.#environment = environment;
  }

  get count(): number {
    return this.#byJob.size;
  }

  deploy(deployment: Deployment, membership: Membership): void {
    const { files, threadsPerJob, threadMemoryBytes: memoryBytes, startThread } = this.#environment;
    this.#stop(deployment.job);
    const attempt: Attempt = { deployment, membership, threads: new Map() };
    this.#byJob.set(deployment.job, attempt);
    const own = deployment.slots.flatMap(({ worker }, slot) => (worker === membership.workerId ? [slot] : []));
    const threadCount = Math.min(own.length, threadsPerJob);
    for (let n = 0; n < threadCount; n++) {
      const slots = own.filter((_, i) => i % threadCount === n);
      const thread: JobThread = startThread(
        { deployment, slots, data: membership.data, lease: membership.lease, files, memoryBytes },
        {
          onMessage: (message) => this.#onThreadMessage(attempt, thread, message),
          onFailure: (failure) => this.#fail(attempt, failure),
        },
      );
      for (const slot of slots) attempt.threads.set(slot, thread);
    }
  }

  command(id: AttemptId, command: AttemptCommand): void {
    const threads = this.#find(id)?.threads;
    if (command.type === 'reply') threads?.get(command.slot)?.post({ type: 'command', command });
    else for (const thread of new Set(threads?.values())) thread.post({ type: 'command', command });
  }

  cancel(id: AttemptId): void {
    if (this.#find(id)) this.#stop(id.job);
  }

  cancelAll(): void {
    for (const job of [...this.#byJob.keys()]) this.#stop(job);
  }

  /** Throws if it is not an envelope. A frame of an attempt that is over is dropped. */
  onPeerMessage(bytes: Uint8Array): void {
    const [job, attempt, slot, frame] = decodeMessage<Envelope>(bytes);
    if (typeof job !== 'string' || !(frame instanceof Uint8Array)) throw new Error('The message is not a frame.');
    this.#find({ job, attempt })
      ?.threads.get(slot)
      ?.post({ type: 'frame', slot, bytes: new Uint8Array(frame) });
  }

  onPeerLost(address: string, reason: string): void {
    const failure = {
      code: 'PEER_LOST',
      message: `The link to the worker at ${address} broke: ${reason}.`,
      fatal: false,
    };
    for (const attempt of [...this.#byJob.values()]) {
      if (attempt.deployment.slots.some((slot) => slot.address === address)) this.#fail(attempt, failure);
    }
  }

  #onThreadMessage(attempt: Attempt, thread: JobThread, message: FromThread): void {
    const { job, attempt: number } = attempt.deployment;
    if (this.#byJob.get(job) !== attempt) return;
    switch (message.type) {
      case 'frame':
        return this.#route(attempt, message);
      case 'event': {
        const { slot, event } = message;
        const told = event.type === 'failed' ? { ...event, failure: shortened(event.failure) } : event;
        return attempt.membership.tell({ job, attempt: number, slot, ...told });
      }
      case 'print':
        return void this.#environment.print(message.bytes).then(() => thread.post({ type: 'printed' }));
      case 'log':
        return this.#environment.log[message.level](message.fields, message.message);
    }
  }

  #route({ deployment, threads }: Attempt, frame: FrameBytes): void {
    const local = threads.get(frame.slot);
    if (local) return local.post(frame);
    const envelope: Envelope = [deployment.job, deployment.attempt, frame.slot, frame.bytes];
    this.#environment.sendToPeer(deployment.slots[frame.slot]!.address, encodeMessage(envelope));
  }

  /** Stops it here at once: after a gap in a channel, nothing more may be read or sent. */
  #fail(attempt: Attempt, failure: Failure): void {
    const { job, attempt: number } = attempt.deployment;
    if (this.#byJob.get(job) !== attempt) return;
    const [slot = 0] = attempt.threads.keys();
    this.#stop(job);
    attempt.membership.tell({ job, attempt: number, slot, type: 'failed', failure: shortened(failure) });
  }

  #find({ job, attempt }: AttemptId): Attempt | undefined {
    const found = this.#byJob.get(job);
    return found?.deployment.attempt === attempt ? found : undefined;
  }

  #stop(job: string): void {
    const threads = new Set(this.#byJob.get(job)?.threads.values());
    this.#byJob.delete(job);
    for (const thread of threads) thread.stop();
  }
}

/** Its end says where it was thrown. */
function shortened(failure: Failure): Failure {
  const { message } = failure;
  if (message.length <= FAILURE_CHARS_MAX) return failure;
  return { ...failure, message: `${message.slice(0, FAILURE_CHARS_MAX / 2)}…${message.slice(-FAILURE_CHARS_MAX / 2)}` };
}
