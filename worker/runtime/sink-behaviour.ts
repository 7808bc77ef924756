/**
 * Runs a sink through two-phase commit.
 * Invariant: a transaction is in every checkpoint from the one that prepared it until it is known to be committed.
 */
import type { Batch } from '../../shared/batch/batch.js';
import type { Effect } from '../contracts/operator.js';
import type { Sink } from '../contracts/sink.js';
import type { Behaviour, SavedState } from './behaviour.js';
import type { Restored } from './restore.js';
import type { RuntimeContext } from './runtime-context.js';

/** Stored in checkpoints. */
interface Prepared {
  checkpointId: number;
  transaction: unknown;
}

export class SinkBehaviour implements Behaviour {
  readonly #sink: Sink;
  readonly #runtime: RuntimeContext;
  /** Oldest first. Checkpoints come one at a time and each commits it all, so it stays short. */
  readonly #prepared: Prepared[];
  #unflushed = false;

  constructor(sink: Sink, runtime: RuntimeContext, restored: Restored) {
    this.#sink = sink;
    this.#runtime = runtime;
    this.#prepared = restored.parts.flatMap((part) => (part.state.data as Prepared[] | undefined) ?? []);
    this.#prepared.sort((a, b) => a.checkpointId - b.checkpointId);
  }

  open(): Iterable<Effect> {
    return this.#call(() => this.#sink.start?.());
  }

  *process(batch: Batch): Iterable<Effect> {
    if (batch.length > 0) {
      this.#unflushed = true;
      yield* this.#call(() => this.#sink.write(batch));
    }
    yield { out: batch };
  }

  onPause(): Iterable<Effect> {
    return this.#unflushed ? this.onTick() : [];
  }

  onTick(): Iterable<Effect> {
    this.#unflushed = false;
    return this.#call(() => this.#sink.flush?.());
  }

  async save(checkpointId: number): Promise<SavedState> {
    this.#runtime.context.checkLease();
    const preparing = this.#sink.prepare(checkpointId);
    await this.#runtime.scheduler.blockOn(preparing);
    const transaction = await preparing;
    if (transaction !== undefined) this.#prepared.push({ checkpointId, transaction });
    return { data: [...this.#prepared], hasTransactions: this.#prepared.length > 0 };
  }

  async commit(checkpointId: number): Promise<void> {
    while (this.#prepared[0] && this.#prepared[0].checkpointId <= checkpointId) {
      this.#runtime.context.checkLease();
      await this.#sink.commit?.(this.#prepared[0].transaction);
      this.#prepared.shift();
    }
  }

  async close(): Promise<void> {
    await this.#sink.close?.();
  }

  *#call(call: () => Promise<void> | undefined): Iterable<Effect> {
    this.#runtime.context.checkLease();
    const wait = call();
    if (wait) yield { wait };
  }
}
