/**
 * `approxPercentile`: the exact percentile of the values after each is rounded to 7 binary digits, which moves it by
 * less than 1%. A cell counts how often each rounded value came, so neither order nor merging can change its answer.
 */
import type { AggregateFactory } from './aggregate.js';
import { ObjectAccumulator } from './object-accumulator.js';
import { interpolated } from './percentile.js';

/** A bucket is the top of a double's bits: the exponent and 6 bits of the fraction, with the value's sign. */
const DROPPED_BITS = 14;
/** 64 to a doubling, so values must cover 19 powers of ten to fill them. Neighbours are then joined, doubling the error. */
const BUCKETS_MAX = 4096;

const bits = new DataView(new ArrayBuffer(8));

interface Sketch {
  /** By bucket. */
  counts: Map<number, number>;
  /** How often neighbours have been joined: the least that keeps to the limit. */
  joins: number;
  least: number;
  greatest: number;
}

export const createApproxPercentile: AggregateFactory = ({ of, fraction }, inputs) => {
  const input = inputs.numbers(of!);
  const sketches = new ObjectAccumulator<Sketch, number[]>({
    kind: 'compact',
    adder() {
      const { values } = input();
      return (sketch, row) =>
        Number.isNaN(values[row]) ? sketch : withValue(sketch ?? emptySketch(), values[row]! + 0);
    },
    merge: (sketch, other) => merged(sketch ?? emptySketch(), other),
    bytes: ({ counts }) => 240 + 40 * counts.size,
    stored: {
      save: ({ joins, least, greatest, counts }) => [joins, least, greatest, ...[...counts].flat()],
      load([joins, least, greatest, ...pairs]) {
        const counts = new Map<number, number>();
        for (let at = 0; at < pairs.length; at += 2) counts.set(pairs[at]!, pairs[at + 1]!);
        return { counts, joins: joins!, least: least!, greatest: greatest! };
      },
    },
  });
  return {
    accumulators: [sketches],
    results: (cells) => sketches.numbers(cells, (sketch) => percentileOf(sketch, fraction!), NaN),
  };
};

function emptySketch(): Sketch {
  return { counts: new Map(), joins: 0, least: Infinity, greatest: -Infinity };
}

function withValue(sketch: Sketch, value: number): Sketch {
  bits.setFloat64(0, Math.abs(value));
  const size = (bits.getUint32(0) + (1 << (DROPPED_BITS - 1))) >>> DROPPED_BITS;
  addTo(sketch.counts, joined(value < 0 ? 0 - size : size, sketch.joins), 1);
  return settled(sketch, value, value);
}

function merged(sketch: Sketch, other: Sketch): Sketch {
  while (sketch.joins < other.joins) joinNeighbours(sketch);
  for (const [bucket, count] of other.counts) addTo(sketch.counts, joined(bucket, sketch.joins - other.joins), count);
  return settled(sketch, other.least, other.greatest);
}

function settled(sketch: Sketch, least: number, greatest: number): Sketch {
  sketch.least = Math.min(sketch.least, least);
  sketch.greatest = Math.max(sketch.greatest, greatest);
  while (sketch.counts.size > BUCKETS_MAX) joinNeighbours(sketch);
  return sketch;
}

function joinNeighbours(sketch: Sketch): void {
  const counts = new Map<number, number>();
  for (const [bucket, count] of sketch.counts) addTo(counts, joined(bucket, 1), count);
  sketch.counts = counts;
  sketch.joins++;
}

/** It cuts bits off, and does not round, so that joining twice at once is the same as joining once and again. */
function joined(bucket: number, joins: number): number {
  return bucket < 0 ? 0 - (-bucket >> joins) : bucket >> joins;
}

function addTo(counts: Map<number, number>, bucket: number, count: number): void {
  counts.set(bucket, (counts.get(bucket) ?? 0) + count);
}

function percentileOf({ counts, joins, least, greatest }: Sketch, fraction: number): number {
  const buckets = Int32Array.from(counts.keys()).sort();
  let total = 0;
  for (const count of counts.values()) total += count;
  return interpolated(total, fraction, (rank) => {
    if (rank === 0 || rank === total - 1) return rank === 0 ? least : greatest;
    let passed = 0;
    const bucket = buckets.find((each) => (passed += counts.get(each)!) > rank)!;
    return Math.min(Math.max(valueOf(bucket, joins), least), greatest);
  });
}

/** The middle of the rounded values that the bucket stands for. */
function valueOf(bucket: number, joins: number): number {
  if (bucket === 0) return 0;
  const middle = (Math.abs(bucket) << joins) + ((1 << joins) - 1) / 2;
  bits.setUint32(0, Math.min(middle * (1 << DROPPED_BITS), 0x7fefffff));
  bits.setUint32(4, 0);
  return Math.sign(bucket) * bits.getFloat64(0);
}
