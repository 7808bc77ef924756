/**
 * A job's life, from submission to deletion. It takes an event and returns commands, and touches nothing itself.
 * Invariant: an attempt is stored before it is deployed, and a checkpoint before it is committed.
 */
import { type EndState, hasEnded } from '../../shared/api/job-state.js';
import type { Cause, JobStatus } from '../../shared/api/status.js';
import type { TraceFilter } from '../../shared/api/trace.js';
import { unreachable } from '../../shared/assert.js';
import type { Failure } from '../../shared/errors.js';
import { type Plan, slotCount } from '../../shared/job/plan.js';
import type { AttemptCommand, AttemptId, Deployment, SlotMessage } from '../../shared/protocol/control.js';
import { Attempt } from './attempt.js';
import { nextCheckpoint, reasonToMove, STOP_MODES } from './checkpoint-policy.js';
import type { Instant, JobCommand, JobEvent, JobRequest } from './job-events.js';
import { JobOutbox } from './job-outbox.js';
import { type Checkpoint, isLast, type JobDefinition, type JobRecord, restorePointOf } from './job-record.js';
import { endedRefusal, NO_WORKERS, refusalOf, WaitingRequests } from './job-requests.js';
import { type Candidate, type Placement, placeSlots, type WorkerPool } from './placement.js';
import { Progress } from './progress.js';
import { COORDINATOR_RESTARTED, HEALTHY_AFTER_MS, PEER_LOST, recover, WORKER_LOST, workersToUse } from './recovery.js';

/** Workers come back at about the same time. Without this wait, the first would get every slot. */
const GATHER_MS = 1000;
/** How long a request waits for a job that has no worker. */
const PATIENCE_MS = 10_000;
/** How long a cancel waits for the last counts of a job that may be stuck. */
const HALT_MS = 500;
/**
 * The first checkpoint after a restore comes early: exactly-once rows have been held up already, and until then a job
 * that began from a savepoint needs that savepoint's files.
 */
const RESUMED_CHECKPOINT_MS = 400;
const HISTORY_MAX = 20;

type Order = AttemptCommand | { type: 'cancel' } | ({ type: 'deploy' } & Omit<Deployment, keyof AttemptId>);

type Phase =
  | { name: 'backing-off' }
  | { name: 'placing' }
  | { name: 'without-workers' }
  | { name: 'gathering' }
  | { name: 'deployed'; attempt: Attempt }
  /** Its last checkpoint is committed, and is being copied for these requests. */
  | { name: 'saving'; requestIds: number[] }
  | { name: 'ended' };

export class JobMachine {
  readonly definition: JobDefinition;
  readonly progress: Progress;
  readonly #out: JobOutbox;
  readonly #requests = new WaitingRequests();
  readonly #pool: WorkerPool;
  /** Of the next attempt. It differs from the current one's while a rescale is under way. */
  #plan: Plan;
  #phase: Phase;
  #linkLosses = 0;
  #trace: TraceFilter | undefined;
  #now: Instant = { epochMs: 0, monotonicMs: 0 };

  constructor(definition: JobDefinition, record: JobRecord, plan: Plan, pool: WorkerPool) {
    this.definition = definition;
    this.#out = new JobOutbox(record);
    this.#plan = plan;
    this.#pool = pool;
    this.#phase = { name: hasEnded(record.state) ? 'ended' : 'placing' };
    this.progress = new Progress(plan, restorePointOf(definition, record)?.subtasks ?? [], record.reports);
  }

  /** It may be ahead of what is durable. */
  get record(): JobRecord {
    return this.#out.record;
  }

  get placement(): Placement {
    return this.#attempt?.placement ?? [];
  }

  get waitingFor(): JobStatus['waitingFor'] {
    if (this.#phase.name === 'backing-off') return 'back-off';
    return this.#phase.name === 'without-workers' || this.#phase.name === 'gathering' ? 'workers' : 'deployment';
  }

  get #attempt(): Attempt | undefined {
    return this.#phase.name === 'deployed' ? this.#phase.attempt : undefined;
  }

