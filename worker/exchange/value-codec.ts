/**
 * Whole records and other arbitrary values, on their way to another worker. They arrive as they left.
 * Most are all alike, and then travel field by field, which costs a fraction of encoding each.
 */
import { deserialize, serialize } from 'node:v8';
import { Packr } from 'msgpackr';
import { asNumbers, COPIED_CHARS_MAX } from '../../shared/batch/column.js';
import { asIntegers, FIELDS_MAX, makeObjects } from '../../shared/batch/records.js';
import { messageOf, StrandlineError } from '../../shared/errors.js';
import { aligned, bytesOf } from '../../shared/typed-bytes.js';

const packr = new Packr({ useRecords: true, moreTypes: true, useBigIntExtension: true, copyBuffers: true });

type EncodedList =
  | { kind: 'integers' | 'numbers' | 'msgpack' | 'v8'; bytes: Uint8Array }
  | { kind: 'words'; joined: string; lengths: Uint8Array };

export type EncodedValues = EncodedList | { kind: 'fields'; length: number; fields: [name: string, EncodedList][] };

export function encodeValues(values: readonly unknown[]): EncodedValues {
  try {
    const fields = fieldsOf(values);
    if (!fields) return encodeList(values);
    return { kind: 'fields', length: values.length, fields: fields.map(([name, list]) => [name, encodeList(list)]) };
  } catch (error) {
    throw notSendable(error);
  }
}

/** Roughly what it takes when encoded, and never 0. */
export function sizeOfValue(value: unknown): number {
  try {
    return measure(value);
  } catch (error) {
    throw notSendable(error);
  }
}

function measure(value: unknown): number {
  if (typeof value === 'string') return 2 + value.length;
  if (typeof value !== 'object' || value === null) return 8;
  if (ArrayBuffer.isView(value) || value instanceof ArrayBuffer) return 8 + value.byteLength;
  const isCollection = Array.isArray(value) || value instanceof Map || value instanceof Set;
  let bytes = 2;
  for (const item of isCollection ? (value as Iterable<unknown>) : Object.values(value)) bytes += measure(item);
  return bytes;
}

function notSendable(error: unknown): StrandlineError {
  return new StrandlineError(
    'RECORD_NOT_SENDABLE',
    `A record cannot be sent to another subtask: ${messageOf(error)}. Records must be plain data, without cycles.`,
    { fatal: true },
  );
}

export function decodeValues(encoded: EncodedValues): unknown[] {
  if (encoded.kind !== 'fields') {
    const list = decodeList(encoded);
    return Array.isArray(list) ? list : Array.from(list);
  }
  return makeObjects(
    encoded.fields.map(([name, list]) => ({ name, values: decodeList(list) })),
    encoded.length,
  );
}

/** Undefined unless all are plain objects with the same fields in the same order. */
function fieldsOf(values: readonly unknown[]): [string, unknown[]][] | undefined {
  if (!isPlain(values[0])) return undefined;
  const names = Object.keys(values[0]);
  if (names.length > FIELDS_MAX || names.includes('__proto__') || !survivesMessagePack(names)) return undefined;
  const lists = names.map(() => new Array<unknown>(values.length));
  return splitFields(values, names, lists) ? names.map((name, field) => [name, lists[field]!]) : undefined;
}

/** False at the first value that has other fields. */
function splitFields(values: readonly unknown[], names: readonly string[], lists: unknown[][]): boolean {
  for (let row = 0; row < values.length; row++) {
    const record = values[row];
    if (!isPlain(record)) return false;
    let field = 0;
    for (const name in record) {
      if (name !== names[field]) return false;
      lists[field++]![row] = record[name];
    }
    if (field < names.length) return false;
  }
  return true;
}

function isPlain(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && value.constructor === Object;
}

function encodeList(values: readonly unknown[]): EncodedList {
  const alike = typeof values[0] === 'number' ? encodeNumbers(values) : encodeWords(values);
  if (alike) return alike;
  return survivesMessagePack(values)
    ? { kind: 'msgpack', bytes: packr.pack(values) }
    : { kind: 'v8', bytes: serialize(values) };
}

function decodeList(list: EncodedList): unknown[] | Int32Array | Float64Array {
  switch (list.kind) {
    case 'integers':
      return new Int32Array(aligned(list.bytes));
    case 'numbers':
      return new Float64Array(aligned(list.bytes));
    case 'words':
      return decodeWords(list.joined, list.lengths);
    case 'msgpack':
      return packr.unpack(list.bytes) as unknown[];
    case 'v8':
      return deserialize(list.bytes) as unknown[];
  }
}

function encodeNumbers(values: readonly unknown[]): EncodedList | undefined {
  const numbers = asNumbers(values);
  const integers = numbers && asIntegers(numbers);
  if (integers) return { kind: 'integers', bytes: bytesOf(integers) };
  return numbers && { kind: 'numbers', bytes: bytesOf(numbers) };
}

/** Only strings so short that cutting them out copies them. */
function encodeWords(values: readonly unknown[]): EncodedList | undefined {
  const lengths = Buffer.allocUnsafe(values.length);
  for (let row = 0; row < values.length; row++) {
    const value = values[row];
    if (typeof value !== 'string' || value.length > COPIED_CHARS_MAX) return undefined;
    lengths[row] = value.length;
  }
  const joined = values.join('');
  return joined.isWellFormed() ? { kind: 'words', joined, lengths } : undefined;
}

function decodeWords(joined: string, lengths: Uint8Array): string[] {
  const words = new Array<string>(lengths.length);
  for (let row = 0, at = 0; row < words.length; row++) words[row] = joined.slice(at, (at += lengths[row]!));
  return words;
}

/** msgpackr is several times faster than V8's format, but renames `__proto__` and spoils half a surrogate pair. */
function survivesMessagePack(value: unknown): boolean {
  if (typeof value === 'string') return value.isWellFormed();
  if (typeof value !== 'object' || value === null || ArrayBuffer.isView(value)) return true;
  if (Array.isArray(value)) return value.every(survivesMessagePack);
  if (value instanceof Map || value instanceof Set) return survivesMessagePack([...(value as Iterable<unknown>)]);
  for (const name in value) {
    if (name === '__proto__' || !survivesMessagePack((value as Record<string, unknown>)[name])) return false;
  }
  return true;
}
