/**
 * The `generator` source: made-up records `{ id, key, value, ts }`, for trying things out and for benchmarks.
 * Invariant: a record depends on its id, the seed and the first record's time alone, so any reader can make it again.
 */
import { Batch, type PartitionId } from '../../shared/batch/batch.js';
import { type Column, numberColumn, type TextColumn, textColumn } from '../../shared/batch/column.js';
import type { Cancel, Clock } from '../../shared/clock.js';
import type { SourceNodeOf } from '../contracts/connectors.js';
import type { ConnectorContext } from '../contracts/context.js';
import type { PartitionReader, Polled, Source } from '../contracts/source.js';

/** Without `rate`, time starts here and each record takes a millisecond. */
const FIXED_START_MS = Date.UTC(2020, 0, 1);
const VALUE_COUNT = 100;
/** Waking more often than this would only make batches smaller. */
const WAIT_MIN_MS = 5;
const KEY_PREFIX = 'k'.charCodeAt(0);
const DIGIT_ZERO = '0'.charCodeAt(0);

interface Position {
  nextId: number;
  /** When record 0 was due. */
  startMs: number;
}

export function createGeneratorSource(node: SourceNodeOf<'generator'>, { clock }: ConnectorContext): Source<Position> {
  const { partitions, rate } = node.connector;
  const startMs = rate === undefined ? FIXED_START_MS : clock.nowMs();
  const startOf = (partition: PartitionId): Position => ({ nextId: Number(partition), startMs });
  return {
    listPartitions: () => Promise.resolve(Array.from({ length: partitions }, (_, partition) => partition)),
    startOf: (ids) => Promise.resolve(ids.map(startOf)),
    open: (id, position, wake) => new GeneratorReader(node, position ?? startOf(id), clock, wake),
  };
}

/** Partition p makes the ids p, p + partitions, and so on. With `rate` it is like a log that fills as time passes. */
class GeneratorReader implements PartitionReader<Position> {
  readonly #node: SourceNodeOf<'generator'>;
  readonly #startMs: number;
  readonly #msPerId: number;
  readonly #clock: Clock;
  readonly #wake: () => void;
  #nextId: number;
  #cancelWait: Cancel | undefined;

  constructor(node: SourceNodeOf<'generator'>, position: Position, clock: Clock, wake: () => void) {
    this.#node = node;
    this.#nextId = position.nextId;
    this.#startMs = position.startMs;
    this.#msPerId = 1000 / (node.connector.rate ?? 1000);
    this.#clock = clock;
    this.#wake = wake;
  }

  poll(rowsWanted: number): Polled {
    const { count = Infinity, partitions, rate } = this.#node.connector;
    if (this.#nextId >= count) return 'ended';
    const elapsedMs = rate === undefined ? Infinity : this.#clock.nowMs() - this.#startMs;
    const endId = Math.min(count, Math.floor(elapsedMs / this.#msPerId) + 1);
    if (this.#nextId >= endId) {
      this.#cancelWait?.();
      this.#cancelWait = this.#clock.after(Math.max(WAIT_MIN_MS, this.#nextId * this.#msPerId - elapsedMs), this.#wake);
      return 'pending';
    }
    const ids = sequence(
      this.#nextId,
      partitions,
      Math.min(rowsWanted, Math.ceil((endId - this.#nextId) / partitions)),
    );
    this.#nextId += ids.length * partitions;
    return { batch: this.#batchOf(ids), rejected: [] };
  }

  position(): Position {
    return { nextId: this.#nextId, startMs: this.#startMs };
  }

  close(): void {
    this.#cancelWait?.();
  }

  #batchOf(ids: Float64Array): Batch {
    const { fields, connector } = this.#node;
    const { seed, keys, disorderMs, partitions } = connector;
    const draw = (stream: number, bound: number): Float64Array => randomBelow(ids, mix(mix(seed) + stream), bound);
    const makers: Record<string, () => Column> = {
      id: () => numberColumn(ids),
      key: () => keyColumn(draw(1, keys), String(keys - 1).length),
      value: () => numberColumn(draw(2, VALUE_COUNT)),
      ts: () => numberColumn(timesOf(ids, this.#startMs, this.#msPerId, draw(3, disorderMs + 1))),
    };
    const columns = Object.entries(makers)
      .filter(([name]) => fields === 'all' || fields.includes(name))
      .map(([name, make]) => [name, make()] as const);
    return Batch.ofColumns(ids.length, columns, { origin: { partition: ids[0]! % partitions, positions: ids } });
  }
}

function sequence(first: number, step: number, length: number): Float64Array {
  const values = new Float64Array(length);
  for (let row = 0; row < length; row++) values[row] = first + row * step;
  return values;
}

/** The finalizer of MurmurHash3. */
function mix(bits: number): number {
  bits = Math.imul(bits ^ (bits >>> 16), 0x85ebca6b);
  bits = Math.imul(bits ^ (bits >>> 13), 0xc2b2ae35);
  return bits ^ (bits >>> 16);
}

/** For each id, a whole number from 0 to `bound` − 1. */
function randomBelow(ids: Float64Array, salt: number, bound: number): Float64Array {
  const values = new Float64Array(ids.length);
  const scale = bound / 2 ** 32;
  for (let row = 0; row < ids.length; row++) {
    const bits = mix((Math.imul(ids[row]!, 0x9e3779b1) + salt) | 0);
    values[row] = Math.floor((bits >>> 0) * scale);
  }
  return values;
}

function timesOf(ids: Float64Array, startMs: number, msPerId: number, delaysMs: Float64Array): Float64Array {
  const times = new Float64Array(ids.length);
  for (let row = 0; row < ids.length; row++) times[row] = startMs + Math.floor(ids[row]! * msPerId) - delaysMs[row]!;
  return times;
}

/** Spells `k0`, `k1`, … backwards from the end of each row's cell, so no string is made. */
function keyColumn(numbers: Float64Array, digitsMax: number): TextColumn {
  const bytes = Buffer.alloc(numbers.length * (digitsMax + 1));
  const starts = new Int32Array(numbers.length);
  const ends = new Int32Array(numbers.length);
  for (let row = 0; row < numbers.length; row++) {
    let at = (ends[row] = (row + 1) * (digitsMax + 1));
    let rest = numbers[row]! >>> 0;
    do {
      const tens = (rest / 10) >>> 0;
      bytes[--at] = DIGIT_ZERO + rest - tens * 10;
      rest = tens;
    } while (rest > 0);
    bytes[--at] = KEY_PREFIX;
    starts[row] = at;
  }
  return textColumn(bytes, starts, ends);
}
