/** What stands in for a job's sources and sinks in a test. */
import { withOpField, withoutDeletions } from '../../shared/batch/append-only.js';
import { Batch } from '../../shared/batch/batch.js';
import type { SinkNode, SourceNode } from '../../shared/job/plan.js';
import type { Connectors } from '../../worker/contracts/connectors.js';
import type { Sink } from '../../worker/contracts/sink.js';
import type { PartitionReader, Source } from '../../worker/contracts/source.js';

export class TestPartition {
  readonly #id: number;
  readonly #waiting: Batch[] = [];
  #pushedCount = 0;
  #ended = false;
  #wake: (() => void) | undefined;

  constructor(id: number) {
    this.#id = id;
  }

  push(record: unknown): void {
    const origin = { partition: this.#id, positions: Float64Array.of(++this.#pushedCount) };
    this.#add(Batch.ofRecords([record], { origin }));
  }

  pushWatermark(timeMs: number): void {
    this.#add(Batch.ofWatermark(timeMs));
  }

  end(): void {
    this.#ended = true;
    this.#wake?.();
  }

  /** It is restored only when all has been read, so it needs no position. */
  open(wake: () => void): PartitionReader {
    this.#wake = wake;
    return {
      poll: () => {
        const batch = this.#waiting.shift();
        return batch ? { batch, rejected: [] } : this.#ended ? 'ended' : 'empty';
      },
      position: () => null,
      close() {},
    };
  }

  #add(batch: Batch): void {
    this.#waiting.push(batch);
    this.#wake?.();
  }
}

export class TestConnectors implements Connectors {
  /** By source. */
  readonly partitions = new Map<string, TestPartition[]>();
  /** By sink. */
  readonly written = new Map<string, unknown[]>();

  createSource({ id }: SourceNode): Promise<Source> {
    const partitions = this.partitions.get(id)!;
    return Promise.resolve({
      listPartitions: () => Promise.resolve([...partitions.keys()]),
      open: (partition, _, wake) => partitions[Number(partition)]!.open(wake),
    });
  }

  createSink({ id, changelog }: SinkNode): Promise<Sink> {
    const written = this.written.get(id)!;
    return Promise.resolve({
      write(batch) {
        // A sink that writes by key is given kinds, which a list of records cannot show.
        const shown = changelog.mode === 'retract' ? withOpField(batch) : withoutDeletions(batch);
        for (const record of shown.records()) written.push(record);
        return undefined;
      },
      prepare: () => Promise.resolve(undefined),
    });
  }
}
