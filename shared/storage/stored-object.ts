/**
 * The envelope of everything in storage, so that damage and newer formats are noticed before anything is believed.
 *
 *     "STRL" | CRC-32 of the rest (u32) | format version (u16) | length of kind (u8) | kind | MessagePack value
 *
 * Numbers are big-endian. Every later format keeps the first ten bytes as they are.
 */
import { Packr } from 'msgpackr';
import { crc32 } from '../crc32.js';
import { StrandlineError } from '../errors.js';

export const FORMAT_VERSION = 2;
/** The failure code for an object that is missing, cut short or changed. */
export const STATE_DAMAGED = 'STATE_DAMAGED';

const MAGIC = 'STRL';
const CHECKSUM_AT = 4;
const VERSION_AT = 8;
const KIND_LENGTH_AT = 10;
const KIND_AT = 11;

/** With these options Maps, Sets, Dates, bigints, typed arrays and `undefined` come back as they went in. */
const packr = new Packr({ useRecords: true, moreTypes: true, useBigIntExtension: true });

/**
 * By kind of object, and then by format: what turns a value of that format into one of the next.
 * A kind that a format left as it was needs no entry.
 */
export type Migrations = Record<string, Record<number, (value: never) => unknown>>;

/** `kind` is a short ASCII word that says what the value is. */
export function encodeObject(kind: string, value: unknown): Uint8Array {
  const payload = packr.pack(value);
  const bytes = Buffer.allocUnsafeSlow(KIND_AT + kind.length + payload.length);
  bytes.write(MAGIC, 'latin1');
  bytes.writeUInt16BE(FORMAT_VERSION, VERSION_AT);
  bytes.writeUInt8(kind.length, KIND_LENGTH_AT);
  bytes.write(kind, KIND_AT, 'latin1');
  bytes.set(payload, KIND_AT + kind.length);
  bytes.writeInt32BE(crc32(bytes.subarray(VERSION_AT)), CHECKSUM_AT);
  return bytes;
}

/**
 * Takes what `Storage.read` returned, so a missing object is damage too. `key` is for the error.
 * Binary values in the result are views of `stored`, and may be unaligned.
 */
export function decodeObject<T>(
  kind: string,
  stored: Uint8Array | undefined,
  key: string,
  migrations: Migrations = {},
): T {
  const bytes = checkObject(stored, key);
  const payloadAt = KIND_AT + bytes.readUInt8(KIND_LENGTH_AT);
  const storedKind = bytes.toString('latin1', KIND_AT, payloadAt);
  if (storedKind !== kind) throw damaged(key, `it holds "${storedKind}" where "${kind}" belongs`);
  let value: unknown = packr.unpack(bytes.subarray(payloadAt));
  for (let version = bytes.readUInt16BE(VERSION_AT); version < FORMAT_VERSION; version++) {
    const migrate = migrations[kind]?.[version];
    if (migrate) value = migrate(value as never);
  }
  return value as T;
}

/** Returns the same bytes, if they are whole and in a format that we know. */
export function checkObject(stored: Uint8Array | undefined, key: string): Buffer {
  if (stored === undefined) throw damaged(key, 'it is missing');
  const bytes = Buffer.from(stored.buffer, stored.byteOffset, stored.byteLength);
  if (bytes.length < KIND_AT) throw damaged(key, 'it is cut short');
  if (bytes.toString('latin1', 0, CHECKSUM_AT) !== MAGIC) throw damaged(key, 'it does not start as our files do');
  if (bytes.readInt32BE(CHECKSUM_AT) !== crc32(bytes.subarray(VERSION_AT))) {
    throw damaged(key, 'its checksum is wrong');
  }
  const version = bytes.readUInt16BE(VERSION_AT);
  if (version > FORMAT_VERSION) {
    throw new StrandlineError(
      'FORMAT_TOO_NEW',
      `${key} is stored in format ${version}, and this version of Strandline reads up to format ${FORMAT_VERSION}. ` +
        'Upgrade Strandline.',
      { fatal: true },
    );
  }
  return bytes;
}

export function damaged(key: string, reason: string): StrandlineError {
  return new StrandlineError(STATE_DAMAGED, `The stored object ${key} is damaged: ${reason}.`, { fatal: true });
}
