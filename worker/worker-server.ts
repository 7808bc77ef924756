/** A worker's one port: links from other workers, health, and metrics. */
import { once } from 'node:events';
import { createServer, type IncomingMessage, type Server, type ServerResponse } from 'node:http';
import type { Access } from '../shared/access/access.js';
import { admitUpgrade, refusalBody, refusalHeaders, refusalOf } from '../shared/access/guard.js';
import { messageOf, StrandlineError } from '../shared/errors.js';
import { METRICS_CONTENT_TYPE, renderMetrics } from '../shared/metrics.js';
import { EXCHANGE_PATH, type PeerLinks } from './exchange/peer-links.js';
import { type WorkerFigures, workerMetrics } from './worker-metrics.js';

export interface WorkerServerParts {
  host: string;
  port: number;
  access: Access;
  peers: PeerLinks;
  figures: () => WorkerFigures;
}

export async function listenAsWorker({ host, port, access, peers, figures }: WorkerServerParts): Promise<Server> {
  const server = access.tls ? (await import('node:https')).createServer(access.tls) : createServer();
  server.on('request', (request: IncomingMessage, response: ServerResponse) => {
    const refusal = refusalOf(request, access);
    if (refusal) response.writeHead(refusal.status, refusalHeaders(refusal)).end(refusalBody(refusal));
    else answer(request, response, figures()).catch(() => response.destroy());
  });
  server.on('upgrade', (request: IncomingMessage, stream, head: Buffer) => {
    if (!admitUpgrade(request, stream, access)) return;
    if (request.url === EXCHANGE_PATH) peers.accept(request, stream, head);
    else stream.destroy();
  });
  try {
    await once(server.listen(port, host), 'listening');
  } catch (error) {
    const inUse = (error as NodeJS.ErrnoException).code === 'EADDRINUSE';
    const cause = inUse
      ? 'the port is in use. Choose another with --port.'
      : `${messageOf(error)}. Check --host and --port.`;
    throw new StrandlineError('CANNOT_LISTEN', `The worker cannot listen on ${host}:${port}: ${cause}`);
  }
  return server;
}

async function answer(request: IncomingMessage, response: ServerResponse, figures: WorkerFigures): Promise<void> {
  const text = (status: number, body: string, type = 'text/plain'): void =>
    void response.writeHead(status, { 'content-type': type }).end(body);
  switch (request.url?.split('?')[0]) {
    case '/healthz':
      return text(200, 'ok\n');
    case '/readyz':
      return figures.joined ? text(200, 'ready\n') : text(503, 'not joined to a coordinator\n');
    case '/metrics':
      return text(200, await renderMetrics(workerMetrics, figures), METRICS_CONTENT_TYPE);
    default:
      return text(404, 'This is a Strandline worker. The API and the web page are on the coordinator.\n');
  }
}
