/** The WebSocket from a worker to its coordinator. */
import { WebSocket } from 'ws';
import { type Access, connectionOptions } from '../../shared/access/access.js';
import { messageOf } from '../../shared/errors.js';
import { decodeMessage, encodeMessage, MESSAGE_BYTES_MAX } from '../../shared/protocol/codec.js';
import { CONTROL_PATH, type ToWorker } from '../../shared/protocol/control.js';
import type { CoordinatorHandlers, CoordinatorLink } from './worker-core.js';

export interface LinkTarget {
  url: string;
  access: Access;
  /** Told the address that this machine has on the way to the coordinator. */
  onLocalAddress: (address: string) => void;
}

export function connectToCoordinator(
  { url, access, onLocalAddress }: LinkTarget,
  handlers: CoordinatorHandlers,
): CoordinatorLink {
  const socket = new WebSocket(new URL(CONTROL_PATH, url), {
    ...connectionOptions(access),
    perMessageDeflate: false,
    maxPayload: MESSAGE_BYTES_MAX,
  });
  socket.on('upgrade', (response) => onLocalAddress(response.socket.localAddress!));
  socket.on('open', handlers.onOpen);
  socket.on('message', (bytes: Buffer) => {
    try {
      handlers.onMessage(decodeMessage<ToWorker>(bytes));
    } catch (error) {
      handlers.onClose(`${url} sent a malformed message (${messageOf(error)})`);
    }
  });
  socket.on('unexpected-response', (_, { statusCode }) => {
    if (statusCode === 401)
      handlers.onMessage({
        type: 'refused',
        reason: 'the token is missing or wrong. Give the worker the one that the coordinator has.',
      });
    else handlers.onClose(`${url} answered with status ${statusCode}; check --coordinator`);
  });
  socket.on('error', (error: NodeJS.ErrnoException) => {
    handlers.onClose(
      error.code === 'ECONNREFUSED' ? `nothing listens at ${url}` : `${url}: ${error.message || error.code}`,
    );
  });
  socket.on('close', () => handlers.onClose(`${url} closed the connection`));
  return { send: (message) => socket.send(encodeMessage(message)), close: () => socket.terminate() };
}
