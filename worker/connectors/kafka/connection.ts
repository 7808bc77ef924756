/** One connection to one broker: it finds out which versions the broker takes, logs in, and then carries requests. */
import { type API, type Broker, Connection, createAPI } from '@platformatic/kafka';
import type { Clock } from '../../../shared/clock.js';
import { StrandlineError } from '../../../shared/errors.js';
import type { KafkaAddress } from './address.js';
import { ReplyReader, type Request, RequestWriter } from './wire.js';

/** The library waits for ever for a broker that has gone silent. */
const ANSWER_TIMEOUT_MS = 30_000;
/**
 * A broker may limit how long a login lasts. After this share of that time, requests take a new connection. Logging in
 * again on the old one would have to wait for all its requests, and hold the next ones back.
 */
const LOGIN_SHARE_USED = 0.7;

type Versions = Request<unknown, unknown>['versions'];

/** By the request's key. Every broker takes version 0 of this one, and before the login. */
const apiVersions: Request<void, Map<number, Versions>> = {
  name: 'ApiVersions',
  key: 18,
  versions: [0, 0],
  flexibleFrom: 3,
  write() {},
  read: (reply) =>
    new Map(reply.expectNoError().structures(() => [reply.int16(), [reply.int16(), reply.int16()]] as const)),
};

export function addressOf({ host, port }: Broker): string {
  return `${host}:${port}`;
}

export class BrokerConnection {
  /** Rejects if it cannot connect or log in. */
  readonly ready: Promise<void>;
  readonly #broker: Broker;
  readonly #clock: Clock;
  readonly #connection: Connection;
  readonly #onClose: () => void;
  #versions = new Map([[apiVersions.key, apiVersions.versions]]);
  #usableUntilMs = Infinity;
  #requestsOpen = 0;

  constructor(broker: Broker, address: KafkaAddress, clock: Clock, onClose: () => void) {
    this.#broker = broker;
    this.#clock = clock;
    this.#onClose = onClose;
    this.#connection = new Connection('strandline', address.optionsFor(broker));
    this.#connection.on('error', () => this.close()).on('close', () => this.close());
    this.ready = this.#whileOpen(() => this.#open(address)).catch((error: unknown) => {
      this.close();
      throw error;
    });
  }

  get isUsable(): boolean {
    return this.#clock.monotonicMs() < this.#usableUntilMs;
  }

  send<Ask, Reply>(request: Request<Ask, Reply>, ask: Ask): Promise<Reply> {
    return this.#whileOpen(async () => {
      await this.ready;
      return this.#apiOf(request).async(this.#connection, ask);
    });
  }

  /** Once it is ready. */
  takes(request: Request<never, unknown>): boolean {
    return this.#versionOf(request) !== undefined;
  }

  /** Once it is ready. `advice` is what to do if the broker does not take the request. */
  require(request: Request<never, unknown>, advice = 'Use Kafka 2.8 or later.'): number {
    const version = this.#versionOf(request);
    if (version !== undefined) return version;
    const offered = this.#versions.get(request.key);
    const message =
      `The broker at ${addressOf(this.#broker)} takes ${offered ? `only versions ${offered.join(' to ')} of the` : 'no'} ` +
      `${request.name} request, and Strandline needs a version from ${request.versions.join(' to ')}. ${advice}`;
    throw new StrandlineError('KAFKA_REQUEST_MISSING', message, { fatal: true });
  }

  /** Requests that are under way get their answers first. */
  closeIfSpent(): void {
    if (!this.isUsable && this.#requestsOpen === 0) this.close();
  }

  close(reason = 'the connection was closed'): void {
    this.#usableUntilMs = -Infinity;
    // Only an error ends the library's wait for a connection that is still being made.
    this.#connection.socket.destroy(new Error(reason));
    this.#onClose();
  }

  async #open({ logIn }: KafkaAddress): Promise<void> {
    const connection = this.#connection;
    await connection.connect(this.#broker.host, this.#broker.port);
    this.#versions = await this.#apiOf(apiVersions).async(connection, undefined);
    const startMs = this.#clock.monotonicMs();
    const lifetimeMs = (await logIn?.(connection, (request) => this.#apiOf(request))) ?? Infinity;
    this.#usableUntilMs = Math.min(this.#usableUntilMs, startMs + LOGIN_SHARE_USED * lifetimeMs);
  }

  async #whileOpen<T>(work: () => Promise<T>): Promise<T> {
    const cancelTimeout = this.#clock.after(ANSWER_TIMEOUT_MS, () =>
      this.close(`${addressOf(this.#broker)} did not answer`),
    );
    this.#requestsOpen++;
    try {
      return await work();
    } finally {
      cancelTimeout();
      this.#requestsOpen--;
      this.closeIfSpent();
    }
  }

  #versionOf({ key, versions: [oldest, newest] }: Request<never, unknown>): number | undefined {
    const [from, to] = this.#versions.get(key) ?? [0, -1];
    const version = Math.min(newest, to);
    return version >= Math.max(oldest, from) ? version : undefined;
  }

  #apiOf<Ask, Reply>(request: Request<Ask, Reply>): API<[Ask], Reply> {
    const version = this.require(request);
    const isFlexible = version >= request.flexibleFrom;
    return createAPI<[Ask], Reply>(
      request.key,
      version,
      (ask: Ask) => {
        const out = new RequestWriter(isFlexible);
        request.write(out, ask, version);
        return out.finish();
      },
      (_correlationId, _key, _version, reader) => request.read(new ReplyReader(reader, isFlexible), version),
      isFlexible,
      isFlexible,
    );
  }
}
