/** What can go wrong, and what an operator may do, at any moment. Every fault passes, so a job can always finish. */
import { TRIES_MAX } from '../../coordinator/core/recovery.js';
import type { Job } from '../../coordinator/service/job.js';
import type { SimulatedCluster } from './cluster.js';
import { DISK_FULL, type Mishap } from './disk.js';

export class Faults {
  readonly #cluster: SimulatedCluster;
  readonly #currentJob: () => string;
  /** For the next writes. */
  readonly #mishaps: Mishap[] = [];
  /** Each can cost the job a try, and it is right to give up after the last. */
  #failedWritesLeft = TRIES_MAX - 1;

  constructor(cluster: SimulatedCluster, currentJob: () => string) {
    this.#cluster = cluster;
    this.#currentJob = currentJob;
    cluster.mishap = (key, { name }) => {
      const mishap = cluster.random.chance(0.4) ? this.#mishaps.shift() : undefined;
      if (mishap) cluster.note(`FAULT ${name} writes ${key}: ${JSON.stringify(mishap)}`);
      return mishap;
    };
  }

  strike() {
    const [name, strike] = this.#cluster.random.pick(Object.entries(this.#kinds));
    this.#cluster.note(`FAULT ${name}: ${strike() ?? ''}`);
  }

  /** Each returns whom it struck. */
  readonly #kinds: Record<string, () => unknown> = {
    'a worker dies': () => this.#replaceWorker((worker) => worker.process.kill(this.#cluster.random.chance(0.15))),
    'a worker leaves': () => this.#replaceWorker((worker) => worker.leave()),
    'a process freezes': () => {
      const { random, workers, coordinators } = this.#cluster;
      const victim = random.pick([...workers, ...coordinators])?.process;
      const durationMs = this.#outageMs();
      victim?.freeze(durationMs);
      return `${victim?.name} for ${durationMs} ms`;
    },
    'the coordinator dies': () => {
      const { random, coordinators, clock } = this.#cluster;
      coordinators.at(-1)?.process.kill(random.chance(0.15));
      clock.after(random.between(0, 300), () => this.#startCoordinator());
    },
    'a second coordinator starts': () => {
      const { random, coordinators } = this.#cluster;
      if (random.chance(0.5)) coordinators.at(-1)?.process.freeze(random.between(10, 1000));
      this.#startCoordinator();
    },
    'a connection breaks': () => {
      const { random, network } = this.#cluster;
      const connection = random.pick([...network.connections]);
      connection?.cut(random.chance(0.2));
      return connection?.names;
    },
    'writes fail': () => {
      const { random } = this.#cluster;
      for (let count = random.between(1, 4); count > 0 && this.#failedWritesLeft-- > 0; count--) {
        this.#mishaps.push({ error: DISK_FULL, lands: random.chance(0.5) });
      }
    },
    'a write hangs': () => void this.#mishaps.push({ delayMs: this.#cluster.random.between(50, 1500) }),
    'a rescale': () => this.#request((job) => job.rescale(this.#cluster.random.between(1, 4))),
    'a savepoint': () => this.#request((job) => job.savepoint()),
  };

  /** Mostly short, and sometimes just about as long as a lease or a timeout. */
  #outageMs() {
    const { random } = this.#cluster;
    return random.chance(0.6) ? random.between(10, 800) : random.between(3000, 5000);
  }

  #replaceWorker(remove: (worker: SimulatedCluster['workers'][number]) => void) {
    const { random, workers, clock } = this.#cluster;
    const worker = random.pick(workers);
    if (worker) remove(worker);
    clock.after(random.between(0, 500), () => this.#cluster.startWorker());
    return worker?.process.name;
  }

  /** As under a supervisor, one that exits is started again unless another runs. */
  #startCoordinator() {
    const starting = this.#cluster.startCoordinator().then((service) => service.fenced);
    void starting
      .catch(() => this.#startCoordinator())
      .then(async () => {
        await this.#cluster.sleep(500);
        if (this.#cluster.coordinators.length === 0) this.#startCoordinator();
      });
  }

  /** Whether it is granted does not matter: the output must be the same. */
  #request(action: (job: Job) => Promise<unknown>) {
    this.#cluster.request((service) => action(service.job(this.#currentJob()))).catch(() => {});
  }
}
