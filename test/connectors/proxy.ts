/** Stands between a connector and a test's own server on loopback, to play a network or a server that misbehaves. */
import { once } from 'node:events';
import { type AddressInfo, connect, createServer, type Socket } from 'node:net';

/** `join` passes on what either side sends. By default it changes nothing. */
export async function startProxy(
  serverPort: number,
  join = (client: Socket, server: Socket) => void client.pipe(server).pipe(client),
) {
  const sockets = new Set<Socket>();
  const proxy = createServer({ noDelay: true }, (client) => {
    const server = connect({ port: serverPort, host: '127.0.0.1', noDelay: true });
    for (const [socket, other] of [
      [client, server],
      [server, client],
    ]) {
      sockets.add(socket);
      socket.on('error', () => {}).on('close', () => sockets.delete(socket) && other.end());
    }
    join(client, server);
  }).listen(0, '127.0.0.1');
  await once(proxy, 'listening');
  return {
    port: (proxy.address() as AddressInfo).port,
    /** The connections that are open stay so, and carry nothing more. */
    silence: () => sockets.forEach((socket) => socket.unpipe().pause()),
    close() {
      sockets.forEach((socket) => socket.destroy());
      proxy.close();
    },
  };
}
