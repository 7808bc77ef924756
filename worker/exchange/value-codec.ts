/** Whole records and other arbitrary values, on their way to another worker. They arrive as they left. */
import { deserialize, serialize } from 'node:v8';
import { Packr } from 'msgpackr';
import { messageOf, StrandlineError } from '../../shared/errors.js';

const packr = new Packr({ useRecords: true, moreTypes: true, useBigIntExtension: true, copyBuffers: true });

/** Every value that V8 serializes starts so, and no MessagePack array does. */
const V8_HEADER = 0xff;

export function encodeValues(values: readonly unknown[]): Uint8Array {
  try {
    const packed = packr.pack(values);
    // msgpackr is several times faster, but renames a field called `__proto__`.
    return packed.includes('__proto__') ? serialize(values) : packed;
  } catch (error) {
    throw new StrandlineError(
      'RECORD_NOT_SENDABLE',
      `A record cannot be sent to another subtask: ${messageOf(error)}. Records must be plain data, without cycles.`,
      { fatal: true },
    );
  }
}

export function decodeValues(bytes: Uint8Array): unknown[] {
  return (bytes[0] === V8_HEADER ? deserialize(bytes) : packr.unpack(bytes)) as unknown[];
}
