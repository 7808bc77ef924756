/** Runs a job document on the real runtime and a manual clock, with sources that a test feeds and sinks that it reads. */
import { Batch } from '../../shared/batch/batch.js';
import { planJob } from '../../shared/job/plan-job.js';
import { ManualClock } from '../../shared/manual-clock.js';
import { MemoryStorage } from '../../shared/storage/memory-storage.js';
import { LocalJob } from '../../worker/host/local-job.js';

class ScriptedPartition {
  batches = [];
  ended = false;
  /** What a reader says when it has read everything. */
  atEnd = 'empty';
  wake = () => {};
}

export class ScriptedJob {
  clock = new ManualClock(Date.UTC(2026, 0, 1));
  storage = new MemoryStorage();
  /** By sink, the committed rows if its delivery is exactly-once, else all that were written. */
  rows = {};
  openReaders = 0;
  mostOpenReaders = 0;
  #partitions = new Map();
  #committed = new Set();
  #stall;
  #freezes = new Map();
  #attempt = 0;

  /** Sources are of type `http`. `source` is merged into each of their connectors. */
  constructor(document, source = {}) {
    this.document = document;
    this.source = source;
  }

  static async start(document, source) {
    return new ScriptedJob(document, source).start();
  }

  async start({ restore, parallelism } = {}) {
    await this.job?.cancel();
    const { clock, storage } = this;
    const connectors = {
      createSource: async (node) => this.#createSource(node),
      createSink: async (node, context) => this.#createSink(node, context),
    };
    const plan = planJob({ name: 'scripted', ...this.document }, { parallelism });
    this.job = new LocalJob(plan, {
      connectors,
      clock,
      storage,
      restore,
      attempt: ++this.#attempt,
      encodeFrames: true,
    });
    await this.pass(0);
    return this;
  }

  /** A partition is a number, or `<source>/<number>` for any source but the first. */
  partition(name) {
    const key = typeof name === 'number' ? `${Object.keys(this.document.sources)[0]}/${name}` : name;
    if (!this.#partitions.has(key)) this.#partitions.set(key, new ScriptedPartition());
    return this.#partitions.get(key);
  }

  /** Queues one batch. A bare number stands for a record with that time. */
  queue(name, ...records) {
    const partition = this.partition(name);
    partition.batches.push(records.map((record) => (typeof record === 'number' ? { key: 'a', ts: record } : record)));
    partition.wake();
  }

  /** Queues one batch, and lets one tick pass, by which everything it causes has happened. */
  async send(name, ...records) {
    this.queue(name, ...records);
    await this.pass(100);
  }

  async end(...names) {
    for (const partition of names.map((name) => this.partition(name))) {
      partition.ended = true;
      partition.wake();
    }
    await this.pass(100);
  }

  async pass(durationMs) {
    await this.clock.advance(durationMs);
    if (this.job.error) throw this.job.error;
  }

  async checkpoint(stop) {
    const point = this.job.checkpoint(stop);
    await this.pass(0);
    return point;
  }

  /** Makes every sink's writes hang, and returns what lets them go on. */
  stallSinks() {
    let release;
    this.#stall = new Promise((resolve) => (release = resolve));
    return () => release((this.#stall = undefined));
  }

  /** From the next tick, holds up the chains of one slot that end in a sink, and returns what lets them go on. */
  freezeSlot(index) {
    let release;
    this.#freezes.set(index, new Promise((resolve) => (release = resolve)));
    return () => release(this.#freezes.delete(index));
  }

  subtasks(node) {
    return this.job.report().filter((subtask) => subtask.node === node);
  }

  watermarks(node) {
    return this.subtasks(node).map((subtask) => subtask.watermark);
  }

  count(node, name) {
    return this.subtasks(node).reduce((sum, subtask) => sum + subtask[name], 0);
  }

  #createSource(node) {
    return {
      listPartitions: async () => Array.from({ length: node.connector.partitions }, (_, id) => id),
      open: (id, position = 0, wake) => {
        const partition = this.partition(`${node.id}/${id}`);
        partition.wake = wake;
        this.mostOpenReaders = Math.max(this.mostOpenReaders, ++this.openReaders);
        return {
          poll() {
            if (position === partition.batches.length) return partition.ended ? 'ended' : partition.atEnd;
            return { batch: Batch.ofRecords(partition.batches[position++]), rejected: [] };
          },
          position: () => position,
          seal() {},
          close: () => this.openReaders--,
        };
      },
      ...this.source,
    };
  }

  #createSink(node, { attempt, index }) {
    const visible = (this.rows[node.id] ??= []);
    const written = node.delivery === 'exactly-once' ? [] : visible;
    return {
      write: (batch) => {
        for (const record of batch.records()) written.push(record);
        return this.#stall;
      },
      flush: () => this.#freezes.get(index),
      prepare: async (id) =>
        written === visible ? undefined : { id: `${node.id}/${attempt}/${index}/${id}`, rows: written.splice(0) },
      commit: async ({ id, rows }) => {
        if (!this.#committed.has(id)) visible.push(...rows);
        this.#committed.add(id);
      },
    };
  }
}

export function timedSource(partitions, watermark = {}) {
  return { type: 'http', partitions, time: { field: 'ts' }, watermark: { type: 'monotonic', ...watermark } };
}

/** Counts by key in windows of ten seconds, with results in the sink `out` and late records in `tooLate`. */
export function countingJob({
  parallelism = 2,
  partitions = 2,
  watermark,
  delivery = 'at-least-once',
  ...window
} = {}) {
  return {
    parallelism,
    sources: { events: timedSource(partitions, watermark) },
    steps: {
      counts: {
        type: 'window',
        input: 'events',
        key: 'key',
        window: { type: 'tumbling', size: '10s' },
        aggregates: { n: 'count()' },
        ...window,
      },
    },
    sinks: {
      out: { type: 'results', input: 'counts', delivery },
      tooLate: { type: 'results', input: 'counts.late', delivery },
    },
  };
}

export function counted(windowStart, n, key = 'a') {
  return { key, windowStart, windowEnd: windowStart + 10_000, n };
}

/** The same job, with its watermarks made by a step instead of the source. */
export function withStep(job, watermark = {}) {
  const events = { ...job.sources.events, watermark: undefined };
  const stamped = { type: 'watermark', input: 'events', watermark: { type: 'monotonic', ...watermark } };
  return { ...job, sources: { events }, steps: { stamped, counts: { ...job.steps.counts, input: 'stamped' } } };
}
