/** What a job's functions may keep as state: whatever V8's structured clone brings back as it was. */
import { types } from 'node:util';
import { Misuse } from './node-code.js';

const SAVABLE = 'Keep only objects, arrays, Map, Set, Date, bigint, bytes and primitives in it';

/** Deeper values are tracked, as they may be circular. Most state is flatter, and checked without that cost. */
const FLAT_DEPTH = 8;

/** Throws if the value would not come back whole from a checkpoint. `name` is what the message calls it. */
export function checkSavable(value: unknown, name: string): void {
  const problem = findUnsavable(value, 0, { seen: undefined });
  if (problem) throw new Misuse(`${name}${problem}, which cannot be saved in a checkpoint. ${SAVABLE}`);
}

/** Checks the first uses and then ever fewer, so that a mistake shows with the first record, and not a checkpoint later. */
export function earlyCheck(name: string): (value: unknown) => void {
  let uses = 0;
  let next = 1;
  return (value) => {
    if (++uses < next) return;
    next = uses < 64 ? uses + 1 : uses * 2;
    checkSavable(value, name);
  };
}

/** The path to the first such part and what it is, as in `.client is an instance of Pool`. */
function findUnsavable(value: unknown, depth: number, walk: { seen: Set<object> | undefined }): string | undefined {
  if (typeof value === 'function' || typeof value === 'symbol') return ` is a ${typeof value}`;
  if (typeof value !== 'object' || value === null) return undefined;
  if (depth > FLAT_DEPTH) walk.seen ??= new Set();
  if (walk.seen && walk.seen.size === walk.seen.add(value).size) return undefined;

  const prototype: unknown = Object.getPrototypeOf(value);
  if (Array.isArray(value) || types.isSet(value)) {
    let index = 0;
    for (const item of value as Iterable<unknown>) {
      const problem = findUnsavable(item, depth + 1, walk);
      if (problem) return `[${index}]${problem}`;
      index++;
    }
  } else if (types.isMap(value)) {
    for (const [key, item] of value) {
      const problem = findUnsavable(key, depth + 1, walk) ?? findUnsavable(item, depth + 1, walk);
      if (problem) return `.get(${typeof key === 'string' ? JSON.stringify(key) : '…'})${problem}`;
    }
  } else if (isPlain(prototype)) {
    for (const name in value) {
      const problem = findUnsavable((value as Record<string, unknown>)[name], depth + 1, walk);
      if (problem) return `.${name}${problem}`;
    }
    return undefined;
  }
  const kind = (prototype as object | null)?.constructor?.name || 'a class';
  return BUILT_IN_CLASSES.has(kind) || ArrayBuffer.isView(value) ? undefined : ` is an instance of ${kind}`;
}

/** By name, since a test runner may give a job the classes of another realm. A subclass would lose its methods. */
const BUILT_IN_CLASSES = new Set(['Array', 'Set', 'Map', 'Date', 'RegExp', 'ArrayBuffer']);

function isPlain(prototype: unknown): boolean {
  return prototype === Object.prototype || prototype === null || Object.getPrototypeOf(prototype) === null;
}

/** A deep copy, for a value that leaves while its original may still change. Instances of classes are shared. */
export function copyValue<T>(value: T, depth = 0): T {
  if (typeof value !== 'object' || value === null) return value;
  // Much slower, but it copes with cycles.
  if (depth > FLAT_DEPTH) return structuredClone(value);
  if (Array.isArray(value)) return value.map((item: unknown) => copyValue(item, depth + 1)) as T;
  if (!isPlain(Object.getPrototypeOf(value))) return copyInstance(value);
  const copy = { ...value };
  for (const name in copy) if (typeof copy[name] === 'object') copy[name] = copyValue(copy[name], depth + 1);
  return copy;
}

function copyInstance<T extends object>(value: T): T {
  if (Buffer.isBuffer(value)) return Buffer.from(value) as unknown as T;
  return BUILT_IN_CLASSES.has(value.constructor?.name) || ArrayBuffer.isView(value) ? structuredClone(value) : value;
}
