import { assert } from '../assert.js';

/** Write-once objects that every process can reach. Keys are `/`-separated, and never built from a request's text. */
export interface Storage {
  /** Stores the object whole and durably, or returns false if the key is taken. Of two racing writers, one wins. */
  create(key: string, bytes: Uint8Array): Promise<boolean>;
  read(key: string): Promise<Uint8Array | undefined>;
  /** Every key below `folder`, at any depth, sorted. */
  list(folder: string): Promise<string[]>;
  /** Does nothing if there is no such object. */
  remove(key: string): Promise<void>;
}

/** The last line of defence against a key that would leave its folder. */
export function checkKey(key: string): string {
  assert(
    key.split('/').every((part) => /^[^.\\][^\\]*$/.test(part)),
    `${JSON.stringify(key)} is not a storage key`,
  );
  return key;
}
