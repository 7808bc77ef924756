/** A coordinator on the real clock, storage and network. */
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { createServer, type Server } from 'node:http';
import { type AddressInfo, isIPv6 } from 'node:net';
import { resolve } from 'node:path';
import type { FastifyInstance } from 'fastify';
import { systemClock } from '../shared/clock.js';
import { type Failure, messageOf, StrandlineError } from '../shared/errors.js';
import type { Log } from '../shared/log.js';
import { openStorage } from '../shared/storage/open-storage.js';
import { createApp } from './api/app.js';
import { createControlEndpoint, type UpgradeHandler } from './api/control-socket.js';
import { CoordinatorService } from './service/service.js';

export interface CoordinatorOptions {
  host: string;
  /** 0 picks a free one. */
  port: number;
  /** A folder, or an `s3://` address. */
  data: string;
  log: Log;
}

export interface Coordinator {
  url: string;
  close(): Promise<void>;
  /** Settles once it has closed, with the reason if that was its own doing. */
  stopped: Promise<Failure | undefined>;
}

interface Parts {
  service: CoordinatorService;
  app: FastifyInstance;
  upgrade: UpgradeHandler;
}

export async function startCoordinator(options: CoordinatorOptions): Promise<Coordinator> {
  // The port comes first: one started twice by mistake must fail before it has fenced off the one that works.
  const server = createServer({ keepAlive: true, keepAliveTimeout: 72_000 });
  const url = await listen(server, options);
  const opening = openParts(options);
  const whenOpen = (handle: (parts: Parts) => void): void => void opening.then(handle, () => {});
  server.on('request', (request, response) => whenOpen(({ app }) => app.routing(request, response)));
  server.on('upgrade', (request, socket, head) => {
    socket.on('error', () => {});
    whenOpen(({ upgrade }) => upgrade(request, socket, head));
  });
  const { service, app } = await opening.catch((error: unknown) => {
    server.close().closeAllConnections();
    throw error;
  });

  let askToClose!: (failure: undefined) => void;
  const asked = new Promise<undefined>((settle) => (askToClose = settle));
  const stopped = Promise.race([asked, service.fenced]).then(async (failure) => {
    server.close();
    await service.close();
    // Lets the requests that closing has just answered be sent.
    await systemClock.yield();
    server.closeAllConnections();
    await app.close();
    return failure;
  });
  return {
    url,
    stopped,
    async close() {
      askToClose(undefined);
      await stopped;
    },
  };
}

async function openParts({ data, log }: CoordinatorOptions): Promise<Parts> {
  const service = await CoordinatorService.open({
    storage: await openStorage(data),
    data: data.includes('://') ? data : resolve(data),
    clock: systemClock,
    log,
    newId: () => randomBytes(6).toString('hex'),
  });
  return { service, app: await createApp(service, log), upgrade: createControlEndpoint(service) };
}

async function listen(server: Server, { host, port }: CoordinatorOptions): Promise<string> {
  const shownHost = isIPv6(host) ? `[${host}]` : host;
  try {
    await once(server.listen(port, host), 'listening');
  } catch (cause) {
    const inUse = (cause as NodeJS.ErrnoException).code === 'EADDRINUSE';
    const reason = inUse ? 'the port is in use. Stop what holds it, or choose another with --port.' : messageOf(cause);
    const message = `Cannot listen on ${shownHost}:${port}: ${reason}`;
    throw new StrandlineError(inUse ? 'PORT_IN_USE' : 'CANNOT_LISTEN', message, { cause });
  }
  return `http://${shownHost}:${(server.address() as AddressInfo).port}`;
}
