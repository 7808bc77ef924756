/** The real worker core and job hosts, with simulated connections in place of sockets and threads. */
import { FORMATS } from '../../shared/job/formats/formats.js';
import { decodeMessage, encodeMessage } from '../../shared/protocol/codec.js';
import { createGeneratorSource } from '../../worker/connectors/generator.js';
import { createHttpSource } from '../../worker/connectors/http.js';
import { createResultsSink } from '../../worker/connectors/results.js';
import type { Connectors } from '../../worker/contracts/connectors.js';
import type { Sink } from '../../worker/contracts/sink.js';
import { loadFormat } from '../../worker/formats/formats.js';
import { JobHost } from '../../worker/host/job-host.js';
import type { ThreadSetup } from '../../worker/host/thread-messages.js';
import type { JobThread, ThreadHandlers } from '../../worker/host/threads.js';
import { type CoordinatorHandlers, type CoordinatorLink, WorkerCore } from '../../worker/host/worker-core.js';
import type { SimulatedCluster } from './cluster.js';
import { SIMULATED_CODE } from './code.js';
import { filesSource } from './files.js';
import type { Party, Socket } from './network.js';
import { Process } from './process.js';

// `import()` takes real time, which the simulation must not depend on.
await Promise.all(Object.keys(FORMATS).map((type) => loadFormat({ type })));

/** As long as real workers' pings take to give up. */
const PEER_SILENCE_MS = 5000;

export class SimulatedWorker {
  readonly process: Process;
  readonly #cluster: SimulatedCluster;
  readonly #core: WorkerCore;
  readonly #sendingTo = new Map<string, Socket>();

  constructor(name: string, threads: number, cluster: SimulatedCluster) {
    this.process = new Process(name, cluster.clock);
    this.#cluster = cluster;
    this.#core = new WorkerCore({
      clock: this.process.clock,
      log: cluster.logOf(this.process),
      files: { root: '/', confined: true },
      threadsPerJob: threads,
      threadMemoryBytes: 2 ** 30,
      identity: () => ({ name, address: name, pid: 1 }),
      connect: (handlers) => this.#connect(handlers),
      onRefused: (reason) => cluster.violations.push(reason),
      startThread: (setup, handlers) => this.#startThread(setup, handlers),
      sendToPeer: (address, bytes) => (this.#sendingTo.get(address) ?? this.#dial(address)).send(bytes),
      print: async () => {},
    });
  }

  /** As on SIGTERM. */
  leave() {
    this.process.run(() => void this.#core.leave().then(() => this.process.kill()));
  }

  #connect({ onOpen, onMessage, onClose }: CoordinatorHandlers): CoordinatorLink {
    const { process } = this;
    const party: Party = { process, onMessage: (bytes) => onMessage(decodeMessage(bytes)), onClose };
    const socket = this.#cluster.connectToCoordinator(party);
    process.clock.after(1, socket ? onOpen : () => onClose('nobody listens'));
    return { send: (message) => socket?.send(encodeMessage(message)), close: () => socket?.close() };
  }

  #dial(address: string) {
    const peer = this.#cluster.everyWorker.find(({ process }) => process.name === address)!;
    const sockets = this.#cluster.network.connect(
      this.#towards(peer, () => sockets[0]),
      peer.#towards(this, () => sockets[1]),
    );
    this.#sendingTo.set(address, sockets[0]);
    if (!peer.#sendingTo.has(this.process.name)) peer.#sendingTo.set(this.process.name, sockets[1]);
    return sockets[0];
  }

  #towards({ process: { name } }: SimulatedWorker, socket: () => Socket): Party {
    return {
      process: this.process,
      noticesSilenceAfterMs: PEER_SILENCE_MS,
      onMessage: (bytes) => this.#core.attempts.onPeerMessage(bytes),
      onClose: (reason) => {
        if (this.#sendingTo.get(name) === socket()) this.#sendingTo.delete(name);
        this.#core.attempts.onPeerLost(name, reason);
      },
    };
  }

  #startThread(setup: ThreadSetup, { onMessage }: ThreadHandlers): JobThread {
    const { clock } = this.process;
    const host = new JobHost(setup, {
      clock,
      code: SIMULATED_CODE,
      storage: this.#cluster.diskOf(this.process),
      connectors: this.#connectors(setup.deployment.slots[setup.slots[0]!]!.worker),
      post: (message) => clock.after(0, () => onMessage(message)),
    });
    return {
      post: (message) => clock.after(0, () => host.receive(message)),
      stop: () => clock.after(0, () => void host.stop()),
    };
  }

  /** Loaded up front, since `import()` takes real time. Any sink but `results` stands for a system outside. */
  #connectors(workerId: string): Connectors {
    const touch = () => this.#cluster.onOutsideWrite(workerId);
    const outside: Sink = { write: () => void touch(), flush: () => void touch(), prepare: async () => touch() };
    return {
      createSource: async (node, context) => {
        const { id, connector } = node;
        if (connector.type === 'file') return filesSource(this.#cluster.files[id], connector.rate, context.clock);
        return (connector.type === 'http' ? createHttpSource : createGeneratorSource)(node as never, context);
      },
      createSink: async (node, context) =>
        node.connector.type === 'results' ? createResultsSink(node as never, context) : outside,
    };
  }
}
