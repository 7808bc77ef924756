/**
 * A worker's standing with its coordinator: joining, heartbeats, the lease, and finding it again. It does no I/O itself.
 * Invariant: the lease runs out here before the coordinator can have given this worker's jobs to another.
 */
import { type Cancel, type Clock, every } from '../../shared/clock.js';
import {
  HEARTBEAT_INTERVAL_MS,
  LEASE_MS,
  PROTOCOL_VERSION,
  type ToCoordinator,
  type ToWorker,
} from '../../shared/protocol/control.js';
import { Attempts, type AttemptsEnvironment, type Membership } from './attempts.js';

const RETRY_FIRST_MS = 20;
const RETRY_LONGEST_MS = 500;

export interface CoordinatorHandlers {
  onOpen: () => void;
  onMessage: (message: ToWorker) => void;
  /** Also for a connection that never opened. */
  onClose: (reason: string) => void;
}

export interface CoordinatorLink {
  send(message: ToCoordinator): void;
  close(): void;
}

export interface WorkerEnvironment extends AttemptsEnvironment {
  clock: Clock;
  /** Read when a connection has opened, since the address may depend on it. */
  identity: () => { name: string; address: string; pid: number };
  /** Calls no handler before it returns. */
  connect: (handlers: CoordinatorHandlers) => CoordinatorLink;
  /** The coordinator will not have this worker, which has stopped trying. */
  onRefused: (reason: string) => void;
}

interface Connection {
  link: CoordinatorLink;
  openedAtMs: number;
  lease: Float64Array;
  membership: Membership | undefined;
  stopHeartbeats: Cancel;
}

export class WorkerCore {
  readonly attempts: Attempts;
  readonly #environment: WorkerEnvironment;
  #connection: Connection | undefined;
  #retryMs = RETRY_FIRST_MS;
  #cancelRetry: Cancel | undefined;
  #complained = false;
  #onDismissed: (() => void) | undefined;

  constructor(environment: WorkerEnvironment) {
    this.#environment = environment;
    this.attempts = new Attempts(environment);
    this.#connect();
  }

  get joined(): boolean {
    return this.#connection?.membership !== undefined;
  }

  /** Resolves once its jobs have checkpointed and gone elsewhere, or the coordinator has. It is then closed. */
  async leave(): Promise<void> {
    if (this.joined) {
      await new Promise<void>((resolve) => {
        this.#onDismissed = resolve;
        this.#connection!.link.send({ type: 'leaving' });
      });
    }
    this.close();
  }

  close(): void {
    this.#cancelRetry?.();
    this.#disconnect();
  }

  #connect(): void {
    const { clock, connect, identity, threadsPerJob } = this.#environment;
    const ifCurrent =
      <A extends unknown[]>(handler: (...args: A) => void) =>
      (...args: A) => {
        if (this.#connection === connection) handler(...args);
      };
    const connection: Connection = {
      link: connect({
        onOpen: ifCurrent(() =>
          connection.link.send({ type: 'hello', protocol: PROTOCOL_VERSION, threads: threadsPerJob, ...identity() }),
        ),
        onMessage: ifCurrent((message: ToWorker) => this.#onMessage(connection, message)),
        onClose: ifCurrent((reason: string) => this.#reconnect(reason)),
      }),
      openedAtMs: clock.monotonicMs(),
      lease: new Float64Array(new SharedArrayBuffer(8)),
      membership: undefined,
      stopHeartbeats: every(clock, HEARTBEAT_INTERVAL_MS, () => this.#heartbeat(connection)),
    };
    // It also limits how long joining may take.
    connection.lease[0] = connection.openedAtMs + LEASE_MS;
    this.#connection = connection;
  }

  #heartbeat({ link, lease, membership }: Connection): void {
    const nowMs = this.#environment.clock.monotonicMs();
    if (nowMs >= lease[0]!) this.#reconnect(`no answer for ${LEASE_MS} ms`);
    else if (membership) link.send({ type: 'heartbeat', sentAtMs: nowMs });
  }

  #onMessage(connection: Connection, message: ToWorker): void {
    switch (message.type) {
      case 'welcome': {
        const { workerId, data } = message;
        connection.membership = {
          workerId,
          data,
          lease: connection.lease,
          tell: (event) => connection.link.send(event),
        };
        this.#retryMs = RETRY_FIRST_MS;
        this.#complained = false;
        return this.#environment.log.info({ worker: workerId }, 'Joined the cluster');
      }
      case 'refused':
        this.close();
        return this.#environment.onRefused(message.reason);
      case 'heartbeat-answer':
        connection.lease[0] = message.sentAtMs + LEASE_MS;
        return;
      case 'dismissed':
        return this.#onDismissed?.();
      case 'deploy':
        return this.attempts.deploy(message, connection.membership!);
      case 'cancel':
        return this.attempts.cancel(message);
      default:
        return this.attempts.command(message, message);
    }
  }

  #reconnect(reason: string): void {
    const { clock, log } = this.#environment;
    this.#disconnect();
    if (this.#onDismissed) return this.#onDismissed();
    // The first few tries are expected to fail when a whole cluster starts at once.
    if (this.#retryMs === RETRY_LONGEST_MS && !this.#complained) {
      log.warn({}, `Cannot reach the coordinator: ${reason}. Trying again until it is there.`);
      this.#complained = true;
    }
    this.#cancelRetry = clock.after(this.#retryMs, () => this.#connect());
    this.#retryMs = Math.min(Math.ceil(1.3 * this.#retryMs), RETRY_LONGEST_MS);
  }

  #disconnect(): void {
    const connection = this.#connection;
    if (!connection) return;
    this.#connection = undefined;
    connection.lease[0] = -Infinity;
    connection.stopHeartbeats();
    connection.link.close();
    this.attempts.cancelAll();
  }
}
