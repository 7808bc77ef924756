/** MessagePack for messages between processes. They hold plain data and bytes, and never a user's record. */
import { Packr } from 'msgpackr';

/** A socket closes on a larger message. Senders cut records into pieces, so this leaves room for one very large one. */
export const MESSAGE_BYTES_MAX = 256 * 2 ** 20;

const packr = new Packr({ useRecords: false, mapsAsObjects: true, variableMapSize: true, int64AsType: 'number' });

export function encodeMessage(message: unknown): Buffer {
  return packr.pack(message);
}

/** Bytes inside the message are views of `bytes`. Throws if it is not MessagePack; the shape is not checked. */
export function decodeMessage<T>(bytes: Uint8Array): T {
  return packr.unpack(bytes) as T;
}
