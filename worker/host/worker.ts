/** A worker process: gives `WorkerCore` the real clock, sockets and threads. */
import type { AddressInfo } from 'node:net';
import { availableParallelism, hostname } from 'node:os';
import type { Access } from '../../shared/access/access.js';
import { isWildcard, urlOf } from '../../shared/access/guarded-server.js';
import { systemClock } from '../../shared/clock.js';
import type { Failure } from '../../shared/errors.js';
import type { Log } from '../../shared/log.js';
import type { FileAccess } from '../contracts/context.js';
import { PeerLinks } from '../exchange/peer-links.js';
import { connectToCoordinator } from './coordinator-link.js';
import { Threads } from './threads.js';
import { WorkerCore } from './worker-core.js';
import { listenAsWorker } from './worker-server.js';

const JOB_MEMORY_MB = 2048;

export interface WorkerOptions {
  coordinatorUrl: string;
  host: string;
  /** 0 takes any free port. */
  port: number;
  /** The name or address at which other workers reach this one. By default, its address towards the coordinator. */
  advertise?: string | undefined;
  access?: Access | undefined;
  files: FileAccess;
  /** The most threads that one job gets. By default, one for each core. */
  threads?: number | undefined;
  /** For each of a job's threads: the limit of its heap, and also of its keyed state. */
  jobMemoryMb?: number | undefined;
  threadEntry: URL;
  log: Log;
}

export interface RunningWorker {
  /** Settles if the coordinator will never let it join. */
  refused: Promise<Failure>;
  /** Lets its jobs checkpoint and move, then closes. */
  leave(): Promise<void>;
  close(): Promise<void>;
}

/** Resolves once it listens. It joins, and joins again, whenever the coordinator is there. */
export async function startWorker(options: WorkerOptions): Promise<RunningWorker> {
  const { coordinatorUrl, host, port, advertise, access = {}, files, jobMemoryMb = JOB_MEMORY_MB, log } = options;
  let address = '';
  const peers = new PeerLinks(access, {
    ownAddress: () => address,
    onMessage: (bytes) => core.attempts.onPeerMessage(bytes),
    onLost: (peer, reason) => core.attempts.onPeerLost(peer, reason),
  });
  const server = await listenAsWorker({
    host,
    port,
    access,
    peers,
    figures: () => ({ joined: core.joined, jobs: core.attempts.count, peers: peers.peerCount, ...peers.traffic }),
  });
  const bound = server.address() as AddressInfo;
  const onLocalAddress = (local: string): void => {
    address = urlOf(server, advertise ?? (isWildcard(bound.address) ? local : bound.address), access);
  };

  const threads = new Threads(options.threadEntry, jobMemoryMb);
  let onRefused: (failure: Failure) => void;
  const refused = new Promise<Failure>((resolve) => (onRefused = resolve));
  const core: WorkerCore = new WorkerCore({
    clock: systemClock,
    log,
    files,
    threadsPerJob: options.threads ?? availableParallelism(),
    threadMemoryBytes: jobMemoryMb * 2 ** 20,
    identity: () => ({ name: hostname(), address, pid: process.pid }),
    connect: (handlers) => connectToCoordinator({ url: coordinatorUrl, access, onLocalAddress }, handlers),
    onRefused: (reason) =>
      onRefused({ code: 'WORKER_REFUSED', message: `The coordinator refused this worker: ${reason}`, fatal: true }),
    startThread: (setup, handlers) => threads.start(setup, handlers),
    sendToPeer: (peer, bytes) => peers.send(peer, bytes),
    print: (lines) => new Promise((resolve) => process.stdout.write(lines, () => resolve())),
  });

  async function close(): Promise<void> {
    core.close();
    peers.close();
    server.close();
    server.closeAllConnections();
    await threads.close();
  }
  return { refused, close, leave: () => core.leave().then(close) };
}
