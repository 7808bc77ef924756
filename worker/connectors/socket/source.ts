/** The `socket` source: lines from a server that it connects to, or from any number of clients. It cannot replay. */
import { connect, createServer, type Server, type Socket } from 'node:net';
import type { Cancel } from '../../../shared/clock.js';
import { StrandlineError } from '../../../shared/errors.js';
import type { SourceNodeOf } from '../../contracts/connectors.js';
import type { ConnectorContext } from '../../contracts/context.js';
import type { StreamDecoder } from '../../contracts/format.js';
import type { PartitionReader, Polled, Source } from '../../contracts/source.js';
import { loadFormatWith } from '../../formats/formats.js';
import { Connection } from './connection.js';

const RETRY_MS = 200;
/** The job's last attempt may hold the port for a moment longer. */
const BIND_TRIES = 10;
/** Each may hold a line of the largest size. Further ones are hung up on. */
const CLIENTS_MAX = 1024;

type Node = SourceNodeOf<'socket'>;

export async function createSocketSource(node: Node, context: ConnectorContext): Promise<Source<null>> {
  const format = await loadFormatWith('readStream', node.format);
  const newDecoder = (): StreamDecoder => format.readStream(node, 0);
  return {
    listPartitions: () => Promise.resolve([0]),
    open: (_partition, _position, wake) =>
      new (node.connector.listen ? Listener : Caller)(node, newDecoder, context, wake),
  };
}

class Caller implements PartitionReader<null> {
  readonly #address: string;
  #socket: Socket | undefined;
  #connection: Connection | undefined;
  #cancelRetry: Cancel | undefined;
  #isSealed = false;

  constructor(node: Node, newDecoder: () => StreamDecoder, { clock, log }: ConnectorContext, wake: () => void) {
    const { host, port } = node.connector;
    this.#address = `${host}:${port}`;
    const call = (isFirst: boolean): void => {
      const socket = (this.#socket = connect({ host, port }));
      const retry = (error: NodeJS.ErrnoException): void => {
        if (isFirst)
          log.warn({ node: node.id }, `Waiting for a server at ${this.#address} (${error.code}). Try: nc -lk ${port}`);
        this.#cancelRetry = clock.after(RETRY_MS, () => call(false));
      };
      socket.once('error', retry).once('connect', () => {
        log.info({ node: node.id }, `Connected to ${this.#address}.`);
        this.#connection = new Connection(socket.off('error', retry), newDecoder(), wake);
        wake();
      });
    };
    call(true);
  }

  poll(rowsWanted: number): Polled {
    if (!this.#connection) return this.#isSealed ? 'empty' : 'pending';
    const polled = this.#connection.poll(rowsWanted);
    if (polled !== 'ended') return polled;
    const { error } = this.#connection;
    // Taking a broken connection for the end of the input would fire every window too early.
    if (error)
      throw new StrandlineError('SOCKET_BROKEN', `The connection to ${this.#address} broke: ${error.message}.`);
    return this.#isSealed ? 'empty' : 'ended';
  }

  position(): null {
    return null;
  }

  seal(): void {
    this.#isSealed = true;
    this.close();
  }

  close(): void {
    this.#cancelRetry?.();
    this.#connection?.cut();
    this.#socket?.destroy();
  }
}

class Listener implements PartitionReader<null> {
  readonly #server: Server;
  readonly #connections = new Set<Connection>();
  /** Those that may have something to read, in the order of their turns. */
  readonly #ready = new Set<Connection>();
  #failure: StrandlineError | undefined;
  #cancelRetry: Cancel | undefined;

  constructor(node: Node, newDecoder: () => StreamDecoder, { clock, log }: ConnectorContext, wake: () => void) {
    const { host, port } = node.connector;
    this.#server = createServer((socket) => {
      const connection: Connection = new Connection(socket, newDecoder(), () => {
        this.#ready.add(connection);
        wake();
      });
      this.#connections.add(connection);
    });
    this.#server.maxConnections = CLIENTS_MAX;
    this.#server.on('listening', () => log.info({ node: node.id }, `Listening on ${host}:${port}.`));
    this.#server.on('drop', () => log.warn({ node: node.id }, `Turned a client away: ${CLIENTS_MAX} are connected.`));

    let tries = 1;
    this.#server.on('error', (error: NodeJS.ErrnoException) => {
      if (this.#server.listening) return log.warn({ node: node.id }, `Could not accept a client: ${error.message}.`);
      const isTaken = error.code === 'EADDRINUSE';
      if (isTaken && tries++ < BIND_TRIES) {
        this.#cancelRetry = clock.after(RETRY_MS, () => this.#server.listen(port, host));
        return;
      }
      const cause = isTaken
        ? 'the port is in use. Choose another "port".'
        : `${error.message}. Check "host" and "port".`;
      this.#failure = new StrandlineError('SOCKET_CANNOT_LISTEN', `Cannot listen on ${host}:${port}: ${cause}`, {
        fatal: true,
      });
      wake();
    });
    this.#server.listen(port, host);
  }

  poll(rowsWanted: number): Polled {
    if (this.#failure) throw this.#failure;
    for (const connection of this.#ready) {
      this.#ready.delete(connection);
      const polled = connection.poll(rowsWanted);
      if (polled === 'ended') this.#connections.delete(connection);
      if (typeof polled === 'string') continue;
      this.#ready.add(connection);
      return polled;
    }
    return 'empty';
  }

  position(): null {
    return null;
  }

  seal(): void {
    this.close();
  }

  close(): void {
    this.#cancelRetry?.();
    this.#server.close();
    for (const connection of this.#connections) {
      connection.cut();
      this.#ready.add(connection);
    }
  }
}
