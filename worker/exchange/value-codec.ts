/** Whole records and other arbitrary values, on their way to another worker. They arrive as they left. */
import { deserialize, serialize } from 'node:v8';
import { Packr } from 'msgpackr';
import { messageOf, StrandlineError } from '../../shared/errors.js';

const packr = new Packr({ useRecords: true, moreTypes: true, useBigIntExtension: true, copyBuffers: true });

/** Every value that V8 serializes starts so, and no MessagePack array does. */
const V8_HEADER = 0xff;

export function encodeValues(values: readonly unknown[]): Uint8Array {
  try {
    return survivesMessagePack(values) ? packr.pack(values) : serialize(values);
  } catch (error) {
    throw new StrandlineError(
      'RECORD_NOT_SENDABLE',
      `A record cannot be sent to another subtask: ${messageOf(error)}. Records must be plain data, without cycles.`,
      { fatal: true },
    );
  }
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

export function decodeValues(bytes: Uint8Array): unknown[] {
  return (bytes[0] === V8_HEADER ? deserialize(bytes) : packr.unpack(bytes)) as unknown[];
}
