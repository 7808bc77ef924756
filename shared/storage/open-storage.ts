import { StrandlineError } from '../errors.js';
import { FolderStorage } from './folder-storage.js';
import type { Storage } from './storage.js';

/** `location` is what `--data` was given. A folder is made if it is missing. */
export async function openStorage(location: string): Promise<Storage> {
  const scheme = /^([a-z][a-z0-9+.-]+):\/\//i.exec(location)?.[1];
  if (scheme === undefined) return FolderStorage.open(location);
  if (scheme === 's3') return (await import('./s3-storage.js')).S3Storage.open(location);
  throw new StrandlineError(
    'STORAGE_UNKNOWN',
    `Cannot keep data at a ${scheme}:// address. Give --data a folder or s3://bucket/folder.`,
    {
      fatal: true,
    },
  );
}
