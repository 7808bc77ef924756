/** Carries the control protocol over workers' WebSockets. */
import { type WebSocket, WebSocketServer } from 'ws';
import type { UpgradeHandler } from '../../shared/access/guarded-server.js';
import { decodeMessage, encodeMessage, MESSAGE_BYTES_MAX } from '../../shared/protocol/codec.js';
import { CONTROL_PATH } from '../../shared/protocol/control.js';
import type { CoordinatorService } from '../service/service.js';

/** A frozen worker never answers a close. */
const CLOSE_WAIT_MS = 1000;

export function createControlEndpoint(service: CoordinatorService): UpgradeHandler {
  const server = new WebSocketServer({
    noServer: true,
    path: CONTROL_PATH,
    perMessageDeflate: false,
    maxPayload: MESSAGE_BYTES_MAX,
    clientTracking: false,
  });
  return (request, socket, head) => server.handleUpgrade(request, socket, head, (ws) => attach(ws, service));
}

function attach(socket: WebSocket, service: CoordinatorService): void {
  const events = service.connect({
    send: (message) => socket.send(encodeMessage(message)),
    close() {
      socket.close();
      setTimeout(() => socket.terminate(), CLOSE_WAIT_MS).unref();
    },
  });
  socket.on('message', (frame: Buffer) => {
    let message: unknown;
    try {
      message = decodeMessage(frame);
    } catch {
      return events.closed('it sent a frame that is not MessagePack');
    }
    events.message(message);
  });
  socket.on('error', (error) => events.closed(`its connection failed (${error.message})`));
  socket.on('close', () => events.closed('its connection closed'));
}
