/**
 * Makes one subtask's watermarks, for a source or a `watermark` step: a generator for each tracker, the options of
 * `watermark`, and the minimum over the trackers.
 */
import { Batch } from '../../shared/batch/batch.js';
import { type Marks, NO_MARKS } from '../../shared/batch/marks.js';
import { type Rejection, setAside } from '../../shared/batch/rejection.js';
import type { Clock } from '../../shared/clock.js';
import { watermarkThresholds } from '../../shared/job/plan-thresholds.js';
import type { WatermarkSpec } from '../../shared/job/specs.js';
import type { WatermarkMaker } from '../../shared/job/watermark-makers.js';
import { DISORDER_BUCKETS, measureDisorder } from '../../shared/time/disorder.js';
import { everyWatermark, type Thresholds } from '../../shared/time/thresholds.js';
import { FINAL_WATERMARK, NO_WATERMARK } from '../../shared/time/watermark.js';
import type { SubtaskContext } from '../contracts/context.js';
import type { Effect, IdleMark } from '../contracts/operator.js';
import { ArrivalClock } from './arrival-clock.js';
import { createCustomGenerator } from './custom-generator.js';
import type { TimeReader } from './event-times.js';
import { createGenerator, type WatermarkGenerator } from './generators.js';
import type { NodeProgress } from './progress.js';
import { arrivalStamp, createStamp, createTimeReader, splitLate, type Stamp } from './stamp.js';
import { stampsOf } from './trace-stamps.js';
import { type ValveInput, WatermarkValve } from './valve.js';
import { type SavedTracker, WatermarkTracker } from './watermark-tracker.js';

export class WatermarkAssigner {
  readonly #name: string;
  readonly #isTraced: () => boolean;
  readonly #spec: WatermarkSpec | undefined;
  readonly #stamp: Stamp;
  readonly #createTimeReader: (saved: SavedTracker | undefined) => TimeReader | undefined;
  readonly #createGenerator: (saved: SavedTracker | undefined) => WatermarkGenerator;
  readonly #nextThreshold: Thresholds;
  readonly #freeTimeMs: () => number;
  readonly #valve = new WatermarkValve('at-once');
  readonly #trackers: WatermarkTracker[] = [];
  readonly #disorder = new Float64Array(DISORDER_BUCKETS);
  readonly #clock: Clock;
  /**
   * Under `time: arrival`. Its input keeps the subtask from going idle, even with no partition: no receiver's watermark
   * can then pass this clock, whatever the other workers' say, and make its records late.
   */
  readonly #arrival: { clock: ArrivalClock; input: ValveInput } | undefined;
  #moreTrackersMayCome = true;
  #nextEmitMs: number;
  #announcedIdle = false;
  /** Under `advanceAfter`, while the whole node is quiet: where time has got to, and when. */
  #advanced: { watermark: number; atMs: number } | undefined;

  /** `freeTimeMs` is a clock that stands still under backpressure, which must never pass for silence. */
  constructor(node: WatermarkMaker, context: SubtaskContext, freeTimeMs: () => number) {
    this.#name = `${node.id}/${context.index}`;
    this.#isTraced = context.isTraced;
    this.#spec = node.watermark;
    if (node.watermark?.type === 'arrival')
      this.#arrival = { clock: new ArrivalClock(context), input: this.#valve.addInput() };
    this.#stamp = this.#arrival ? arrivalStamp(this.#arrival.clock) : createStamp(node, context);
    this.#createTimeReader = (saved) => createTimeReader(node, context, saved);
    this.#createGenerator = (saved) =>
      createGenerator(node.watermark, () => createCustomGenerator(context.code.of(node.id), saved?.generator));
    this.#nextThreshold = node.watermark?.strict ? everyWatermark : watermarkThresholds(context.plan, node.id);
    this.#freeTimeMs = freeTimeMs;
    this.#clock = context.clock;
    this.#nextEmitMs = context.clock.monotonicMs() + (node.watermark?.intervalMs ?? 0);
  }

