/** Drives the real runtime by hand. Each call returns once nothing more can happen without another. */
import { setTimeout as sleep } from 'node:timers/promises';
import type { Rejection } from '../../shared/batch/rejected-record.js';
import { postedLogOf } from '../../shared/job/connectors/logs.js';
import type { Plan } from '../../shared/job/plan.js';
import type { Duration } from '../../shared/job/schema/options.js';
import { ManualClock } from '../../shared/manual-clock.js';
import type { RestorePoint } from '../../shared/protocol/control.js';
import { suggest } from '../../shared/spelling.js';
import { MemoryStorage } from '../../shared/storage/memory-storage.js';
import { parseDuration } from '../../shared/time/duration.js';
import { EVENT_TIME_MAX_MS } from '../../shared/time/watermark.js';
import { LocalJob } from '../../worker/host/local-job.js';
import { misuse } from '../graph.js';
import type { TestOptions, TestRun, TestTarget } from './types.js';
import { TestConnectors, TestPartition } from './connectors.js';
import { planForTest, REJECTED_SINK, type TestedJob } from './test-plan.js';

/** The runtime ticks ten times a second. A longer stretch than this is crossed in leaps, which stop at wall timers. */
const TICKED_MS_MAX = 10_000;
const LEAPS = 100;

export class LocalTestRun implements TestRun {
  readonly #tested: TestedJob;
  readonly #clock: ManualClock;
  readonly #connectors = new TestConnectors();
  readonly #storage = new MemoryStorage();
  #parallelism: number | undefined;
  #attempt = 0;
  #job: LocalJob;
  #ended = false;

  constructor(tested: TestedJob, options: TestOptions) {
    this.#tested = tested;
    this.#clock = new ManualClock(Number(options.now ?? Date.now()));
    this.#parallelism = options.parallelism;
    const plan = planForTest(tested.document, options.parallelism);
    for (const node of plan.nodes) {
      if (node.type === 'sink') this.#connectors.written.set(node.id, []);
      if (node.type !== 'source') continue;
      const length = options.partitions ?? postedLogOf(node)?.partitions ?? 1;
      this.#connectors.partitions.set(
        node.id,
        Array.from({ length }, (_, id) => new TestPartition(id)),
      );
    }
    this.#job = this.#start(plan);
  }

  async push(record: unknown, target: TestTarget = {}): Promise<void> {
    this.#partitionsOf({ partition: 0, ...target })[0]!.push(record);
    await this.settle();
  }

  async pushAll(records: Iterable<unknown>, target?: TestTarget): Promise<void> {
    for (const record of records) await this.push(record, target);
  }

  async pushWatermark(time: number | Date, target?: TestTarget): Promise<void> {
    if (!(Math.abs(Number(time)) <= EVENT_TIME_MAX_MS))
      throw misuse('A watermark is epoch milliseconds or a Date. To end time, call end().');
    const targets = target ? [target] : [...this.#connectors.partitions.keys()].map((source) => ({ source }));
    for (const partition of targets.flatMap((each) => this.#partitionsOf(each)))
      partition.pushWatermark(Math.floor(Number(time)));
    await this.settle();
  }

  async advanceClock(duration: Duration): Promise<void> {
    const totalMs = parseDuration(duration);
    if (totalMs < 0) throw misuse('The clock cannot go back.');
    const leapMs = Math.floor(Math.max(0, totalMs - TICKED_MS_MAX) / LEAPS);
    for (let leftMs = leapMs * LEAPS; leftMs > 0;) {
      const stepMs = Math.min(leapMs, leftMs, Math.max(1, this.#job.nextWallTimer - this.#clock.nowMs()));
      this.#clock.leap(stepMs);
      leftMs -= stepMs;
      await this.settle();
    }
    await this.#clock.advance(totalMs - leapMs * LEAPS);
    await this.settle();
  }

  async restart({ parallelism = this.#parallelism } = {}): Promise<void> {
    const plan = planForTest(this.#tested.document, parallelism);
    const restore = await this.#drive(this.#job.checkpoint());
    await this.#job.cancel();
    this.#parallelism = parallelism;
    this.#job = this.#start(plan, restore);
    await this.settle();
  }

  async end(): Promise<void> {
    if (this.#ended) return;
    this.#ended = true;
    for (const partition of [...this.#connectors.partitions.values()].flat()) partition.end();
    await this.#drive(this.#job.finish());
  }

  output<T>(sink?: string): T[] {
    return [...this.#written(sink)] as T[];
  }

  take<T>(sink?: string): T[] {
    return this.#written(sink).splice(0) as T[];
  }

  rejected(): Rejection[] {
    return this.output(REJECTED_SINK);
  }

  watermark(node: string): number | null {
    const reports = this.#job.report().filter((report) => report.node !== REJECTED_SINK);
    const id = choose(node, [...new Set(reports.map((report) => report.node))], 'node');
    const watermarks = reports.filter((report) => report.node === id).map(({ watermark }) => watermark);
    return watermarks.includes(null) ? null : Math.min(...(watermarks as number[]));
  }

  /** Throws if the job has failed. */
  async settle(): Promise<void> {
    for (;;) {
      await this.#clock.advance(0);
      if (this.#job.error) throw this.#job.error;
      // Only a `mapAsync` call can hold a subtask now, and that takes real time.
      if (!this.#job.report().some(({ backpressured }) => backpressured)) return;
      await sleep(1);
    }
  }

  async #drive<T>(work: Promise<T>): Promise<T> {
    let isDone = false;
    void Promise.allSettled([work]).then(() => (isDone = true));
    while (!isDone) await this.settle();
    return work;
  }

  #start(plan: Plan, restore?: RestorePoint): LocalJob {
    const parts = {
      connectors: this.#connectors,
      clock: this.#clock,
      storage: this.#storage,
      code: this.#tested.loaded,
    };
    return new LocalJob(plan, { ...parts, restore, attempt: ++this.#attempt, encodeFrames: true });
  }

  #partitionsOf({ source, partition }: TestTarget): TestPartition[] {
    if (this.#ended) throw misuse('The input has ended, so nothing more can be pushed.');
    const all = this.#connectors.partitions.get(choose(source, [...this.#connectors.partitions.keys()], 'source'))!;
    if (partition === undefined) return all;
    if (!all[partition])
      throw misuse(`There is no partition ${partition}. Give testJob() the option { partitions: ${partition + 1} }.`);
    return [all[partition]];
  }

  #written(sink: string | undefined): unknown[] {
    const sinks = [...this.#connectors.written.keys()].filter((id) => id !== REJECTED_SINK);
    return this.#connectors.written.get(sink === REJECTED_SINK ? sink : choose(sink, sinks, 'sink'))!;
  }
}

/** An id may be left out where there is only one. */
function choose(id: string | undefined, ids: string[], kind: string): string {
  if (id === undefined ? ids.length === 1 : ids.includes(id)) return id ?? ids[0]!;
  const cause = id === undefined ? `Say which ${kind} you mean.` : `There is no ${kind} "${id}".`;
  throw misuse(`${cause} ${suggest(id ?? '', ids, `${kind}s`)}`);
}
