import { assert } from '../assert.js';

/** An object's bytes, whole or as a stream. A stream is read at most once, and its chunks must not be reused. */
export type Content = Uint8Array | AsyncIterable<Uint8Array>;

/** From `start` up to, but not including, `end`. */
export interface ByteRange {
  start: number;
  end: number;
}

/** Write-once objects that every process can reach. Keys are `/`-separated, and never built from a request's text. */
export interface Storage {
  /**
   * Stores the object whole and durably, or returns false if the key is taken. Of two racing writers, one wins.
   * If a stream throws, nothing is stored.
   */
  create(key: string, content: Content): Promise<boolean>;
  /** The object, or as much of the range as it has. Undefined if there is no such object. */
  read(key: string, range?: ByteRange): Promise<Uint8Array | undefined>;
  /** Every key below `folder`, at any depth, sorted. */
  list(folder: string): Promise<string[]>;
  /** Does nothing if there is no such object. */
  remove(key: string): Promise<void>;
}

export async function joined(stream: AsyncIterable<Uint8Array>): Promise<Uint8Array> {
  const chunks: Uint8Array[] = [];
  for await (const chunk of stream) chunks.push(chunk);
  return Buffer.concat(chunks);
}

/** The last line of defence against a key that would leave its folder. */
export function checkKey(key: string): string {
  assert(
    key.split('/').every((part) => /^[^.\\][^\\]*$/.test(part)),
    `${JSON.stringify(key)} is not a storage key`,
  );
  return key;
}
