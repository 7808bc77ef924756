/** A worker's one port: links from other workers, health, and metrics. */
import type { IncomingMessage, Server, ServerResponse } from 'node:http';
import { listenGuarded, type Listening } from '../../shared/access/guarded-server.js';
import { METRICS_CONTENT_TYPE, renderMetrics } from '../../shared/metrics.js';
import { EXCHANGE_PATH, type PeerLinks } from '../exchange/peer-links.js';
import { type WorkerFigures, workerMetrics } from './worker-metrics.js';

export interface WorkerServerParts extends Listening {
  peers: PeerLinks;
  figures: () => WorkerFigures;
}

export function listenAsWorker({ peers, figures, ...listening }: WorkerServerParts): Promise<Server> {
  return listenGuarded(listening, {
    request: (request, response) => void answer(request, response, figures()).catch(() => response.destroy()),
    upgrade(request, stream, head) {
      if (request.url === EXCHANGE_PATH) peers.accept(request, stream, head);
      else stream.destroy();
    },
  });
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
