/** Workers' connections: who may join, who is alive, and what they say. A worker is its connection, and ends with it. */
import { type Cancel, type Clock, every } from '../../shared/clock.js';
import type { Log } from '../../shared/log.js';
import {
  PROTOCOL_VERSION,
  type SlotMessage,
  type ToCoordinator,
  type ToWorker,
  WORKER_TIMEOUT_MS,
} from '../../shared/protocol/control.js';
import type { ClusterEvent } from '../core/cluster-core.js';
import { faultOf } from './worker-messages.js';

const WATCH_INTERVAL_MS = 250;

/** Our end of a connection. Neither method may throw. */
export interface WorkerLink {
  send(message: ToWorker): void;
  /** After what was sent, if the peer takes it. */
  close(): void;
}

export interface WorkerLinkEvents {
  message(message: unknown): void;
  closed(reason: string): void;
}

interface Session {
  link: WorkerLink;
  /** Given on `hello`. */
  id?: string;
  heardAtMs: number;
}

interface SessionOptions {
  epoch: number;
  data: string;
  clock: Clock;
  log: Log;
  onEvent: (event: ClusterEvent) => void;
  onSlotMessage: (worker: string, message: SlotMessage) => void;
}

export class WorkerSessions {
  readonly #options: SessionOptions;
  readonly #sessions = new Set<Session>();
  readonly #links = new Map<string, WorkerLink>();
  readonly #stopWatching: Cancel;
  #watchedAtMs: number;
  #joinCount = 0;
  #isClosed = false;

  constructor(options: SessionOptions) {
    this.#options = options;
    this.#watchedAtMs = options.clock.monotonicMs();
    this.#stopWatching = every(options.clock, WATCH_INTERVAL_MS, () => this.#dropSilent());
  }

  connect(link: WorkerLink): WorkerLinkEvents {
    const session: Session = { link, heardAtMs: this.#options.clock.monotonicMs() };
    if (this.#isClosed) link.close();
    else this.#sessions.add(session);
    return { message: (message) => this.#receive(session, message), closed: (reason) => this.#drop(session, reason) };
  }

  send(worker: string, message: ToWorker): void {
    this.#links.get(worker)?.send(message);
  }

  /** The worker closes the connection. */
  dismiss(worker: string): void {
    this.#options.log.info({ worker }, 'worker left');
    this.send(worker, { type: 'dismissed' });
    this.#links.delete(worker);
  }

  close(): void {
    this.#isClosed = true;
    this.#stopWatching();
    const sessions = [...this.#sessions];
    this.#sessions.clear();
    this.#links.clear();
    for (const { link } of sessions) link.close();
  }

  #receive(session: Session, unchecked: unknown): void {
    if (!this.#sessions.has(session)) return;
    session.heardAtMs = this.#options.clock.monotonicMs();
    // A worker of another version may differ in anything but this.
    const { type, protocol } = (unchecked ?? {}) as { type?: unknown; protocol?: unknown };
    if (type === 'hello' && protocol !== PROTOCOL_VERSION) return this.#refuse(session, protocol);
    const fault = faultOf(unchecked);
    if (fault) return this.#drop(session, `it sent a malformed message (${fault})`);

    const message = unchecked as ToCoordinator;
    const { id } = session;
    if (message.type === 'heartbeat') session.link.send({ type: 'heartbeat-answer', sentAtMs: message.sentAtMs });
    else if (message.type === 'hello' && id === undefined) this.#welcome(session, message);
    else if (message.type === 'hello' || id === undefined) this.#drop(session, `it sent "${message.type}" out of turn`);
    else if (message.type === 'leaving') this.#options.onEvent({ type: 'worker-leaving', worker: id });
    else this.#options.onSlotMessage(id, message);
  }

  #welcome(session: Session, { name, address, pid, threads }: ToCoordinator & { type: 'hello' }): void {
    const { epoch, data, log, onEvent } = this.#options;
    const id = (session.id = `w${epoch}-${++this.#joinCount}`);
    this.#links.set(id, session.link);
    session.link.send({ type: 'welcome', workerId: id, data });
    log.info({ worker: id, name, address }, 'worker joined');
    onEvent({ type: 'worker-joined', worker: { id, name, address, pid, threads } });
  }

  #refuse(session: Session, protocol: unknown): void {
    const theirs = typeof protocol === 'number' ? protocol : 'unknown';
    const reason = `The worker speaks protocol ${theirs}, and the coordinator ${PROTOCOL_VERSION}. Run one release on both.`;
    session.link.send({ type: 'refused', reason });
    this.#drop(session, reason);
  }

  #drop(session: Session, reason: string): void {
    if (!this.#sessions.delete(session)) return;
    session.link.close();
    const { id } = session;
    if (id === undefined) return this.#options.log.warn({ reason }, 'a connection ended before it joined');
    if (!this.#links.delete(id)) return;
    this.#options.log.warn({ worker: id, reason }, 'worker lost');
    this.#options.onEvent({ type: 'worker-lost', worker: id, reason });
  }

  #dropSilent(): void {
    const nowMs = this.#options.clock.monotonicMs();
    // While we ourselves stood still, heartbeats could not be heard, so that time is not held against anyone.
    const lateMs = nowMs - this.#watchedAtMs - WATCH_INTERVAL_MS;
    this.#watchedAtMs = nowMs;
    for (const session of this.#sessions) {
      if (lateMs > WATCH_INTERVAL_MS) session.heardAtMs = Math.min(nowMs, session.heardAtMs + lateMs);
      if (nowMs - session.heardAtMs > WORKER_TIMEOUT_MS) {
        this.#drop(session, `nothing was heard from it for ${WORKER_TIMEOUT_MS / 1000} s`);
      }
    }
  }
}
