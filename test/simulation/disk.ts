/** Shared storage as one process sees it. An operation takes time, and may land although its process has died. */
import { type Clock, sleep } from '../../shared/clock.js';
import { StrandlineError } from '../../shared/errors.js';
import type { Storage } from '../../shared/storage/storage.js';
import type { Process } from './process.js';

/** `lands` says whether the write takes effect all the same. */
export type Mishap = { delayMs: number } | { error: StrandlineError; lands: boolean };

export interface DiskSetup {
  storage: Storage;
  clock: Clock;
  latencyMs: () => number;
  /** Asked before each write. */
  mishap: (key: string, process: Process) => Mishap | undefined;
}

export const DISK_FULL = new StrandlineError('STORAGE_FULL', 'The disk is full.');

export function diskOf(process: Process, { storage, clock, latencyMs, mishap }: DiskSetup): Storage {
  const operate = async <T>(operation: () => Promise<T>, trouble?: Mishap): Promise<T> => {
    await sleep(clock, trouble && 'delayMs' in trouble ? trouble.delayMs : latencyMs());
    const failure = trouble && 'error' in trouble ? trouble : undefined;
    const result = failure && !failure.lands ? undefined : await operation();
    await sleep(process.clock, latencyMs());
    if (failure) throw failure.error;
    return result as T;
  };
  return {
    create: (key, content) => operate(() => storage.create(key, content), mishap(key, process)),
    read: (key, range) => operate(() => storage.read(key, range)),
    list: (folder) => operate(() => storage.list(folder)),
    remove: (key) => operate(() => storage.remove(key)),
  };
}