  /** Whether its watermark or its idleness may change with no input. */
  get watchesClock(): boolean {
    const { intervalMs, advanceAfterMs, idleAfterMs } = this.#spec ?? {};
    if (this.#valve.state === 'ended') return false;
    if (this.#arrival) return true;
    return !!intervalMs || advanceAfterMs !== undefined || (idleAfterMs !== undefined && !this.#announcedIdle);
  }

  /** Call `settle` afterwards. */
  addTracker(saved?: SavedTracker): WatermarkTracker {
    const input = this.#valve.addInput(saved?.watermark, saved?.ended ? 'ended' : 'active');
    const tracker = new WatermarkTracker(this.#createGenerator(saved), input, this.#createTimeReader(saved), saved);
    this.#trackers.push(tracker);
    if (saved) this.restoreArrival([saved.watermark]);
    return tracker;
  }

  expectNoMoreTrackers(): void {
    this.#moreTrackersMayCome = false;
    this.#valve.expectNoMoreInputs();
  }

  /** Passes on whatever changes to the trackers have done to the watermark and to idleness. */
  *settle({ holds = false } = {}): Iterable<Effect> {
    if (this.#arrival && !this.#moreTrackersMayCome && this.#trackers.every(({ input }) => input.state === 'ended'))
      this.#valve.end(this.#arrival.input);
    const watermark = this.#valve.recompute();
    // Receivers ignore an idle channel's watermarks, the final one aside.
    if (this.#valve.state === 'active' || (watermark !== undefined && watermark !== FINAL_WATERMARK)) {
      yield* this.#announce({ idle: false, holds });
    }
    if (watermark !== undefined) yield { out: Batch.ofWatermark(watermark) };
    if (this.#valve.state === 'idle') yield* this.#announce({ idle: true });
  }

  /** `unreadable` are the records among the batch's that its format could not read. */
  *accept(tracker: WatermarkTracker, records: Batch, unreadable: readonly Rejection[] = []): Iterable<Effect> {
    if (records.length + unreadable.length === 0) return;
    tracker.heardFrom();
    this.#advanced = undefined;
    yield* this.setIdle(tracker, { idle: false });
    if (records.length > 0) yield* this.#timed(tracker, records, unreadable);
    else yield { rejected: unreadable };
  }

  *#timed(tracker: WatermarkTracker, records: Batch, unreadable: readonly Rejection[]): Iterable<Effect> {
    const stamped = this.#stamp(records, tracker.timeReader);
    const screened = setAside(stamped.kept, tracker.generator.screen?.(stamped.kept) ?? []);
    const rejected = unreadable.concat(stamped.rejected, screened.rejected);
    if (rejected.length > 0) yield { rejected: rejected.sort((a, b) => (a.position ?? 0) - (b.position ?? 0)) };
    const { kept } = screened;
    if (kept.times && kept.length > 0) yield* this.#watermarked(tracker, kept, kept.times);
    else yield { out: kept };
  }

  *#watermarked(tracker: WatermarkTracker, batch: Batch, times: Float64Array): Iterable<Effect> {
    const { highestTime, generated: before } = tracker;
    const isTraced = this.#isTraced();
    tracker.highestTime = measureDisorder(this.#disorder, times, highestTime);
    const generated = tracker.generator.observe(batch, before, isTraced ? everyWatermark : this.#nextThreshold);
    tracker.generated = generated.values.at(-1) ?? before;
    const sent: Marks = this.#spec?.intervalMs && !tracker.generator.periodic ? NO_MARKS : generated;
    const stamps = isTraced ? stampsOf(this.#name, times, { highestTime, watermark: before }, generated) : undefined;
    const marked = batch.with({ marks: this.#valve.advance(tracker.input, sent), stamps });
    if (!this.#spec?.strict) {
      yield { out: marked };
      return;
    }
    const { late, onTime } = splitLate(times, before, generated);
    yield { out: marked.select(onTime) };
    if (late.length > 0) yield { late: marked.select(late) };
  }

  setStarved(tracker: WatermarkTracker, starved: boolean): void {
    tracker.setStarved(starved, this.#freeTimeMs());
  }

  *setIdle(tracker: WatermarkTracker, { idle, holds }: IdleMark): Iterable<Effect> {
    if (tracker.input.state !== (idle ? 'active' : 'idle')) return;
    this.#valve.raise(tracker.input, tracker.generated);
    this.#valve.setIdle(tracker.input, idle);
    yield* this.settle({ holds });
  }

  /** For a watermark that a test has pushed. */
  *raise(tracker: WatermarkTracker, watermark: number): Iterable<Effect> {
    tracker.generated = Math.max(tracker.generated, watermark);
    this.#valve.raise(tracker.input, tracker.generated);
    yield* this.settle();
  }

  *end(tracker: WatermarkTracker): Iterable<Effect> {
    tracker.askPeriodic();
    this.#valve.raise(tracker.input, tracker.generated);
    if (this.#spec?.intervalMs) yield* this.settle();
    this.#valve.end(tracker.input);
    yield* this.settle();
  }

  /** Ends time at once, even for idle trackers. */
  *endAll(): Iterable<Effect> {
    for (const tracker of this.#trackers) this.#valve.end(tracker.input);
    yield* this.settle();
  }

  *#emitGenerated(): Iterable<Effect> {
    for (const tracker of this.#trackers) this.#valve.raise(tracker.input, tracker.generated);
    yield* this.settle();
  }

  *#followClock(clock: ArrivalClock, own: ValveInput): Iterable<Effect> {
    const watermark = clock.nowMs() - 1;
    this.#valve.raise(own, watermark);
    for (const tracker of this.#trackers) if (tracker.input.state !== 'ended') tracker.generated = watermark;
    yield* this.#emitGenerated();
  }

  /** For arrival time, `interval`, `idleAfter` and `advanceAfter`. `whole` is the progress of all the node's subtasks together. */
  *tick(whole: NodeProgress | undefined): Iterable<Effect> {
    if (this.#arrival) yield* this.#followClock(this.#arrival.clock, this.#arrival.input);
    if (this.#spec?.intervalMs && this.#clock.monotonicMs() >= this.#nextEmitMs) {
      this.#nextEmitMs = Math.max(this.#nextEmitMs + this.#spec.intervalMs, this.#clock.monotonicMs());
      for (const tracker of this.#trackers) tracker.askPeriodic();
      yield* this.#emitGenerated();
    }
    const nowMs = this.#freeTimeMs();
    const idleAfterMs = this.#spec?.idleAfterMs;
    if (idleAfterMs !== undefined) {
      for (const tracker of this.#trackers)
        if (tracker.quietMs(nowMs) > idleAfterMs) yield* this.setIdle(tracker, { idle: true });
    }
    if (whole?.quiet && whole.highest !== NO_WATERMARK && this.#isQuiet(nowMs)) yield* this.#advance(whole, nowMs);
    else this.#advanced = undefined;
  }

  *#advance(whole: NodeProgress, nowMs: number): Iterable<Effect> {
    const reached = whole.lowest === Infinity ? whole.highest : whole.lowest;
    const last = this.#advanced ?? { watermark: reached, atMs: nowMs };
    this.#advanced = { watermark: Math.max(reached, last.watermark + nowMs - last.atMs), atMs: nowMs };
    for (const tracker of this.#trackers) {
      if (tracker.input.state !== 'ended')
        tracker.generated = Math.max(tracker.generated, Math.floor(this.#advanced.watermark));
    }
    yield* this.#emitGenerated();
  }

  #isQuiet(nowMs: number): boolean {
    const afterMs = this.#spec?.advanceAfterMs;
    if (afterMs === undefined) return false;
    return this.#trackers.every((tracker) => tracker.input.state === 'ended' || tracker.quietMs(nowMs) >= afterMs);
  }

  *#announce(mark: IdleMark): Iterable<Effect> {
    if (mark.idle === this.#announcedIdle) return;
    this.#announcedIdle = mark.idle;
    yield mark;
  }

  /** `hasBacklog` says whether a tracker has data waiting to be read. */
  progress(hasBacklog: (tracker: WatermarkTracker) => boolean): NodeProgress {
    const progress = { lowest: Infinity, lowestBusy: Infinity, highest: NO_WATERMARK };
    for (const tracker of this.#trackers) {
      const { watermark, state } = tracker.input;
      progress.highest = Math.max(progress.highest, watermark);
      if (state !== 'active') continue;
      if (watermark !== NO_WATERMARK) progress.lowest = Math.min(progress.lowest, watermark);
      if (hasBacklog(tracker)) progress.lowestBusy = Math.min(progress.lowestBusy, watermark);
    }
    return { ...progress, quiet: this.#isQuiet(this.#freeTimeMs()) };
  }

  /** Arrival time starts above these watermarks from before a restore, whatever the wall clock says. */
  restoreArrival(watermarks: readonly number[]): void {
    for (const watermark of watermarks) if (watermark !== FINAL_WATERMARK) this.#arrival?.clock.stayAbove(watermark);
  }

  restoreDisorder(histogram: readonly number[]): void {
    this.#disorder.set(histogram);
  }

  disorder(): number[] {
    return Array.from(this.#disorder.subarray(0, this.#disorder.findLastIndex((count) => count > 0) + 1));
  }
}