  isCurrent(worker: string, { attempt, slot }: SlotMessage): boolean {
    return this.#attempt?.number === attempt && this.placement[slot]?.worker === worker;
  }

  handle(event: JobEvent, now: Instant): JobCommand[] {
    this.#now = now;
    this.#react(event);
    if (this.#attempt) this.#steer(this.#attempt);
    if (!this.#attempt) this.#place();
    return this.#out.take();
  }

  #react(event: JobEvent): void {
    switch (event.type) {
      case 'opened':
        if (this.#phase.name === 'ended' || !this.record.deployed) return;
        return this.#fail({ code: COORDINATOR_RESTARTED, message: 'The coordinator restarted.', fatal: false });
      case 'workers-changed':
        return;
      case 'worker-lost':
        if (!this.#attempt?.workers.includes(event.worker)) return;
        return this.#fail({
          code: WORKER_LOST,
          message: `Lost worker ${event.worker}: ${event.reason}.`,
          fatal: false,
        });
      case 'slot':
        if (this.isCurrent(event.worker, event.message)) this.#onSlot(this.#attempt!, event.message);
        return;
      case 'timer':
        if (this.#out.isCurrentTimer(event.timerId)) this.#onTimer();
        return;
      case 'checkpoint-wanted':
        if (this.#attempt && this.#plan.checkpointIntervalMs !== null) this.#attempt.checkpointDue = true;
        return;
      case 'trace':
        this.#trace = event.filter ?? undefined;
        return this.#attempt && this.#tell(this.#attempt, event);
      case 'request':
        return this.#onRequest(event.requestId, event.request);
      case 'saved':
        return this.#onSaved(event);
      default:
        unreachable(event);
    }
  }

  #onTimer(): void {
    if (this.#attempt?.step === 'halting') this.#end('cancelled');
    else if (this.#attempt) this.#attempt.checkpointDue = true;
    else if (this.#phase.name !== 'without-workers') this.#enter({ name: 'placing' });
    else this.#out.answer(this.#requests.take('savepoint', 'stop'), { failure: NO_WORKERS });
  }

  #onSlot(attempt: Attempt, message: SlotMessage): void {
    switch (message.type) {
      case 'ready':
        if (attempt.slotReady(message.slot)) this.#start(attempt);
        return;
      case 'report':
        return this.progress.update(message.subtasks);
      case 'ended':
        return attempt.slotEnded(message.slot);
      case 'snapshot': {
        const checkpoint = attempt.slotSnapshotted(message.slot, message.checkpointId, message.subtasks, this.#now);
        return checkpoint && this.#commit(attempt, checkpoint);
      }
      case 'committed': {
        const checkpoint = attempt.slotCommitted(message.slot, message.checkpointId);
        return checkpoint && this.#onCommitted(attempt, checkpoint);
      }
      case 'halted':
        if (attempt.slotHalted(message.slot)) this.#end('cancelled');
        return;
      case 'failed':
        return this.#fail(message.failure);
      default:
        // Calls and traces change nothing in a job's life, and are served by the shell.
        return;
    }
  }

  #onRequest(requestId: number, request: JobRequest): void {
    const failure = refusalOf(request, this.record);
    if (failure) return this.#out.answer([requestId], { failure });
    const isOver = this.#phase.name === 'ended';
    switch (request.type) {
      case 'cancel':
        if (isOver) return this.#out.answer([requestId], { savepoint: null });
        this.#requests.add(requestId, { type: 'cancel' });
        return this.#cancel();
      case 'delete':
        this.#out.store({ deleted: true });
        this.#out.push({ type: 'erase' });
        return this.#out.answer([requestId], { savepoint: null });
      case 'savepoint':
        if (isOver) return this.#save([requestId]);
        this.#requests.add(requestId, { type: 'savepoint', afterCheckpointId: this.record.lastCheckpointId });
        break;
      case 'stop':
        if (isOver) return this.#out.answer([requestId], { savepoint: this.record.savepoints.at(-1)!.id });
        this.#out.store({ stop: request.mode });
        this.#requests.add(requestId, { type: 'stop' });
        break;
      case 'rescale':
        this.#plan = request.plan;
        this.#out.store({ parallelism: request.parallelism });
        this.#requests.add(requestId, { type: 'rescale' });
        break;
      default:
        unreachable(request);
    }
    if (this.#phase.name === 'without-workers') this.#waitForWorkers();
  }

  #cancel(): void {
    const attempt = this.#attempt;
    if (!attempt || attempt.step === 'deploying') return this.#end('cancelled');
    if (attempt.step === 'halting') return;
    attempt.beginHalt();
    this.#tell(attempt, { type: 'halt' });
    this.#out.setTimer(HALT_MS);
  }

  #place(): void {
    const phase = this.#phase.name;
    if (phase !== 'placing' && phase !== 'without-workers' && phase !== 'gathering') return;
    const candidates = this.#pool.candidates();
    const wanted = Math.min(this.record.workerCount ?? Infinity, slotCount(this.#plan));
    if (candidates.length === 0) {
      if (phase !== 'without-workers') this.#waitForWorkers();
    } else if (phase === 'placing' || candidates.length >= wanted) {
      this.#deploy(candidates);
    } else if (phase === 'without-workers') {
      this.#enter({ name: 'gathering' }, GATHER_MS);
    }
  }

  #waitForWorkers(): void {
    this.#enter({ name: 'without-workers' }, PATIENCE_MS);
    this.#out.answer(this.#requests.take('rescale'), { savepoint: null });
  }

  #deploy(candidates: Candidate[]): void {
    const plan = this.#plan;
    const slots = placeSlots(slotCount(plan), candidates, workersToUse(candidates.length, this.#linkLosses));
    const attempt = new Attempt(this.record.attempt, plan, slots, this.#now);
    const restore = restorePointOf(this.definition, this.record);
    this.progress.redeploy(plan, restore?.subtasks ?? [], slots);
    this.#out.store({ deployed: true, workerCount: attempt.workers.length });
    this.#enter({ name: 'deployed', attempt });
    this.#tell(attempt, { type: 'deploy', plan, slots, restore, trace: this.#trace });
  }

  #start(attempt: Attempt): void {
    const [restored] = this.record.checkpoints;
    this.#out.note({ committed: true });
    if (restored && isLast(restored)) return this.#close(restored);
    this.#out.store({ state: 'running', startedAt: this.record.startedAt ?? this.#now.epochMs });
    this.#tell(attempt, { type: 'start' });
    this.#scheduleCheckpoint(restored || this.definition.origin ? RESUMED_CHECKPOINT_MS : Infinity);
    this.#out.answer(this.#requests.take('rescale'), { savepoint: null });
  }

  /** Begins whatever the attempt should do next, if it is free to. */
  #steer(attempt: Attempt): void {
    const move = reasonToMove(attempt, this.#plan, this.record, this.#pool);
    if (move && (attempt.step === 'deploying' || attempt.step === 'suspended')) return this.#restart(move, 0);
    if (attempt.step !== 'between-checkpoints') return;
    const purpose = nextCheckpoint(attempt, {
      stop: this.record.stop,
      move: !!move,
      savepoint: this.#requests.wantSavepoint,
    });
    if (!purpose) return;
    const checkpointId = this.record.lastCheckpointId + 1;
    this.#out.note({ lastCheckpointId: checkpointId });
    attempt.beginCheckpoint(checkpointId, purpose, this.#now);
    this.#tell(attempt, { type: 'checkpoint', checkpointId, stop: STOP_MODES[purpose] });
    this.#scheduleCheckpoint();
  }

  #scheduleCheckpoint(withinMs = Infinity): void {
    const intervalMs = this.#plan.checkpointIntervalMs;
    if (intervalMs !== null) this.#out.setTimer(Math.min(intervalMs, withinMs));
  }

  #commit(attempt: Attempt, checkpoint: Checkpoint): void {
    const checkpoints = [checkpoint, ...this.record.checkpoints.slice(0, 1)];
    this.#out.store({ checkpoints, committed: false, checkpointsCompleted: this.record.checkpointsCompleted + 1 });
    this.#tell(attempt, { type: 'commit', checkpointId: checkpoint.id });
    this.#out.push({ type: 'sweep', record: this.record });
  }

  #onCommitted(attempt: Attempt, checkpoint: Checkpoint): void {
    const isHealthy = this.#now.monotonicMs - attempt.began.monotonicMs >= HEALTHY_AFTER_MS;
    this.#out.note({ committed: true, failures: isHealthy ? 0 : this.record.failures });
    this.#linkLosses = 0;
    if (isLast(checkpoint)) return this.#close(checkpoint);
    const requestIds = this.#requests.takeServedBy(checkpoint.id);
    if (requestIds.length > 0) this.#save(requestIds);
  }

  #close(last: Checkpoint): void {
    this.progress.settle(last.subtasks);
    const requestIds = this.#requests.take('savepoint');
    if (!this.record.stop && requestIds.length === 0) return this.#end('finished');
    this.#enter({ name: 'saving', requestIds });
    this.#save(requestIds);
  }

  #save(requestIds: number[]): void {
    this.#out.push({ type: 'save', checkpoint: this.record.checkpoints[0]!, requestIds });
  }

  #onSaved({ requestIds, result }: JobEvent & { type: 'saved' }): void {
    const closesJob = this.#phase.name === 'saving' && this.#phase.requestIds === requestIds;
    if ('failure' in result) {
      this.#out.answer(requestIds, result);
      if (closesJob) this.#fail(result.failure);
      return;
    }
    const savepoints = [...this.record.savepoints, result.savepoint].slice(-HISTORY_MAX);
    if (!this.record.deleted) this.#out.store({ savepoints });
    const served = closesJob ? [...requestIds, ...this.#requests.take('savepoint', 'stop')] : requestIds;
    if (closesJob) this.#end(this.record.checkpoints[0]!.purpose === 'finish' ? 'finished' : 'stopped');
    this.#out.answer(served, { savepoint: result.savepoint.id });
  }

  #fail(failure: Failure): void {
    if (this.#attempt?.step === 'halting') return this.#end('cancelled');
    if (this.#attempt?.step === 'snapshotting') {
      this.#out.note({ checkpointsFailed: this.record.checkpointsFailed + 1 });
    }
    const recovery = recover(failure, this.record, this.#plan, this.#linkLosses);
    if ('error' in recovery) return this.#end('failed', recovery.error);
    if (failure.code === PEER_LOST) this.#linkLosses++;
    this.#out.note(recovery.changes);
    this.#restart({ code: failure.code, message: failure.message }, recovery.delayMs);
  }

  #restart(cause: Cause, delayMs: number): void {
    const { attempt, restarts } = this.record;
    if (delayMs > 0) this.#enter({ name: 'backing-off' }, delayMs);
    else this.#enter({ name: 'placing' });
    this.#out.store({
      state: 'restarting',
      attempt: attempt + 1,
      deployed: false,
      restarts: [...restarts, { at: this.#now.epochMs, attempt, cause }].slice(-HISTORY_MAX),
    });
  }

  #end(state: EndState, error: Cause | null = null): void {
    this.#enter({ name: 'ended' });
    this.#out.store({ state, error, endedAt: this.#now.epochMs, reports: this.progress.reports });
    this.#out.answer(this.#requests.take('cancel'), { savepoint: null });
    this.#out.answer(this.#requests.take('savepoint', 'stop', 'rescale'), { failure: endedRefusal(this.record) });
    this.#out.push({ type: 'sweep', record: this.record });
  }

  /** The one way to change phase, so that no attempt or timer outlives its own. */
  #enter(phase: Phase, timerMs?: number): void {
    if (this.#attempt) this.#tell(this.#attempt, { type: 'cancel' });
    this.#phase = phase;
    if (timerMs === undefined) this.#out.clearTimer();
    else this.#out.setTimer(timerMs);
  }

  #tell(attempt: Attempt, command: Order): void {
    this.#out.send(attempt.workers, { job: this.definition.id, attempt: attempt.number, ...command });
  }
}
