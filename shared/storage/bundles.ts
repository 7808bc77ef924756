/** Where a TypeScript job's bundle is kept: in the job's own folder, so that it goes when the job does. */
import type { Storage } from './storage.js';
import { decodeObject, encodeObject } from './stored-object.js';

const KIND = 'bundle';

function bundleKey(jobId: string, hash: string): string {
  return `jobs/${jobId}/bundles/${hash}`;
}

export async function storeBundle(storage: Storage, jobId: string, hash: string, bundle: string): Promise<void> {
  await storage.create(bundleKey(jobId, hash), encodeObject(KIND, bundle));
}

export async function fetchBundle(storage: Storage, jobId: string, hash: string): Promise<string> {
  const key = bundleKey(jobId, hash);
  return decodeObject<string>(KIND, await storage.read(key), key);
}
