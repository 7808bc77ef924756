import { once } from 'node:events';
import { type AddressInfo, createServer, type Socket } from 'node:net';

/** What `nc -l` is to a user: a job's `socket` source connects to it, and the test writes to `connection`. */
export async function startLineServer() {
  const server = createServer({ noDelay: true }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  const connection = new Promise<Socket>((resolve) => {
    // A job that is cancelled resets its connection, which is no fault.
    server.once('connection', (socket) => resolve(socket.on('error', () => {})));
  });
  return {
    port: (server.address() as AddressInfo).port,
    connection,
    close() {
      server.close();
      void connection.then((socket) => socket.destroy());
    },
  };
}
