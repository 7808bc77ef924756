/** Starts and ends the threads that jobs run in. One is kept loaded, so a job or a restart need not wait for that. */
import { setFlagsFromString } from 'node:v8';
import { Worker } from 'node:worker_threads';
import { type Failure, messageOf } from '../../shared/errors.js';
import type { Plan } from '../../shared/job/plan.js';
import { growingAggregates } from '../aggregates/too-large.js';
import type { FromThread, ThreadSetup, ToThread } from './thread-messages.js';

/** A thread gets this long to close its connectors. One that is stuck in a loop is then ended by force. */
const STOP_GRACE_MS = 2000;
const IS_AFTER_NODE_20 = parseInt(process.versions.node) > 20;
/**
 * Batches are short-lived, and a larger nursery lets more of them die there. But after Node 20, a thread that passes
 * its limit by over 16 MB in one step ends the whole process, and a third of the nursery can move up at once.
 */
const YOUNG_GENERATION_MB = IS_AFTER_NODE_20 ? 48 : 64;
/**
 * A job's heap is tiny beside the buffers that pass through it, which V8 answers with ten full collections a second.
 * They free nothing that the young collections would not.
 */
const FIRST_FULL_COLLECTION_MB = 128;
/** Loading the next spare would compete with the job that has just started. */
const SPARE_DELAY_MS = 1500;

export interface ThreadHandlers {
  onMessage: (message: FromThread) => void;
  onFailure: (failure: Failure) => void;
}

export interface JobThread {
  post(message: ToThread): void;
  stop(): void;
}

export class Threads {
  readonly #entry: URL;
  readonly #memoryMb: number;
  readonly #running = new Set<Worker>();
  /** Told to stop, and closing their connectors. Each ends within the grace. */
  readonly #stopping = new WeakSet<Worker>();
  #spare: Worker | undefined;
  #spareTimer: NodeJS.Timeout | undefined;

  constructor(entry: URL, memoryMb: number) {
    this.#entry = entry;
    this.#memoryMb = memoryMb;
    setFlagsFromString(`--initial-old-space-size=${Math.min(FIRST_FULL_COLLECTION_MB, memoryMb >> 2)}`);
    this.#spare = this.#load();
  }

  start(setup: ThreadSetup, { onMessage, onFailure }: ThreadHandlers): JobThread {
    // Newer V8s can compile a running loop into one that nothing stops, not even `terminate`.
    if (IS_AFTER_NODE_20 && setup.deployment.plan.code) setFlagsFromString('--no-use-osr');
    const thread = this.#spare && this.#running.has(this.#spare) ? this.#spare : this.#load();
    this.#spare = undefined;
    clearTimeout(this.#spareTimer);
    this.#spareTimer = setTimeout(() => (this.#spare = this.#load()), SPARE_DELAY_MS).unref();

    thread.on('message', onMessage);
    thread.on('error', (error) => onFailure(this.#explain(error, setup.deployment.plan)));
    thread.on('exit', (code) => onFailure(exited(code)));
    thread.postMessage(setup);
    return {
      post: (message) => thread.postMessage(message, 'bytes' in message ? [message.bytes.buffer] : []),
      stop: () => {
        this.#stopping.add(thread);
        thread.postMessage('stop');
        setTimeout(() => void thread.terminate(), STOP_GRACE_MS).unref();
      },
    };
  }

  async close(): Promise<void> {
    clearTimeout(this.#spareTimer);
    // A sink that is cut off as it closes may leave a transaction open, in the way of its readers.
    const end = (thread: Worker): Promise<unknown> =>
      this.#stopping.has(thread) ? new Promise((ended) => thread.once('exit', ended)) : thread.terminate();
    await Promise.all([...this.#running].map(end));
  }

  #load(): Worker {
    const resourceLimits = { maxOldGenerationSizeMb: this.#memoryMb, maxYoungGenerationSizeMb: YOUNG_GENERATION_MB };
    const thread = new Worker(this.#entry, { resourceLimits });
    this.#running.add(thread);
    // A spare that cannot load is not used; the job's own thread then says why.
    thread.on('error', () => {});
    thread.on('exit', () => this.#running.delete(thread));
    return thread;
  }

  #explain(error: unknown, plan: Plan): Failure {
    if ((error as NodeJS.ErrnoException | null)?.code !== 'ERR_WORKER_OUT_OF_MEMORY') {
      return { code: 'THREAD_FAILED', message: messageOf(error), fatal: false };
    }
    const sentences = [
      `The job ran out of memory: a thread may use ${this.#memoryMb} MB.`,
      ...growingAggregates(plan.nodes),
      'Keep less state, or raise --job-memory on the workers.',
    ];
    return { code: 'OUT_OF_MEMORY', message: sentences.join(' '), fatal: true };
  }
}

function exited(code: number): Failure {
  return { code: 'THREAD_EXITED', message: `The job's code called process.exit(${code}).`, fatal: true };
}
