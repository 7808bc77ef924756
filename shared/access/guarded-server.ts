/** The one port of a coordinator or a worker. Invariant: a handler sees only what the guard has let in. */
import { once } from 'node:events';
import { createServer, STATUS_CODES, type IncomingMessage, type RequestListener, type Server } from 'node:http';
import type { AddressInfo } from 'node:net';
import type { Duplex } from 'node:stream';
import { messageOf, StrandlineError } from '../errors.js';
import type { Access } from './access.js';
import { refusalOf, type Refusal } from './guard.js';

export type UpgradeHandler = (request: IncomingMessage, socket: Duplex, head: Buffer) => void;

export interface Listening {
  host: string;
  /** 0 takes any free port. */
  port: number;
  access?: Access | undefined;
}

const SERVER_OPTIONS = {
  keepAlive: true,
  // Longer than most proxies keep an idle connection, so that it is they who close it.
  keepAliveTimeout: 72_000,
  // A client that sends slowly holds a connection no longer than these.
  headersTimeout: 10_000,
  requestTimeout: 300_000,
  connectionsCheckingInterval: 1000,
};

export async function listenGuarded(
  { host, port, access = {} }: Listening,
  handlers: { request: RequestListener; upgrade: UpgradeHandler },
): Promise<Server> {
  const server = access.tls
    ? (await import('node:https')).createServer({
        ...SERVER_OPTIONS,
        ...access.tls,
        handshakeTimeout: SERVER_OPTIONS.headersTimeout,
      })
    : createServer(SERVER_OPTIONS);
  server.on('request', (...[request, response]: Parameters<RequestListener>) => {
    const refusal = refusalOf(request, access);
    if (refusal) response.writeHead(refusal.status, headersOf(refusal)).end(problemOf(refusal));
    else handlers.request(request, response);
  });
  server.on('upgrade', (...[request, socket, head]: Parameters<UpgradeHandler>) => {
    socket.on('error', () => {});
    const refusal = refusalOf(request, access);
    if (refusal) refuseUpgrade(socket, refusal);
    else handlers.upgrade(request, socket, head);
  });

  try {
    await once(server.listen(port, host), 'listening');
    return server;
  } catch (cause) {
    const inUse = (cause as NodeJS.ErrnoException).code === 'EADDRINUSE';
    const reason = inUse
      ? 'the port is in use. Stop what holds it, or choose another with --port.'
      : `${messageOf(cause)}. Check --host and --port.`;
    const message = `Cannot listen on ${bracketed(host)}:${port}: ${reason}`;
    throw new StrandlineError(inUse ? 'PORT_IN_USE' : 'CANNOT_LISTEN', message, { cause });
  }
}

/** Where a server is reached under the given name. */
export function urlOf(server: Server, host: string, access: Access = {}): string {
  return `${access.tls ? 'https' : 'http'}://${bracketed(host)}:${(server.address() as AddressInfo).port}`;
}

/** It listens on every address of the machine, so it is not an address to dial. */
export function isWildcard(host: string): boolean {
  return host === '0.0.0.0' || host === '::';
}

function bracketed(host: string): string {
  return host.includes(':') ? `[${host}]` : host;
}

function headersOf({ status }: Refusal): Record<string, string> {
  return { 'content-type': 'application/problem+json', ...(status === 401 && { 'www-authenticate': 'Bearer' }) };
}

function problemOf(refusal: Refusal): string {
  return JSON.stringify({ type: 'about:blank', title: STATUS_CODES[refusal.status], ...refusal });
}

function refuseUpgrade(socket: Duplex, refusal: Refusal): void {
  const headers = Object.entries({ ...headersOf(refusal), connection: 'close' }).map((pair) => pair.join(': '));
  const head = [`HTTP/1.1 ${refusal.status} ${STATUS_CODES[refusal.status]}`, ...headers].join('\r\n');
  socket.end(`${head}\r\n\r\n${problemOf(refusal)}`, () => socket.destroy());
}
