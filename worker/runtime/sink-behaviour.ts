/**
 * Runs a sink through two-phase commit.
 * Invariant: a transaction is in every checkpoint from the one that prepared it until it is known to be committed.
 */
import type { Batch } from '../../shared/batch/batch.js';
import type { Sink } from '../connectors/sink.js';
import type { Effect } from '../operators/operator.js';
import type { Behaviour, SavedState } from './behaviour.js';
import type { Restored } from './restore.js';
import type { Surroundings } from './surroundings.js';

/** Stored in checkpoints. */
interface Prepared {
  checkpointId: number;
  transaction: unknown;
}

export class SinkBehaviour implements Behaviour {
  readonly #sink: Sink;
  readonly #around: Surroundings;
  /** Oldest first. Checkpoints come one at a time and each commits it all, so it stays short. */
  readonly #prepared: Prepared[];
  #unflushed = false;

  constructor(sink: Sink, around: Surroundings, restored: Restored) {
    this.#sink = sink;
    this.#around = around;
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
    this.#around.context.checkLease();
    const preparing = this.#sink.prepare(checkpointId);
    await this.#around.turns.blockOn(preparing);
    const transaction = await preparing;
    if (transaction !== undefined) this.#prepared.push({ checkpointId, transaction });
    return { data: [...this.#prepared], hasTransactions: this.#prepared.length > 0 };
  }

  async commit(checkpointId: number): Promise<void> {
    while (this.#prepared[0] && this.#prepared[0].checkpointId <= checkpointId) {
      this.#around.context.checkLease();
      await this.#sink.commit?.(this.#prepared[0].transaction);
      this.#prepared.shift();
    }
  }

  async close(): Promise<void> {
    await this.#sink.close?.();
  }

  *#call(call: () => Promise<void> | undefined): Iterable<Effect> {
    this.#around.context.checkLease();
    const wait = call();
    if (wait) yield { wait };
  }
}
