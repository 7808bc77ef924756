/** Connections as WebSockets behave: they delay, stall and break, but never reorder or lose just one message. */
import type { Clock } from '../../shared/clock.js';
import type { Process } from './process.js';
import type { Random } from './random.js';

export interface Party {
  process: Process;
  onMessage: (bytes: Uint8Array) => void;
  onClose: (reason: string) => void;
  /** How long it takes to notice that the other end has gone quiet. Left out, the network never tells it. */
  noticesSilenceAfterMs?: number;
}

export interface Socket {
  send(bytes: Uint8Array): void;
  close(): void;
}

interface End {
  party: Party;
  isClosed: boolean;
  lastArrivalMs: number;
}

export class Network {
  readonly connections = new Set<Connection>();
  readonly clock: Clock;
  readonly #random: Random;
  readonly #latencyMaxMs: number;

  constructor(clock: Clock, random: Random, latencyMaxMs: number) {
    this.clock = clock;
    this.#random = random;
    this.#latencyMaxMs = latencyMaxMs;
  }

  latencyMs() {
    return this.#random.between(0, this.#random.chance(0.03) ? 8 * this.#latencyMaxMs : this.#latencyMaxMs);
  }

  connect(a: Party, b: Party): [Socket, Socket] {
    return new Connection(this, a, b).sockets;
  }
}

export class Connection {
  readonly sockets: [Socket, Socket];
  readonly #network: Network;
  readonly #ends: [End, End];
  #isCut = false;

  constructor(network: Network, ...parties: [Party, Party]) {
    this.#network = network;
    const [a, b] = (this.#ends = parties.map((party) => ({ party, isClosed: false, lastArrivalMs: 0 })) as [End, End]);
    this.sockets = [this.#socket(a, b), this.#socket(b, a)];
    network.connections.add(this);
    for (const { process } of parties) {
      if (process.isAlive) process.onDeath((silently) => this.cut(silently));
      else this.cut(false);
    }
  }

  get names() {
    return this.#ends.map(({ party }) => party.process.name);
  }

  /** What is on its way is lost. */
  cut(silently: boolean) {
    if (this.#isCut) return;
    this.#isCut = true;
    this.#network.connections.delete(this);
    for (const end of this.#ends) {
      const delayMs = silently ? end.party.noticesSilenceAfterMs : this.#network.latencyMs();
      if (delayMs !== undefined) end.party.process.clock.after(delayMs, () => notifyClosed(end));
    }
  }

  #socket(own: End, other: End): Socket {
    const { clock } = this.#network;
    const deliver = (arrive: () => void) => {
      if (own.isClosed) return;
      other.lastArrivalMs = Math.max(other.lastArrivalMs, clock.monotonicMs() + this.#network.latencyMs());
      clock.after(other.lastArrivalMs - clock.monotonicMs(), () => this.#isCut || other.party.process.run(arrive));
    };
    return {
      send(bytes) {
        const copy = new Uint8Array(bytes);
        deliver(() => other.isClosed || other.party.onMessage(copy));
      },
      close: () => {
        deliver(() => notifyClosed(other));
        own.isClosed = true;
        this.#network.connections.delete(this);
      },
    };
  }
}

function notifyClosed(end: End) {
  if (end.isClosed) return;
  end.isClosed = true;
  end.party.onClose('the connection closed');
}
