/**
 * `approxDistinct`. A small cell keeps its values' hashes, and counts them. A large one is a HyperLogLog. Either depends
 * only on which hashes there were, so neither order nor merging can change the answer.
 */
import { type Column, isNullAt, type NumberColumn, numberColumn } from '../../shared/batch/column.js';
import type { Evaluated, RowFailure } from '../../shared/batch/rejection.js';
import { encodeKeys } from '../state/key-bytes.js';
import type { AggregateFactory } from './aggregate.js';
import { HyperLogLog } from './hyper-log-log.js';
import { ObjectAccumulator } from './object-accumulator.js';

/** So many hashes take about as much memory as the registers. */
const HASHES_MAX = 512;

type Sketch = Set<number> | HyperLogLog;

export const createApproxDistinct: AggregateFactory = ({ of }, inputs) => {
  const values = inputs.values(of!);
  const input = inputs.derive(`hashes of ${JSON.stringify(of)}`, ({ length }) => hashesOf(values(), length, of!.text));
  const sketches = new ObjectAccumulator<Sketch, number[] | Uint8Array>({
    kind: 'compact',
    adder() {
      const hashes = input().values;
      return (sketch, row) => (Number.isNaN(hashes[row]) ? sketch : withHash(sketch ?? new Set(), hashes[row]!));
    },
    merge: (sketch, other) => merged(sketch ?? new Set(), other),
    bytes: (sketch) => (sketch instanceof Set ? 160 + 40 * sketch.size : 400 + sketch.registers.length),
    stored: {
      save: (sketch) => (sketch instanceof Set ? [...sketch] : sketch.registers.slice()),
      load: (saved) => (Array.isArray(saved) ? new Set(saved) : new HyperLogLog().merge(saved)),
    },
  });
  const countOf = (sketch: Sketch): number =>
    sketch instanceof Set ? sketch.size : Math.max(HASHES_MAX + 1, Math.round(sketch.estimate()));
  return { accumulators: [sketches], results: (cells) => sketches.numbers(cells, countOf, 0) };
};

function withHash(sketch: Sketch, hash: number): Sketch {
  sketch.add(hash);
  return sketch instanceof Set && sketch.size > HASHES_MAX ? merged(new HyperLogLog(), sketch) : sketch;
}

function merged(sketch: Sketch, other: Sketch): Sketch {
  if (other instanceof Set) {
    for (const hash of other) sketch = withHash(sketch, hash);
    return sketch;
  }
  return sketch instanceof Set
    ? merged(new HyperLogLog().merge(other.registers), sketch)
    : sketch.merge(other.registers);
}

/** Of each value's bytes as a key, so that values are the same exactly as for `countDistinct`. */
function hashesOf(column: Column, length: number, what: string): Evaluated<NumberColumn> {
  const failures: RowFailure[] = [];
  const { bytes, starts, ends } = encodeKeys([column], length, failures, what);
  const hashes = new Float64Array(length);
  for (let row = 0; row < length; row++)
    hashes[row] = isNullAt(column, row) ? NaN : hashOf(bytes, starts[row]!, ends[row]!);
  return { column: numberColumn(hashes), failures };
}

/** 53 bits, from two lanes of 32. Saved sketches hold these, so it may never change. */
function hashOf(bytes: Uint8Array, start: number, end: number): number {
  let low = 0x243f6a88;
  let high = 0x13198a2e;
  for (let at = start; at < end; at++) {
    low = Math.imul(low ^ bytes[at]!, 0x9e3779b1);
    low ^= low >>> 15;
    high = Math.imul(high ^ bytes[at]!, 0x85ebca77);
    high ^= high >>> 13;
  }
  low = mixed(low + mixed(high));
  high = mixed(high + low);
  return (high >>> 11) * 2 ** 32 + (low >>> 0);
}

/** The last step of MurmurHash3, in which every bit affects every other. */
function mixed(word: number): number {
  word = Math.imul(word ^ (word >>> 16), 0x85ebca6b);
  word = Math.imul(word ^ (word >>> 13), 0xc2b2ae35);
  return word ^ (word >>> 16);
}
