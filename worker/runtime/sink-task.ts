/**
 * Runs a sink through two-phase commit.
 * Invariant: a transaction is in every checkpoint from the one that prepared it until it is known to be committed.
 */
import { withOpField } from '../../shared/batch/append-only.js';
import type { Batch } from '../../shared/batch/batch.js';
import { hasField } from '../../shared/batch/fields.js';
import { OP_FIELD } from '../../shared/batch/row-kinds.js';
import { sinkKind } from '../../shared/job/connectors/specs.js';
import type { SinkNode } from '../../shared/job/plan.js';
import type { SubtaskReport } from '../../shared/protocol/report.js';
import type { Effect, HoldsResources, IdleMark } from '../contracts/operator.js';
import type { Sink } from '../contracts/sink.js';
import type { Restored } from './restore.js';
import type { RuntimeContext } from './runtime-context.js';
import type { KeepsState, RunsConnector, SavedState, TakesInput, Task, WatchesClock } from './task.js';

/** Stored in checkpoints. */
interface Prepared {
  checkpointId: number;
  transaction: unknown;
}

const OP_TAKEN = `Its records have a field "${OP_FIELD}" of their own, which is replaced by "insert" or "delete". Rename it in a map step.`;

export function sinkTask(node: SinkNode, sink: Sink, runtime: RuntimeContext, restored: Restored): Task {
  const task = new SinkTask(node, sink, runtime, restored);
  return { input: task, state: task, clock: task, connector: task, resources: task };
}

class SinkTask implements TakesInput, KeepsState, WatchesClock, RunsConnector, HoldsResources {
  readonly needsEveryTick = false;
  /** It can only append, so each row of an updating stream must say what it does. */
  readonly #marksRows: boolean;
  readonly #sink: Sink;
  readonly #runtime: RuntimeContext;
  /** Oldest first. Checkpoints come one at a time and each commits it all, so it stays short. */
  readonly #prepared: Prepared[];
  #unflushed = false;

  constructor(node: SinkNode, sink: Sink, runtime: RuntimeContext, restored: Restored) {
    const { writesByKey, blind } = sinkKind(node.connector);
    this.#marksRows = node.changelog.mode === 'retract' && writesByKey === 'never' && !blind;
    this.#sink = sink;
    this.#runtime = runtime;
    this.#prepared = restored.parts.flatMap((part) => (part.state.data as Prepared[] | undefined) ?? []);
    this.#prepared.sort((a, b) => a.checkpointId - b.checkpointId);
  }

  deploy(): Promise<void> {
    return this.commit(Infinity);
  }

  open(): Iterable<Effect> {
    return this.#call(() => this.#sink.start?.());
  }

  *process(batch: Batch): Iterable<Effect> {
    if (batch.length > 0) {
      this.#unflushed = true;
      if (this.#marksRows && hasField(batch, OP_FIELD)) this.#runtime.context.warn(OP_TAKEN);
      yield* this.#call(() => this.#sink.write(this.#marksRows ? withOpField(batch) : batch));
    }
    yield { out: batch };
  }

  onIdle(mark: IdleMark): Iterable<Effect> {
    return [mark];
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

  describe(): Partial<SubtaskReport> {
    return {};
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
