/**
 * The WebSockets between this worker and the others: one for each pair, opened by whoever first has something to send.
 * Invariant: all that goes to one peer uses one socket, in order, until that peer is reported lost.
 */
import type { IncomingMessage } from 'node:http';
import type { Duplex } from 'node:stream';
import { WebSocket, WebSocketServer } from 'ws';
import { type Access, connectionOptions } from '../../shared/access/access.js';
import { messageOf } from '../../shared/errors.js';
import { MESSAGE_BYTES_MAX } from '../../shared/protocol/codec.js';

export const EXCHANGE_PATH = '/v1/exchange';
const PING_INTERVAL_MS = 1000;
/** A link that stays silent for this many pings is cut, though TCP has not said so. */
const SILENT_PINGS_MAX = 4;
const ADDRESS_HEADER = 'strandline-worker';
const SOCKET_OPTIONS = { perMessageDeflate: false, maxPayload: MESSAGE_BYTES_MAX };

export interface PeerHandlers {
  ownAddress: () => string;
  /** May throw, which closes that link. */
  onMessage: (bytes: Uint8Array) => void;
  onLost: (address: string, reason: string) => void;
}

interface Link {
  address: string;
  socket: WebSocket;
  /** Until it opens. Credit bounds this, as it bounds the socket's own buffer. */
  unsent: Uint8Array[];
  silentPings: number;
}

export class PeerLinks {
  readonly traffic = { sentBytes: 0, receivedBytes: 0 };
  readonly #access: Access;
  readonly #handlers: PeerHandlers;
  readonly #server = new WebSocketServer({ noServer: true, ...SOCKET_OPTIONS });
  /** If two workers dial each other at once there are two links, and each side sends on its own. */
  readonly #links = new Set<Link>();
  readonly #sendingTo = new Map<string, Link>();
  readonly #pings = setInterval(() => this.#ping(), PING_INTERVAL_MS).unref();

  constructor(access: Access, handlers: PeerHandlers) {
    this.#access = access;
    this.#handlers = handlers;
  }

  get peerCount(): number {
    return this.#sendingTo.size;
  }

  send(address: string, bytes: Uint8Array): void {
    const { socket, unsent } = this.#sendingTo.get(address) ?? this.#dial(address);
    this.traffic.sentBytes += bytes.length;
    if (socket.readyState === WebSocket.CONNECTING) unsent.push(bytes);
    else socket.send(bytes);
  }

  accept(request: IncomingMessage, stream: Duplex, head: Buffer): void {
    const address = request.headers[ADDRESS_HEADER];
    if (typeof address !== 'string') return void stream.end('HTTP/1.1 400 Bad Request\r\n\r\n');
    this.#server.handleUpgrade(request, stream, head, (socket) => this.#adopt(address, socket));
  }

  close(): void {
    clearInterval(this.#pings);
    for (const { socket } of this.#links) socket.terminate();
    this.#links.clear();
  }

  #dial(address: string): Link {
    const options = connectionOptions(this.#access);
    const socket = new WebSocket(new URL(EXCHANGE_PATH, address), {
      ...SOCKET_OPTIONS,
      ...options,
      headers: { ...options.headers, [ADDRESS_HEADER]: this.#handlers.ownAddress() },
      // Masking protects proxies from scripts in browsers. A mask of zeros spares both ends a pass over every byte.
      generateMask: (mask) => mask.fill(0),
    });
    const link = this.#adopt(address, socket);
    socket.on('open', () => link.unsent.splice(0).forEach((bytes) => socket.send(bytes)));
    return link;
  }

  #adopt(address: string, socket: WebSocket): Link {
    const link: Link = { address, socket, unsent: [], silentPings: 0 };
    this.#links.add(link);
    if (!this.#sendingTo.has(address)) this.#sendingTo.set(address, link);
    socket.on('message', (bytes: Buffer) => this.#receive(link, bytes));
    socket.on('pong', () => (link.silentPings = 0));
    socket.on('error', (error) => this.#lose(link, error.message));
    socket.on('close', () => this.#lose(link, 'the connection closed'));
    return link;
  }

  #receive(link: Link, bytes: Buffer): void {
    if (!this.#links.has(link)) return;
    link.silentPings = 0;
    this.traffic.receivedBytes += bytes.length;
    try {
      this.#handlers.onMessage(bytes);
    } catch (error) {
      this.#lose(link, `it sent a malformed frame (${messageOf(error)})`);
    }
  }

  #ping(): void {
    for (const link of this.#links) {
      if (++link.silentPings > SILENT_PINGS_MAX) this.#lose(link, 'it stopped answering');
      else if (link.socket.readyState === WebSocket.OPEN) link.socket.ping();
    }
  }

  #lose(link: Link, reason: string): void {
    if (!this.#links.delete(link)) return;
    link.socket.terminate();
    if (this.#sendingTo.get(link.address) === link) this.#sendingTo.delete(link.address);
    this.#handlers.onLost(link.address, reason);
  }
}
