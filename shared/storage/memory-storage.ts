import { checkKey, type Storage } from './storage.js';

/** Storage that lasts as long as its process: for tests, and for runs that nobody will resume. */
export class MemoryStorage implements Storage {
  /** Open, so that a test can inspect and damage what was stored. */
  readonly objects = new Map<string, Uint8Array>();

  create(key: string, bytes: Uint8Array): Promise<boolean> {
    if (this.objects.has(checkKey(key))) return Promise.resolve(false);
    this.objects.set(key, new Uint8Array(bytes));
    return Promise.resolve(true);
  }

  read(key: string): Promise<Uint8Array | undefined> {
    const bytes = this.objects.get(key);
    return Promise.resolve(bytes && new Uint8Array(bytes));
  }

  list(folder: string): Promise<string[]> {
    return Promise.resolve([...this.objects.keys()].filter((key) => key.startsWith(`${folder}/`)).sort());
  }

  remove(key: string): Promise<void> {
    this.objects.delete(key);
    return Promise.resolve();
  }
}
