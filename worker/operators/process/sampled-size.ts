/** Estimates the memory that users' values take, from a sample of them and of their parts. */
import { types } from 'node:util';

const VALUES_SAMPLED_MAX = 256;
/** About how many parts are looked at, in all. */
const PARTS_SAMPLED_MAX = 16_384;
const DEPTH_MAX = 16;

const SLOT_BYTES = 8;
const HEADER_BYTES = 16;
const OBJECT_BYTES = 32;
/** What a hash table takes for an entry, besides its key and value. */
const ENTRY_BYTES = 16;

/** Of the values that are not undefined. The same values always give the same answer. */
export function meanBytes(values: readonly unknown[]): number {
  const sample: unknown[] = [];
  const stride = Math.ceil(values.length / VALUES_SAMPLED_MAX);
  for (let at = 0; at < values.length; at++) {
    if (values[at] === undefined) continue;
    sample.push(values[at]);
    at += stride - 1;
  }
  return meanOf(sample, PARTS_SAMPLED_MAX, 0, new Set());
}

function meanOf(sample: readonly unknown[], budget: number, depth: number, seen: Set<object>): number {
  const share = Math.max(1, Math.floor(budget / sample.length));
  let bytes = 0;
  for (const value of sample) bytes += SLOT_BYTES + bytesOf(value, share, depth, seen);
  return bytes / Math.max(1, sample.length);
}

function bytesOf(value: unknown, budget: number, depth: number, seen: Set<object>): number {
  if (typeof value === 'string') return HEADER_BYTES + value.length;
  if (typeof value !== 'object' || value === null || seen.has(value) || depth > DEPTH_MAX) return 0;
  seen.add(value);
  if (ArrayBuffer.isView(value) || types.isAnyArrayBuffer(value)) return OBJECT_BYTES + value.byteLength;

  const mean = (sample: unknown[]): number => meanOf(sample, budget, depth + 1, seen);
  if (Array.isArray(value)) return OBJECT_BYTES + value.length * mean(spreadOver(value, budget));
  if (types.isSet(value)) return OBJECT_BYTES + value.size * (ENTRY_BYTES + mean(firstOf(value, budget)));
  if (types.isMap(value)) return OBJECT_BYTES + value.size * (ENTRY_BYTES + 2 * mean(firstOf(value, budget).flat()));
  const names = Object.keys(value);
  // A getter is the job's code, which must not run here.
  const fields = spreadOver(names, budget).map((name): unknown => Object.getOwnPropertyDescriptor(value, name)?.value);
  return OBJECT_BYTES + names.length * mean(fields);
}

function spreadOver<T>(items: readonly T[], countMax: number): T[] {
  const length = Math.min(items.length, countMax);
  return Array.from({ length }, (_, at) => items[Math.floor((at * items.length) / length)]!);
}

function firstOf<T>(items: Iterable<T>, countMax: number): T[] {
  const first: T[] = [];
  for (const item of items) if (first.push(item) >= countMax) break;
  return first;
}
