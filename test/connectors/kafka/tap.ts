/** Shows a test each request that passes a proxy, and lets it change the reply. */
import type { Socket } from 'node:net';

export interface Exchange {
  key: number;
  version: number;
  /** Both whole, with their headers. The reply may be changed in place. */
  request: Buffer;
  reply: Buffer;
}

export function tapWith(see: (exchange: Exchange) => void) {
  return (client: Socket, server: Socket) => {
    // A broker answers a connection's requests in order.
    const requests: Buffer[] = [];
    relay(client, server, (request) => requests.push(request));
    relay(server, client, (reply) => {
      const request = requests.shift();
      see({ key: request.readInt16BE(4), version: request.readInt16BE(6), request, reply });
    });
  };
}

function relay(from: Socket, to: Socket, see: (frame: Buffer) => void) {
  let held = Buffer.alloc(0);
  from.on('data', (bytes) => {
    held = Buffer.concat([held, bytes]);
    while (held.length >= 4 && held.length >= 4 + held.readInt32BE(0)) {
      const frame = held.subarray(0, 4 + held.readInt32BE(0));
      held = held.subarray(frame.length);
      see(frame);
      to.write(frame);
    }
  });
}

const API_VERSIONS = 18;
const NO_SUCH_KEY = 999;

/** Makes a broker say that it takes nothing newer than these, by key. With −1 it does not name that request at all. */
export function limitVersions({ key, reply }: Exchange, newest: Record<number, number>) {
  if (key !== API_VERSIONS) return;
  for (let at = 14; at < reply.length; at += 6) {
    const limit = newest[reply.readInt16BE(at)] ?? Infinity;
    if (limit < 0) reply.writeInt16BE(NO_SUCH_KEY, at);
    else reply.writeInt16BE(Math.min(limit, reply.readInt16BE(at + 4)), at + 4);
  }
}
