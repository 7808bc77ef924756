/** Does harm to a test's own cluster, in an order and at moments that a seed picks. Each fault mends what it broke. */
import { setTimeout as sleep } from 'node:timers/promises';
import { Random } from '../simulation/random.js';
import type { Cluster } from './cluster.js';
import { eventually } from './processes.js';

const ENDED = ['finished', 'stopped', 'cancelled', 'failed'];
const PATIENCE_MS = 90_000;

/** Each call gives a whole number below its bound. */
export type Draw = (bound: number) => number;

export function seededDraws(seed: number): Draw {
  const random = new Random(seed);
  return (bound) => random.between(0, bound - 1);
}

/** `CHAOS_SEED` repeats a run's data and its order of faults, though not where the processes are at each. */
export const SEED = Number(process.env.CHAOS_SEED ?? Date.now() % 1_000_000);

export class Faults {
  /** What was done, to a job that had not ended. */
  readonly history: string[] = [];
  readonly #cluster: Cluster;
  readonly #draw: Draw;
  readonly #kinds: Record<string, (job: string) => Promise<unknown>>;
  /** Dealt like cards, so that a short round meets every kind too. */
  #deck: string[] = [];

  constructor(cluster: Cluster, draw: Draw, moreKinds = {}) {
    this.#cluster = cluster;
    this.#draw = draw;
    this.#kinds = {
      'kill a worker': (job) => this.#endWorker(job, 'SIGKILL'),
      'terminate a worker': (job) => this.#endWorker(job, 'SIGTERM'),
      'freeze a worker briefly': async (job) => this.#freeze(await this.#busyWorker(job), () => sleep(draw(1500))),
      'freeze a worker until it is replaced': (job) => this.#freezeUntilReplaced(job),
      'kill the coordinator': () => this.#killCoordinator(),
      'freeze the coordinator': () => this.#freeze(cluster.coordinator, () => sleep(draw(6000))),
      'kill everything': () => this.#killCoordinator(cluster.workers),
      rescale: (job) => this.#rescale(job),
      'kill a worker during a rescale': (job) => this.#duringRescale(job, () => this.#endWorker(job, 'SIGKILL')),
      'kill the coordinator during a rescale': (job) => this.#duringRescale(job, () => this.#killCoordinator()),
      ...moreKinds,
    };
  }

  get kindCount() {
    return Object.keys(this.#kinds).length;
  }

  /** Waits for a random moment and strikes. Returns false if the job ended first. */
  async strike(job: string) {
    // Some faults fall in the recovery from the last. The others let the job get on, so that it does end.
    if (this.#draw(3) > 0) await this.#nextCheckpoint(job);
    await sleep(this.#draw(400));
    if (ENDED.includes((await this.#status(job)).state)) return false;

    if (this.#deck.length === 0) this.#deck = Object.keys(this.#kinds);
    const [kind] = this.#deck.splice(this.#draw(this.#deck.length), 1);
    this.history.push(kind);
    await this.#kinds[kind](job);
    return true;
  }

  #status(job: string) {
    return eventually(() => this.#cluster.status(job), PATIENCE_MS);
  }

  #until(job: string, what: string, holds: (status) => boolean) {
    return eventually(async () => {
      const status = await this.#cluster.status(job);
      if (!holds(status) && !ENDED.includes(status.state))
        throw new Error(`The job is ${status.state}, and never ${what}`);
    }, PATIENCE_MS);
  }

  async #nextCheckpoint(job: string) {
    const sinceMs = Date.now();
    await this.#until(job, 'took a checkpoint', ({ lastCheckpoint }) => lastCheckpoint?.completedAt > sinceMs);
  }

  /** One that runs a part of the job, if any does. */
  async #busyWorker(job: string) {
    const subtasks = Object.values((await this.#status(job)).nodes).flatMap((node) => node.subtasks);
    const { workers } = await this.#cluster.json('GET', '/v1/workers');
    const pids = workers.filter(({ id }) => subtasks.some(({ worker }) => worker === id)).map(({ pid }) => pid);
    const busy = this.#cluster.workers.filter(({ pid }) => pids.includes(pid));
    const candidates = busy.length > 0 ? busy : this.#cluster.workers;
    return candidates[this.#draw(candidates.length)];
  }

  async #endWorker(job: string, signal: NodeJS.Signals) {
    await (await this.#busyWorker(job)).kill(signal);
    this.#cluster.startWorker();
  }

  async #freeze(victim, meanwhile: () => Promise<unknown>) {
    victim.freeze();
    await meanwhile().finally(() => victim.thaw());
  }

  /** It wakes in the middle of whatever it was writing, after its successor has committed. */
  async #freezeUntilReplaced(job: string) {
    const worker = await this.#busyWorker(job);
    await this.#freeze(worker, async () => {
      await eventually(async () => {
        const { workers } = await this.#cluster.json('GET', '/v1/workers');
        if (workers.some(({ pid }) => pid === worker.pid)) throw new Error('A frozen worker is still listed');
      });
      await this.#nextCheckpoint(job);
    });
  }

  async #killCoordinator(workersToo = []) {
    await Promise.all([...workersToo, this.#cluster.coordinator].map((each) => each.kill()));
    this.#cluster.startCoordinator();
    workersToo.forEach(() => this.#cluster.startWorker());
  }

  async #rescale(job: string) {
    await this.#until(job, 'ran', ({ state }) => state === 'running');
    const now = Math.max(...Object.values((await this.#status(job)).nodes).map((node) => node.subtasks.length));
    const parallelism = 1 + ((now + this.#draw(4)) % 5);
    const response = await this.#cluster.request('POST', `/v1/jobs/${job}/rescale`, { parallelism });
    // A job that has just ended or restarted may refuse.
    if (!response.ok && response.status !== 409) throw new Error(`The rescale failed: ${await response.text()}`);
  }

  async #duringRescale(job: string, fault: () => Promise<void>) {
    await this.#until(job, 'ran', ({ state }) => state === 'running');
    // The fault may well cut the request off.
    await Promise.all([this.#rescale(job).catch(() => {}), sleep(this.#draw(150)).then(fault)]);
  }
}
