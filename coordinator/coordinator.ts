/** A coordinator on the real clock, storage and network. */
import { randomBytes } from 'node:crypto';
import { resolve } from 'node:path';
import type { FastifyInstance } from 'fastify';
import {
  isWildcard,
  listenGuarded,
  type Listening,
  type UpgradeHandler,
  urlOf,
} from '../shared/access/guarded-server.js';
import { systemClock } from '../shared/clock.js';
import type { Failure } from '../shared/errors.js';
import type { Log } from '../shared/log.js';
import { openStorage } from '../shared/storage/open-storage.js';
import { createApp } from './api/app.js';
import { createControlEndpoint } from './api/control-socket.js';
import { CoordinatorService } from './service/service.js';

export interface CoordinatorOptions extends Listening {
  /** A folder, or an `s3://` address. */
  data: string;
  /** Runs no TypeScript job. */
  refusesCode?: boolean;
  log: Log;
}

export interface Coordinator {
  url: string;
  /** See `CoordinatorService.retry`. */
  retry: (job: string) => Promise<void>;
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
  const whenOpen = (handle: (parts: Parts) => void): void => void opening.then(handle, () => {});
  const server = await listenGuarded(options, {
    request: (request, response) => whenOpen(({ app }) => app.routing(request, response)),
    upgrade: (request, socket, head) => whenOpen(({ upgrade }) => upgrade(request, socket, head)),
  });
  const url = urlOf(server, isWildcard(options.host) ? '127.0.0.1' : options.host, options.access);
  const opening = openParts(options);
  const { service, app } = await opening.catch((error: unknown) => {
    server.close().closeAllConnections();
    throw error;
  });
  options.log.info({ url }, 'coordinator listening');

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
    retry: (job) => service.retry(job),
    async close() {
      askToClose(undefined);
      await stopped;
    },
  };
}

async function openParts({ data, log, refusesCode }: CoordinatorOptions): Promise<Parts> {
  const service = await CoordinatorService.open({
    storage: await openStorage(data),
    data: data.includes('://') ? data : resolve(data),
    clock: systemClock,
    log,
    refusesCode,
    newId: () => randomBytes(6).toString('hex'),
  });
  return { service, app: await createApp(service, log), upgrade: createControlEndpoint(service) };
}
