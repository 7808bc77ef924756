/** Subtask i of every node of one attempt: takes the coordinator's commands and the other slots' frames, and answers. */
import { isDeepStrictEqual } from 'node:util';
import type { TraceFilter } from '../../shared/api/trace.js';
import { type Failure, StrandlineError, toFailure } from '../../shared/errors.js';
import { type Plan, slotCount } from '../../shared/job/plan.js';
import { makesWatermarks } from '../../shared/job/watermark-makers.js';
import type { Call, CallCoordinator } from '../../shared/protocol/calls.js';
import type { AttemptCommand, RestorePoint, SlotEvent } from '../../shared/protocol/control.js';
import type { SubtaskReport } from '../../shared/protocol/report.js';
import type { SubtaskSnapshot } from '../../shared/storage/snapshot.js';
import type { Storage } from '../../shared/storage/storage.js';
import { shownWatermark } from '../../shared/time/watermark.js';
import { growingAggregates } from '../aggregates/too-large.js';
import type { Connectors } from '../contracts/connectors.js';
import type { SubtaskContext } from '../contracts/context.js';
import type { Frame, SendFrame } from '../exchange/frames.js';
import type { Progress } from '../time/progress.js';
import { Tracer } from '../trace/tracer.js';
import { ProgressBoard } from './progress-board.js';
import { Restorer } from './restore.js';
import { StateWriter } from './save.js';
import type { Stage } from './stage.js';
import type { SavedState } from './task.js';
import { Ticker } from './ticker.js';
import { Wiring } from './wiring.js';

/** The resolution of `idleAfter` and `advanceAfter`, and the longest that a combiner or a sink sits on a record. */
const TICK_MS = 100;
/** With more keyed state than this in any slot, sources that are far ahead wait for the others. */
const LARGE_STATE_BYTES = 32 * 2 ** 20;

export interface SlotParts {
  context: Omit<SubtaskContext, 'callCoordinator' | 'warn' | 'isTraced'>;
  restore: RestorePoint | null;
  trace: TraceFilter | null;
  storage: Storage;
  connectors: Connectors;
  /** Typed arrays lie outside the heap that a thread's memory limit covers, so the slot checks them itself. */
  stateBytesMax: number;
  sendFrame: SendFrame;
  tell: (event: SlotEvent) => void;
}

export class Slot {
  readonly #parts: SlotParts;
  readonly #wiring: Wiring;
  readonly #board: ProgressBoard;
  readonly #ticker: Ticker;
  readonly #tracer: Tracer;
  readonly #stateWriter: StateWriter;
  readonly #calls = new Map<number, (result: { value: unknown } | { failure: Failure }) => void>();
  #lastCallId = 0;
  #snapshots: Promise<SubtaskSnapshot>[] = [];
  #commits: Promise<void> = Promise.resolve();
  #lastReport: SubtaskReport[] = [];
  #stateBytes = 0;
  #ended = false;

