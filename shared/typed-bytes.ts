/** Typed arrays as the bytes inside a message or a stored object, and back. */

/** A view, not a copy. */
export function bytesOf(array: Float64Array | Int32Array | BigInt64Array): Uint8Array {
  return Buffer.from(array.buffer, array.byteOffset, array.byteLength);
}

/** A copy: binary inside a message may start at any byte, where no typed array can. */
export function aligned(bytes: Uint8Array): ArrayBuffer {
  return new Uint8Array(bytes).buffer;
}
