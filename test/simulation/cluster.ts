/** A whole cluster in one thread: the real coordinator and workers on a simulated clock, network and disk. */
import { CoordinatorService } from '../../coordinator/service/service.js';
import { sleep } from '../../shared/clock.js';
import { StrandlineError } from '../../shared/errors.js';
import type { Log } from '../../shared/log.js';
import { ManualClock } from '../../shared/manual-clock.js';
import { decodeMessage, encodeMessage } from '../../shared/protocol/codec.js';
import { MemoryStorage } from '../../shared/storage/memory-storage.js';
import type { Storage } from '../../shared/storage/storage.js';
import type { Row } from '../model/stream.js';
import { diskOf, type DiskSetup } from './disk.js';
import { Network, type Party } from './network.js';
import { Process } from './process.js';
import { Random } from './random.js';
import { SimulatedWorker } from './worker.js';

const START_MS = Date.UTC(2030, 0, 1);
/** In simulated time. Longer than any back-off, so a story that takes this long is stuck. */
const PATIENCE_MS = 300_000;

interface SimulatedCoordinator {
  process: Process;
  /** Undefined while it starts. */
  service?: CoordinatorService;
  /** The key of the epoch that it took. */
  epoch: string;
}

export class SimulatedCluster {
  readonly clock = new ManualClock(START_MS);
  readonly storage = new MemoryStorage();
  readonly random: Random;
  readonly network: Network;
  /** What must never happen, and did. */
  readonly violations: string[] = [];
  /** Every log line and fault, to read when a seed fails. */
  readonly history: string[] = [];
  readonly everyWorker: SimulatedWorker[] = [];
  readonly #coordinators: SimulatedCoordinator[] = [];
  readonly #timedOut = new Set<unknown>();
  readonly #diskLatencyMaxMs: number;
  #lastId = 0;
  /** By `file` source, the records of each file. */
  files: Record<string, Row[][]> = {};
  mishap: DiskSetup['mishap'] = () => undefined;
  /** Called when a sink that stands for another system is used. It may throw. */
  outside = () => {};

  constructor(seed: number) {
    this.random = new Random(seed);
    this.network = new Network(this.clock, this.random, this.random.pick([1, 4, 15]));
    this.#diskLatencyMaxMs = this.random.pick([1, 3, 10]);
  }

  get workers() {
    return this.everyWorker.filter(({ process }) => process.isAlive);
  }

  /** Those that are alive, oldest first. There are two until the older notices that it is fenced off. */
  get coordinators() {
    return this.#coordinators.filter(({ process }) => process.isAlive);
  }

  /** The one that the others are fenced off by. Until they notice, what they say of a job may be out of date. */
  get inCharge() {
    const newest = this.#coordinators.reduce((a, b) => (b.epoch > a.epoch ? b : a));
    return newest.process.isAlive ? newest : undefined;
  }

  /** Runs the clock until the story is over, and returns what it does. */
  async play<T>(story: () => Promise<T>): Promise<T> {
    let isOver = false;
    const told = story().finally(() => (isOver = true));
    told.catch(() => {});
    for (const untilMs = this.clock.monotonicMs() + PATIENCE_MS; !isOver; await this.clock.advance(50)) {
      if (this.violations.length > 0) break;
      if (this.clock.monotonicMs() > untilMs) throw new Error('The cluster is stuck');
    }
    if (this.violations.length > 0) throw new Error(this.violations.join('\n'));
    return told;
  }

  sleep(durationMs: number) {
    return sleep(this.clock, durationMs);
  }

  note(event: string) {
    this.history.push(`${String(this.clock.monotonicMs()).padStart(6)} ms  ${event}`);
  }

  startWorker() {
    const worker = new SimulatedWorker(`worker-${this.everyWorker.length + 1}`, this.random.between(1, 2), this);
    this.everyWorker.push(worker);
    return worker;
  }

  async startCoordinator() {
    const process = new Process(`coordinator-${this.#coordinators.length + 1}`, this.clock);
    const coordinator: SimulatedCoordinator = { process, epoch: '' };
    this.#coordinators.push(coordinator);
    const disk = this.diskOf(process);
    const create: Storage['create'] = async (key, bytes) => {
      const created = await disk.create(key, bytes);
      if (created && key.startsWith('epochs/')) coordinator.epoch = key;
      return created;
    };
    try {
      coordinator.service = await CoordinatorService.open({
        storage: { ...disk, create },
        data: 'simulated',
        clock: process.clock,
        log: this.logOf(process),
        newId: () => `id${++this.#lastId}`,
      });
    } catch (error) {
      process.kill();
      throw error;
    }
    void coordinator.service.fenced.then(() => process.kill());
    return coordinator.service;
  }

  /** As a request over HTTP: it waits while the coordinator is frozen, and fails if it dies. */
  request<T>(ask: (service: CoordinatorService) => T | Promise<T>, to = this.inCharge): Promise<T> {
    const unreachable = () => new StrandlineError('UNREACHABLE', 'No coordinator answers.');
    const { process, service } = to ?? {};
    if (!process || !service) return Promise.reject(unreachable());
    return new Promise((resolve, reject) => {
      const forget = process.onDeath(() => reject(unreachable()));
      process.run(() => void (async () => ask(service))().then(resolve, reject).finally(forget));
    });
  }

  connectToCoordinator(worker: Party) {
    const { process, service } = this.coordinators.at(-1) ?? {};
    if (!process || !service) return undefined;
    const events = service.connect({
      send: (message) => ours.send(encodeMessage(message)),
      close: () => process.clock.after(0, () => ours.close()),
    });
    const onMessage = (bytes: Uint8Array) => events.message(decodeMessage(bytes));
    const [theirs, ours] = this.network.connect(worker, { process, onMessage, onClose: events.closed });
    return theirs;
  }

  diskOf(process: Process) {
    return diskOf(process, {
      storage: this.storage,
      clock: this.clock,
      latencyMs: () => this.random.between(0, this.#diskLatencyMaxMs),
      mishap: (key, writer) => this.mishap(key, writer),
    });
  }

  logOf({ name }: Process): Log {
    const write = (fields: Record<string, unknown>, message: string) => {
      const line = `${name}: ${message} ${JSON.stringify(fields)}`;
      this.note(line);
      if (String(fields.reason).startsWith('nothing was heard')) this.#timedOut.add(fields.worker);
      if (String(fields.reason).includes('malformed')) this.violations.push(line);
      if (fields.err instanceof Error) this.violations.push(`${name}: ${fields.err.stack}`);
    };
    return { debug: write, info: write, warn: write, error: write } as Log;
  }

  onOutsideWrite(workerId: string) {
    if (this.#timedOut.has(workerId)) this.violations.push(`${workerId} wrote after it was given up for dead`);
    this.outside();
  }
}