  constructor(parts: SlotParts) {
    const { context, sendFrame } = parts;
    this.#parts = parts;
    this.#stateWriter = new StateWriter(context, parts.storage);
    this.#tracer = new Tracer(parts.trace, slotCount(context.plan), context.clock);
    this.#board = new ProgressBoard({
      slot: context.index,
      slotCount: slotCount(context.plan),
      clock: context.clock,
      sendFrame,
      measure: () => this.#measureProgress(),
      onNews: () => this.#wiring.chains.forEach((chain) => chain.heldBack && chain.scheduler.wake()),
    });
    const intervalsMs = context.plan.nodes.map(
      (node) => (makesWatermarks(node) && node.watermark?.intervalMs) || TICK_MS,
    );
    this.#ticker = new Ticker({
      clock: context.clock,
      tickMs: Math.min(TICK_MS, ...intervalsMs),
      tick: () => this.#tick(),
      report: () => this.#sendReport(),
      watchesClock: () => this.#stages().some(({ task }) => task.clock?.needsEveryTick),
    });
    this.#wiring = new Wiring({
      context: {
        ...context,
        callCoordinator: ((call: Call) => this.#call(call)) as CallCoordinator,
        isTraced: () => this.#tracer.filter !== null,
      },
      connectors: parts.connectors,
      restorer: new Restorer(context.plan, parts.restore, parts.storage),
      sendFrame,
      tracer: this.#tracer,
      jobProgress: () => this.#board.job,
      progressChanged: this.#board.changed,
      fail: this.fail,
      onSaved: (stage, checkpointId, state) => this.#onSaved(stage, checkpointId, state),
      onEnded: () => this.#checkEnded(),
    });
  }

  /** Restores the subtasks, and says `ready`. Never rejects. */
  deploy(): Promise<void> {
    return this.#wiring.build().then(() => this.#parts.tell({ type: 'ready' }), this.fail);
  }

  command(command: AttemptCommand): void {
    switch (command.type) {
      case 'start':
        return this.#start();
      case 'checkpoint':
        if (command.stop) this.#wiring.chains.forEach((chain) => chain.stopWallTimers());
        return this.#wiring.sources.forEach((source) => source.requestBarrier(command.checkpointId, command.stop));
      case 'commit':
        this.#commits = this.#commits.then(() => this.#commit(command.checkpointId)).catch(this.fail);
        return;
      case 'halt':
        this.#sendReport();
        return this.#parts.tell({ type: 'halted' });
      case 'trace':
        this.#tracer.filter = command.filter;
        return;
      case 'reply':
        return this.#calls.get(command.callId)?.(command.result);
    }
  }

  receive(frame: Frame): void {
    switch (frame.type) {
      case 'element': {
        const { gate, scheduler } = this.#wiring.gates.get(frame.channel.node)!;
        gate.receive(frame.channel.input, frame.element);
        return scheduler.wake();
      }
      case 'credit':
        return this.#wiring.output(frame.channel).onCredit(frame.credit);
      case 'partitions':
        return this.#wiring.sources.get(frame.node)!.onAssignment(frame.partitions, frame.last);
      case 'partitions-taken':
        return this.#wiring.sources.get(frame.node)!.onTaken();
      case 'partitions-all-taken':
        return this.#wiring.sources.get(frame.node)!.onAllTaken();
      case 'slot-progress':
        return this.#board.onSlotProgress(frame.slot, frame.progress);
      case 'job-progress':
        return this.#board.onJobProgress(frame.progress);
    }
  }

  report(): SubtaskReport[] {
    return this.#stages().map((stage) => stage.report());
  }

  get nextWallTimer(): number {
    return Math.min(...this.#wiring.chains.map((chain) => chain.nextWallTimer));
  }

  readonly fail = (error: unknown): void => {
    const { signal, log } = this.#parts.context;
    if (signal.aborted) return;
    if (!(error instanceof StrandlineError)) log.error({ err: error }, 'A subtask failed');
    this.#sendReport();
    this.#parts.tell({ type: 'failed', failure: toFailure(error) });
  };

  /** Call once the context's signal is aborted. */
  async close(): Promise<void> {
    await Promise.allSettled(this.#stages().map(async (stage) => stage.task.resources?.close()));
  }

  #stages(): Stage[] {
    return [...this.#wiring.stages.values()];
  }

  #start(): void {
    this.#ticker.start();
    this.#parts.context.signal.addEventListener('abort', () => {
      this.#ticker.stop();
      // One that sleeps until a wall timer would keep the process alive.
      for (const chain of this.#wiring.chains) chain.scheduler.wake();
    });
    this.#sendReport();
    this.#board.changed();
    for (const chain of this.#wiring.chains) chain.run(() => this.#ticker.stir()).catch(this.fail);
  }

  #tick(): void {
    for (const chain of this.#wiring.chains) chain.requestTick();
    this.#board.changed();
    if (this.#stateBytes > this.#parts.stateBytesMax)
      this.fail(stateTooLarge(this.#parts.context.plan, this.#lastReport, this.#parts.stateBytesMax));
  }

  #sendReport(): void {
    const traced = this.#tracer.take();
    if (traced) this.#parts.tell({ type: 'traced', ...traced });
    const subtasks = this.report();
    if (isDeepStrictEqual(subtasks, this.#lastReport)) return;
    this.#ticker.noteChange();
    this.#lastReport = subtasks;
    this.#stateBytes = this.#stages().reduce((bytes, { task }) => bytes + (task.state?.countedBytes ?? 0), 0);
    this.#parts.tell({ type: 'report', subtasks });
  }

  #measureProgress(): Progress {
    const held = this.#wiring.chains.filter((chain) => chain.heldBack);
    return {
      nodes: this.#stages().flatMap(({ node, task }) => (task.time ? [[node.id, task.time.progress()]] : [])),
      heldBack: held.flatMap((chain) => chain.stages.map((stage) => stage.node.id)),
      stateIsLarge: this.#stateBytes > LARGE_STATE_BYTES,
    };
  }

  #checkEnded(): void {
    if (this.#ended || !this.#stages().every((stage) => stage.state === 'ended')) return;
    this.#ended = true;
    this.#sendReport();
    this.#parts.tell({ type: 'ended' });
  }

  #onSaved(stage: Stage, checkpointId: number, state: SavedState): void {
    const snapshot = this.#snapshot(stage, checkpointId, state);
    snapshot.catch(this.fail);
    if (this.#snapshots.push(snapshot) < this.#wiring.stages.size) return;
    Promise.all(this.#snapshots).then(
      (subtasks) => this.#parts.tell({ type: 'snapshot', checkpointId, subtasks }),
      () => {}, // Reported above.
    );
    this.#snapshots = [];
  }

  async #snapshot(stage: Stage, checkpointId: number, saved: SavedState): Promise<SubtaskSnapshot> {
    const { index } = this.#parts.context;
    const { hasTransactions = false, endedPartitions = [], ...state } = saved;
    const node = stage.node.id;
    const atBarrier = {
      node,
      index,
      watermark: shownWatermark(stage.watermark),
      counts: { ...stage.counters.counts },
      hasTransactions,
      ...(endedPartitions.length > 0 && { endedPartitions }),
    };
    const roundRobin = [...this.#wiring.writers.get(node)!].flatMap(([edge, { next }]): [string, number][] =>
      next ? [[edge, next]] : [],
    );
    return { ...atBarrier, ...(await this.#stateWriter.store(node, checkpointId, { ...state, roundRobin })) };
  }

  async #commit(checkpointId: number): Promise<void> {
    await Promise.all(this.#stages().map(async (stage) => stage.task.connector?.commit(checkpointId)));
    this.#sendReport();
    this.#parts.tell({ type: 'committed', checkpointId });
  }

  #call(call: Call): Promise<unknown> {
    const callId = ++this.#lastCallId;
    return new Promise((resolve, reject) => {
      this.#calls.set(callId, (result) => {
        this.#calls.delete(callId);
        if ('value' in result) resolve(result.value);
        else reject(new StrandlineError(result.failure.code, result.failure.message, result.failure));
      });
      this.#parts.tell({ type: 'call', callId, call });
    });
  }
}

function stateTooLarge(plan: Plan, subtasks: readonly SubtaskReport[], bytesMax: number): StrandlineError {
  const largest = subtasks.reduce((a, b) => ((b.keyedState?.bytes ?? 0) > (a.keyedState?.bytes ?? 0) ? b : a));
  const sentences = [
    `The state of ${largest.node}/${largest.index} has outgrown its memory of ${Math.round(bytesMax / 2 ** 20)} MB.`,
    ...growingAggregates(plan.nodes.filter(({ id }) => id === largest.node)),
    'Raise --job-memory on the workers, add workers and parallelism, or bound the state: explain says why windows stay open, and "within" or "ttl" lets keys go.',
  ];
  return new StrandlineError('OUT_OF_MEMORY', sentences.join(' '), { fatal: true });
}
